"""The options that several commands share. Nothing heavy is imported here, so `--help` is quick."""

import inspect
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, default: Any, text: str, value: str = " ", *, flag: str = "") -> Any:
    """Make a field an option in one panel of the help. `value` is what the help calls its value, if any."""
    option = typer.Option(*flag.split(), help=text, metavar=value, rich_help_panel=panel, show_default=False)
    return field(default=default, metadata={"option": option})


_output = partial(_option, "Output")
_spectra = partial(_option, "What the spectra's headers do not say")
_table = partial(_option, "Reading a table (repeatable; FILE=VALUE is for that file alone)")
_measuring = partial(_option, "Measuring the velocities")
_orbits = partial(_option, "Orbits")
_offsets = partial(_option, "Offsets and trends")
_noise = partial(_option, "Noise and stellar activity")
_sampling = partial(_option, "Sampling")
_occurrence = partial(_option, "Occurrence rates")
_running = partial(_option, "Cores and clusters")
_campaign = partial(_option, "The observations")
_planet = partial(_option, "The planet")
_star = partial(_option, "The star")
_device = partial(_option, "The spectrograph")
_TIME_OFFSET = "Days to add to times that are not full Julian dates, such as 2450000."
_SEED = "Seed of the random numbers (default 0)."
Seed = Annotated[int, typer.Option(min=0, help=_SEED, metavar="N", show_default=False)]


@dataclass(frozen=True)
class Output:
    """Where the results go."""

    out: Path = _output(MISSING, "The folder to write the results to.", "DIR", flag="--out -o")
    report: bool = _output(True, "Whether to draw the figures and report.html.")
    overwrite: bool = _output(
        False, "Write to a folder that holds other files or results.", flag="--overwrite"
    )


@dataclass(frozen=True)
class Measuring:
    """How spectra become velocities."""

    design: str = _measuring(
        "auto",
        "The velocity estimator: hermite, slope, paper or ccf. The default, auto, takes hermite or slope by "
        "the shape of the star's lines.",
        "NAME",
    )
    template: Path | None = _measuring(
        None, "Measure against the template of an earlier folder, to share its zero point.", "DIR"
    )
    wavelength_range: tuple[float, float] | None = _measuring(
        None, "Use only these wavelengths, in vacuum Ångström.", "FROM TO", flag="--range"
    )
    tellurics: bool = _measuring(True, "Remove or mask telluric lines (default), or ignore them.")
    learn_tellurics: bool = _measuring(
        True, "Learn a telluric spectrum from the data where possible (default), or only mask the bands."
    )
    mask: Path | None = _measuring(
        None, "A table of more ranges to mask, in vacuum Ångström of the observatory's frame.", "FILE"
    )
    stitch: bool = _measuring(False, "Merge the orders first, as Holzer et al. (2021) do.", flag="--stitch")
    secular_acceleration: float | None = _measuring(
        None,
        "The secular acceleration to remove, in m/s per year. By default it follows from the proper motion "
        "and the parallax.",
        "RATE",
    )
    components: int = _measuring(1, "Give 2 to measure both stars of a double-lined binary.", "N")
    absolute_velocity: float | None = _measuring(
        None, "The star's systemic velocity, which places the activity indices if it is not found.", "KM/S"
    )
    by_line: bool = _measuring(False, "Also write each line's velocity to rvs_by_line.csv.", flag="--by-line")
    keep_pixels: bool = _measuring(False, "Save the pixels, for a pixel likelihood.", flag="--keep-pixels")
    star: list[str] | None = _measuring(None, "Use only the spectra of this target.", "NAME")
    scheduler: str | None = _running(None, "Work on the Dask cluster at this address.", "ADDRESS")


@dataclass(frozen=True)
class Reading:
    """What the spectra's files do not say."""

    position: tuple[str, str] | None = _spectra(
        None, "The star's J2000 coordinates, in degrees or as 14:04:23.4 +64:22:33.", "RA DEC"
    )
    proper_motion: tuple[float, float] | None = _spectra(
        None, "The star's proper motion, in milliarcseconds a year.", "EAST NORTH"
    )
    parallax: float | None = _spectra(
        None, "The star's parallax in milliarcseconds, for the secular acceleration.", "MAS"
    )
    site: str | None = _spectra(
        None, "The observatory's name, or LON,LAT,HEIGHT in degrees east, degrees north and metres.", "NAME"
    )
    frame: str | None = _spectra(
        None, "The wavelengths' frame: barycentric, or observatory if they are still to be corrected.", "NAME"
    )
    medium: str | None = _spectra(None, "Whether the wavelengths are in vacuum or in air.", "vacuum|air")
    wavelength_unit: str | None = _spectra(None, "The wavelengths' unit: angstrom, nm, um or m.", "UNIT")
    time_offset: float | None = _spectra(None, _TIME_OFFSET, "DAYS")


