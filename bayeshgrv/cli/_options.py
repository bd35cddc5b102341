"""The options that several commands share. Nothing heavy is imported here, so `--help` is quick."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, default: Any, text: str, value: str | None = None, *, flag: str = "") -> Any:
    """Make a field an option in one panel of the help. `value` is what the help calls its value."""
    option = typer.Option(*flag.split(), help=text, metavar=value, rich_help_panel=panel, show_default=False)
    return field(default=default, metadata={"option": option})


_input = partial(_option, "Input")
_table = partial(_option, "Input (with FILE=, for that file alone; repeatable)")
_measuring = partial(_option, "Measuring")
_model = partial(_option, "Model")
_sampling = partial(_option, "Sampling")
_searching = partial(_option, "Searching")
_surveying = partial(_option, "Survey")
_output = partial(_option, "Output")
_campaign = partial(_option, "Campaign")
_planet = partial(_option, "Planet")
_star = partial(_option, "Star")
_device = partial(_option, "Spectrograph")
_TIME_OFFSET = "Days to add to times that are not full Julian dates."
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]


@dataclass(frozen=True)
class Output:
    """Where the results go."""

    out: Path = _output(MISSING, "The folder for the results.", "DIR", flag="--out -o")
    report: bool = _output(True, "Draw the figures and report.html.")
    overwrite: bool = _output(
        False, "Write to a folder that holds other files or results.", flag="--overwrite"
    )


@dataclass(frozen=True)
class Measuring:
    """How spectra become velocities."""

    design: str = _measuring(
        "auto", "hermite, slope, paper or ccf; by default one of the first two, by the lines.", "NAME"
    )
    template: Path | None = _measuring(None, "Reuse the template and lines in an earlier folder.", "DIR")
    wavelength_range: tuple[float, float] | None = _measuring(
        None, "Use only these vacuum Ångström.", "FROM TO", flag="--range"
    )
    tellurics: bool = _measuring(True, "Allow for the atmosphere's lines (default).")
    learn_tellurics: bool = _measuring(
        True, "Learn those from the spectra if possible (default), or mask them."
    )
    mask: Path | None = _measuring(None, "More ranges to mask, in the observatory frame.", "FILE")
    stitch: bool = _measuring(False, "Join the orders first, as the paper does.", flag="--stitch")
    secular_acceleration: float | None = _measuring(
        None, "In m/s per year, in place of that from the proper motion and parallax.", "RATE"
    )
    components: int = _measuring(1, "2 measures both stars of a double-lined binary.", "N")
    absolute_velocity: float | None = _measuring(
        None, "The star's, for the activity indices, if its lines do not show it.", "KM/S"
    )
    by_line: bool = _measuring(False, "Also write every line's velocity.", flag="--by-line")
    keep_pixels: bool = _measuring(False, "Keep the pixels, for a pixel likelihood.", flag="--keep-pixels")
    star: list[str] | None = _input(None, "Use only the spectra of this target.", "NAME")
    scheduler: str | None = _option("Running", None, "Work on a Dask cluster.", "ADDRESS")


@dataclass(frozen=True)
class Reading:
    """What the spectra's files do not say."""

    position: tuple[str, str] | None = _input(
        None, "The star in J2000, in degrees or as 14:04:23.4 +64:22:33.", "RA DEC"
    )
    proper_motion: tuple[float, float] | None = _input(
        None, "Of that position, in milliarcseconds a year.", "EAST NORTH"
    )
    parallax: float | None = _input(None, "In milliarcseconds, for the secular acceleration.", "MAS")
    site: str | None = _input(None, "The observatory, or LON,LAT,HEIGHT in degrees east and metres.", "NAME")
    frame: str | None = _input(None, "barycentric or observatory, if the files do not say.", "NAME")
    medium: str | None = _input(None, "vacuum or air, if the files do not say.", "NAME")
    wavelength_unit: str | None = _input(None, "angstrom, nm, um or m, if the files do not say.", "UNIT")
    time_offset: float | None = _input(None, _TIME_OFFSET, "DAYS")