@dataclass(frozen=True)
class Tables:
    """How velocity tables are read. Each value may be FILE=VALUE, for that file alone."""

    rv_unit: list[str] | None = _table(
        None, "The velocities' unit, if not stated: m/s, km/s or cm/s.", "UNIT"
    )
    rv_column: list[str] | None = _table(None, "The column of velocities, by name or number.", "NAME")
    error_column: list[str] | None = _table(None, "The column of their errors.", "NAME")
    time_column: list[str] | None = _table(None, "The column of times.", "NAME")
    time_offset: list[str] | None = _table(None, _TIME_OFFSET, "DAYS")
    instrument_column: list[str] | None = _table(
        None, "The column that names the instruments, or none.", "NAME"
    )
    star: list[str] | None = _table(None, "The star to take from a table of several stars.", "NAME")
    table: list[str] | None = _table(None, "The sheet or table to take from a file of several.", "NAME")
    known_changes: bool = _offsets(True, "Start a new offset at each known instrument upgrade (default).")


@dataclass(frozen=True)
class Model:
    """What is fitted. Each option adds to the model file, if there is one."""

    model: Path | None = _orbits(None, "A TOML file with priors and known planets.", "FILE")
    period: list[float] | None = _orbits(None, "A planet's rough period; repeat it for each planet.", "DAYS")
    planets: str | None = _orbits(
        None, "The number of planets to fit (default 1), or auto for those that a search finds.", "N|auto"
    )
    eccentric: bool = _orbits(
        False, "Fit eccentric orbits, where the default is circular.", flag="--eccentric"
    )
    circular: bool = _orbits(False, "Allow only circular orbits, in the search too.", flag="--circular")
    max_planets: int | None = _orbits(None, "The largest number of planets to try (default 10).", "N")
    stellar_mass: float | None = _orbits(
        None, "The star's mass in solar masses, for M sin i and the semi-major axis.", "MASS"
    )
    stellar_mass_error: float | None = _orbits(None, "The one-sigma error of --stellar-mass.", "MASS")
    min_period: float | None = _orbits(None, "The shortest period to search (default 0.25).", "DAYS")
    max_period: float | None = _orbits(None, "The longest period (default twice the baseline).", "DAYS")
    false_alarm: float | None = _orbits(
        None, "The false-alarm probability that counts as significant (default 0.01).", "LEVEL"
    )
    split: list[str] | None = _offsets(
        None, "Start a new velocity offset on this date, such as 2019-08-01; repeatable.", "DATE"
    )
    trend: int | None = _offsets(None, "Add a trend in time: 1 for linear, 2 for quadratic.", "DEGREE")
    noise: str | None = _noise(
        None,
        "auto chooses the noise model from the data, as search and --planets auto do by default; white has "
        "only jitters.",
        "auto|white",
    )
    nightly_jitter: bool | None = _noise(
        None,
        "Add noise that a night's exposures share. It is on by default if nights hold several exposures.",
        flag="--nightly-jitter/--no-nightly-jitter",
    )
    bin_nights: bool = _noise(False, "Average each night's exposures first.", flag="--bin-nights")
    gp: bool = _noise(False, "Fit activity as a quasi-periodic Gaussian process.", flag="--gp")
    rotation: float | None = _noise(
        None, "The star's rough rotation period. It implies --gp, unless you give --noise auto.", "DAYS"
    )
    indicator: list[str] | None = _noise(
        None,
        "An activity indicator's column, which then shares the Gaussian process with the velocities; shape "
        "takes the line-shape terms. It is repeatable, and implies --gp.",
        "NAME",
    )
    gp_by_instrument: bool = _noise(
        False,
        "Give each instrument its own amplitude of the activity; implies --gp.",
        flag="--gp-by-instrument",
    )
    gp_kernel: str | None = _noise(
        None, "The Gaussian process's kernel: semiseparable (fast), exact or auto (default).", "NAME"
    )
    regressor: list[str] | None = _noise(
        None, "Decorrelate linearly against this column; repeatable.", "NAME"
    )
    shape_terms: bool = _noise(False, "Decorrelate against the five line-shape terms.", flag="--shape-terms")
    likelihood: str | None = _noise(
        None, "normal (default); student, for outliers; or pixel-normal or pixel-student.", "NAME"
    )