@dataclass(frozen=True)
class Tables:
    """How velocity tables are read. Each value may be FILE=VALUE, for that file alone."""

    rv_unit: list[str] | None = _table(None, "m/s, km/s or cm/s, if a table does not say.", "[FILE=]UNIT")
    rv_column: list[str] | None = _table(None, "The velocity column, by name or number.", "[FILE=]NAME")
    error_column: list[str] | None = _table(None, "The column of its errors.", "[FILE=]NAME")
    time_column: list[str] | None = _table(None, "The time column.", "[FILE=]NAME")
    time_offset: list[str] | None = _table(None, _TIME_OFFSET, "[FILE=]DAYS")
    instrument_column: list[str] | None = _table(None, "The instruments' column, or none.", "[FILE=]NAME")
    star: list[str] | None = _table(None, "The star to take from a table of several.", "[FILE=]NAME")
    table: list[str] | None = _table(
        None, "The sheet or table to take from a file of several.", "[FILE=]NAME"
    )
    known_changes: bool = _table(True, "Start a new offset at an instrument's known upgrades (default).")


@dataclass(frozen=True)
class Model:
    """What is fitted. Each option adds to the model file, if there is one."""

    model: Path | None = _model(None, "A TOML model file.", "FILE")
    period: list[float] | None = _model(None, "A rough period in days; once for each planet.", "P")
    planets: str | None = _model(None, "How many planets, or auto.", "N|auto")
    noise: str | None = _model(
        None,
        "auto chooses it from the data, as search and --planets auto do by default; or white.",
        "auto|white",
    )
    eccentric: bool = _model(False, "Fit eccentric orbits.", flag="--eccentric")
    circular: bool = _model(False, "Forbid eccentric orbits in the search too.", flag="--circular")
    max_planets: int | None = _model(None, "The largest number of planets that is tried (10).", "N")
    nightly_jitter: bool | None = _model(
        None,
        "Noise that a night's exposures share; by default on if nights hold several.",
        flag="--nightly-jitter/--no-nightly-jitter",
    )
    bin_nights: bool = _model(False, "Average each night's exposures first.", flag="--bin-nights")
    split: list[str] | None = _model(None, "Start a new offset on this date; repeatable.", "DATE")
    trend: int | None = _model(None, "1 for a linear trend, 2 for a quadratic.", "DEGREE")
    regressor: list[str] | None = _model(None, "Fit this column as a linear term; repeatable.", "NAME")
    shape_terms: bool = _model(False, "Fit the line-shape terms as regressors.", flag="--shape-terms")
    gp: bool = _model(False, "Fit activity as a quasi-periodic Gaussian process.", flag="--gp")
    rotation: float | None = _model(
        None, "The star's rough rotation period; implies --gp, unless with --noise auto.", "DAYS"
    )
    indicator: list[str] | None = _model(
        None,
        "A column that shares the activity with the velocities, or shape for the line-shape terms. "
        "Repeatable; implies --gp.",
        "NAME",
    )
    gp_by_instrument: bool = _model(
        False, "Give the activity an amplitude for each instrument; implies --gp.", flag="--gp-by-instrument"
    )
    gp_kernel: str | None = _model(
        None, "semiseparable (fast), exact or auto (default); implies --gp.", "NAME"
    )
    likelihood: str | None = _model(None, "normal (default), student, pixel-normal or pixel-student.", "NAME")
    stellar_mass: float | None = _model(None, "In solar masses, for M sin i and the orbit's size.", "MASS")
    stellar_mass_error: float | None = _model(None, "Its standard deviation.", "MASS")
    false_alarm: float | None = _model(None, "The level that counts as significant (0.01).", "LEVEL")
    min_period: float | None = _model(None, "The shortest period searched (0.25).", "DAYS")
    max_period: float | None = _model(None, "The longest (twice the baseline).", "DAYS")


@dataclass(frozen=True)
class Sampling:
    """How the model is fitted."""

    method: str = _sampling("nuts", "nuts (default), or wls for least squares alone.", "NAME")
    seed: int = _sampling(0, "Seed of the random numbers (0).", "N")
    chains: int = _sampling(4, "How many chains (4).", "N")
    draws: int | None = _sampling(None, "Draws for each chain (1000).", "N")
    tune: int = _sampling(400, "Warm-up steps for each chain (400).", "N")
    target_accept: float | None = _sampling(None, "Nearer to 1 for smaller steps (0.9).", "RATE")


@dataclass(frozen=True)
class Searching:
    """How the planets are searched for."""

    method: str = _searching("smc", "smc (default), or wls for the iterative periodogram search.", "NAME")
    seed: int = _searching(0, "Seed of the random numbers (0).", "N")
    particles: int = _searching(2048, "Draws for each number of planets (2048).", "N")
    completeness: bool = _searching(
        False,
        "Also find which planets would have been detected and, for a survey, how common they are.",
        flag="--completeness",
    )


@dataclass(frozen=True)
class Surveying:
    """What only a survey has."""

    stars: Path | None = _surveying(
        None, "A table of the stars' masses, rotation periods or known planets.", "TABLE"
    )
    workers: int | None = _option(
        "Running", None, "How many stars are searched at once (one on each core).", "N"
    )
    period_bins: str | None = _surveying(
        None, "The occurrence's bins, in days (1,3,10,30,100,300,1000).", "EDGES"
    )
    k_bins: str | None = _surveying(None, "Its bins in m/s (1,3,10,30,100,300).", "EDGES")
    mass_bins: str | None = _surveying(
        None, "Or in Earth masses, as by default if every star has a mass.", "EDGES"
    )


@dataclass(frozen=True)
class Campaign:
    """What `simulate` observes."""

    epochs: int = _campaign(40, "How many spectra (40).", "N")
    days: float = _campaign(120.0, "How long the campaign lasts (120).", "DAYS")
    snr: float = _campaign(200.0, "S/N per pixel (200).", "S/N")
    berv: bool = _campaign(False, "Add the Earth's motion, up to 25 km/s.", flag="--berv")
    period: float = _planet(4.2308, "In days (4.2308).", "P")
    k: float = _planet(56.0, "The semi-amplitude in m/s (56).", "K")
    eccentricity: float = _planet(0.0, "From 0 (default) to below 1.", "E")
    omega: float = _planet(90.0, "In degrees (90).", "ANGLE")
    profile: str = _star("voigt", "voigt (default), gaussian or blended lines.", "NAME")
    spectrum: Path | None = _star(None, "Use this real spectrum as the star.", "FILE")
    spot: float | None = _star(None, "Add a spot, with this rotation period.", "DAYS")
    wavelength_range: tuple[float, float] = _device(
        (5000.0, 5050.0), "In Ångström (5000 5050).", "FROM TO", flag="--range"
    )
    orders: int = _device(1, "How many orders (1).", "N")
    blaze: bool = _device(False, "Leave the blaze in.", flag="--blaze")
    tellurics: int = _device(0, "How many telluric lines (0).", "N")
    pattern: float = _device(0.0, "The rms of the fixed-pattern noise (0).", "RMS")
    cosmic_rays: int = _device(0, "Hits in each exposure (0).", "N")


def flattened(command: Callable[..., Any], **defaults: Any) -> Callable[..., Any]:
    """Show Typer the fields of each dataclass parameter as options, and hand the command the dataclass.

    `defaults` replace those of the fields, and one that is None leaves its option out. A field that
    two dataclasses have is the first one's option.
    """
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if not is_dataclass(parameter.annotation):
            parameters.append(parameter)
            continue
        groups[name] = parameter.annotation
        for one, argument in zip(
            fields(groups[name]), inspect.signature(groups[name]).parameters.values(), strict=True
        ):
            is_taken = any(earlier.name == one.name for earlier in parameters)
            if defaults.get(one.name, MISSING) is not None and not is_taken:
                annotation = Annotated[one.type, one.metadata["option"]]  # type: ignore[name-defined]
                parameters.append(
                    argument.replace(annotation=annotation, default=defaults.get(one.name, argument.default))
                )

    @wraps(command)
    def run(**values: Any) -> Any:
        built = {
            name: kind(**{f.name: values.pop(f.name, None) for f in fields(kind)})
            for name, kind in groups.items()
        }
        return command(**built, **values)

    vars(run)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