@dataclass(frozen=True)
class Sampling:
    """How the model is fitted."""

    method: str = _sampling(
        "nuts", "nuts samples the posterior (default); wls stops at weighted least squares.", "nuts|wls"
    )
    seed: int = _sampling(0, _SEED, "N")
    chains: int = _sampling(4, "The number of chains (default 4).", "N")
    draws: int | None = _sampling(None, "The draws to keep from each chain (default 1000).", "N")
    tune: int = _sampling(400, "The warm-up steps of each chain (default 400).", "N")
    target_accept: float | None = _sampling(
        None, "The target acceptance rate (default 0.9). Raise it if draws diverge.", "RATE"
    )


@dataclass(frozen=True)
class Searching:
    """How the planets are searched for."""

    method: str = _sampling(
        "smc",
        "smc samples the number of planets and their periods (default); wls is the quicker iterative "
        "periodogram search, without probabilities.",
        "smc|wls",
    )
    seed: int = _sampling(0, _SEED, "N")
    particles: int = _sampling(
        2048, "The draws for each number of planets (default 2048). Four times as many halve the error.", "N"
    )
    completeness: bool = _occurrence(
        False,
        "Also map which planets would have been found and, in a survey, estimate how common they are.",
        flag="--completeness",
    )


@dataclass(frozen=True)
class Surveying:
    """What only a survey has."""

    stars: Path | None = _orbits(
        None, "A table of the stars' masses, rotation periods or known planets.", "TABLE"
    )
    workers: int | None = _running(None, "How many stars to search at once (default one on each core).", "N")
    period_bins: str | None = _occurrence(
        None, "The edges of the period bins, in days (default 1,3,10,30,100,300,1000).", "EDGES"
    )
    k_bins: str | None = _occurrence(
        None, "The edges of the semi-amplitude bins, in m/s (default 1,3,10,30,100,300).", "EDGES"
    )
    mass_bins: str | None = _occurrence(
        None,
        "The edges of bins of M sin i, in Earth masses. They are used if every star has a mass.",
        "EDGES",
    )


@dataclass(frozen=True)
class Campaign:
    """What `simulate` observes."""

    epochs: int = _campaign(40, "The number of spectra (default 40).", "N")
    days: float = _campaign(120.0, "The time that they span (default 120).", "DAYS")
    snr: float = _campaign(200.0, "The signal-to-noise ratio per pixel (default 200).", "S/N")
    berv: bool = _campaign(False, "Add the Earth's motion, of up to 25 km/s.", flag="--berv")
    period: float = _planet(4.2308, "The orbital period (default 4.2308).", "DAYS")
    k: float = _planet(56.0, "The semi-amplitude in m/s (default 56).", "K")
    eccentricity: float = _planet(0.0, "The eccentricity, from 0 (default) to below 1.", "E")
    omega: float = _planet(90.0, "The argument of periastron in degrees (default 90).", "ANGLE")
    profile: str = _star("voigt", "The lines' profile: voigt (default), gaussian or blended.", "NAME")
    spectrum: Path | None = _star(None, "Use this real spectrum as the star.", "FILE")
    spot: float | None = _star(None, "Add a starspot, with this rotation period.", "DAYS")
    wavelength_range: tuple[float, float] = _device(
        (5000.0, 5050.0),
        "The wavelengths covered, in Ångström (default 5000 5050).",
        "FROM TO",
        flag="--range",
    )
    orders: int = _device(1, "The number of echelle orders (default 1).", "N")
    blaze: bool = _device(False, "Leave the blaze function in the flux.", flag="--blaze")
    tellurics: int = _device(0, "The number of telluric lines (default 0).", "N")
    pattern: float = _device(0.0, "The rms of the detector's fixed-pattern noise (default 0).", "RMS")
    cosmic_rays: int = _device(0, "The cosmic rays in each exposure (default 0).", "N")


def flattened(command: Callable[..., Any], everyday: Sequence[str], **defaults: Any) -> Callable[..., Any]:
    """Show Typer the fields of each dataclass parameter as options, and hand the command the dataclass.

    The `everyday` options leave their panels for the first one of the help, in the order given.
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
                option = copy(one.metadata["option"])
                if one.name in everyday:
                    option.rich_help_panel = None
                annotation = Annotated[one.type, option]  # type: ignore[name-defined]
                parameters.append(
                    argument.replace(annotation=annotation, default=defaults.get(one.name, argument.default))
                )
    places = {name: place for place, name in enumerate(everyday)}
    parameters.sort(key=lambda parameter: places.get(parameter.name, len(places)))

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
