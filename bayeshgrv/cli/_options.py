"""The options that several commands share. Nothing heavy is imported here, so `--help` is quick."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

_TABLES = "Input (with FILE=, for that file alone; repeatable)"


def option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    """Describe an option for the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _for_files(text: str, value: str = "NAME") -> Any:
    return option(_TABLES, text, metavar=f"[FILE=]{value}")


Out = Annotated[Path, option("Output", "The folder for the results.", "--out", "-o", metavar="DIR")]
Overwrite = Annotated[
    bool, option("Output", "Write to a folder that holds other files or results.", "--overwrite")
]
Report = Annotated[bool, option("Output", "Draw the figures and report.html.", "--report/--no-report")]
_TIME_OFFSET = "Days to add to times that are not full Julian dates."
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]


@dataclass(frozen=True)
class Measuring:
    """How spectra become velocities."""

    design: Annotated[str, option("Measuring", "hermite (default), slope, paper or ccf.", metavar="NAME")] = (
        "hermite"
    )
    template: Annotated[
        Path | None, option("Measuring", "Reuse the template and lines in an earlier folder.", metavar="DIR")
    ] = None
    wavelength_range: Annotated[
        tuple[float, float] | None,
        option("Measuring", "Use only these vacuum Ångström.", "--range", metavar="FROM TO"),
    ] = None
    tellurics: Annotated[
        bool, option("Measuring", "Mask by the pipeline's model or built-in bands (default).")
    ] = True
    mask: Annotated[
        Path | None, option("Measuring", "More ranges to mask, in the observatory frame.", metavar="FILE")
    ] = None
    stitch: Annotated[bool, option("Measuring", "Join the orders first, as the paper does.", "--stitch")] = (
        False
    )
    secular_acceleration: Annotated[
        float, option("Measuring", "Remove this drift, in m/s per year.", metavar="RATE")
    ] = 0.0
    absolute_velocity: Annotated[
        float | None,
        option(
            "Measuring", "The star's, for the activity indices, if its lines do not show it.", metavar="KM/S"
        ),
    ] = None
    by_line: Annotated[bool, option("Measuring", "Also write every line's velocity.", "--by-line")] = False
    keep_pixels: Annotated[
        bool, option("Measuring", "Keep the pixels, for a pixel likelihood.", "--keep-pixels")
    ] = False
    star: Annotated[
        list[str] | None, option("Input", "Use only the spectra of this target.", metavar="NAME")
    ] = None
    scheduler: Annotated[str | None, option("Measuring", "Work on a Dask cluster.", metavar="ADDRESS")] = None


@dataclass(frozen=True)
class Reading:
    """What the spectra's files do not say."""

    position: Annotated[
        tuple[str, str] | None,
        option("Input", "The star in J2000, in degrees or as 14:04:23.4 +64:22:33.", metavar="RA DEC"),
    ] = None
    proper_motion: Annotated[
        tuple[float, float] | None,
        option("Input", "Of that position, in milliarcseconds a year.", metavar="EAST NORTH"),
    ] = None
    site: Annotated[
        str | None,
        option("Input", "The observatory, or LON,LAT,HEIGHT in degrees east and metres.", metavar="NAME"),
    ] = None
    frame: Annotated[
        str | None, option("Input", "barycentric or observatory, if the files do not say.", metavar="NAME")
    ] = None
    medium: Annotated[
        str | None, option("Input", "vacuum or air, if the files do not say.", metavar="NAME")
    ] = None
    wavelength_unit: Annotated[
        str | None, option("Input", "angstrom, nm, um or m, if the files do not say.", metavar="UNIT")
    ] = None
    time_offset: Annotated[float | None, option("Input", _TIME_OFFSET, metavar="DAYS")] = None


@dataclass(frozen=True)
class Tables:
    """How velocity tables are read. Each value may be FILE=VALUE, for that file alone."""

    rv_unit: Annotated[
        list[str] | None, _for_files("m/s, km/s or cm/s, if a table does not say.", "UNIT")
    ] = None
    rv_column: Annotated[list[str] | None, _for_files("The velocity column, by name or number.")] = None
    error_column: Annotated[list[str] | None, _for_files("The column of its errors.")] = None
    time_column: Annotated[list[str] | None, _for_files("The time column.")] = None
    time_offset: Annotated[list[str] | None, _for_files(_TIME_OFFSET, "DAYS")] = None
    instrument_column: Annotated[list[str] | None, _for_files("The instruments' column, or none.")] = None
    star: Annotated[list[str] | None, _for_files("The star to take from a table of several.")] = None
    table: Annotated[list[str] | None, _for_files("The sheet or table to take from a file of several.")] = (
        None
    )
    known_changes: Annotated[
        bool, option(_TABLES, "Start a new offset at an instrument's known upgrades (default).")
    ] = True


@dataclass(frozen=True)
class Model:
    """What is fitted. Each option adds to the model file, if there is one."""

    model: Annotated[Path | None, option("Model", "A TOML model file.", metavar="FILE")] = None
    period: Annotated[
        list[float] | None, option("Model", "A rough period in days; once for each planet.", metavar="P")
    ] = None
    planets: Annotated[str | None, option("Model", "How many planets, or auto.", metavar="N|auto")] = None
    eccentric: Annotated[bool, option("Model", "Fit eccentric orbits.", "--eccentric")] = False
    circular: Annotated[
        bool, option("Model", "Forbid eccentric orbits in the blind posterior too.", "--circular")
    ] = False
    max_planets: Annotated[
        int | None, option("Model", "The largest number of planets that is tried (10).", metavar="N")
    ] = None
    nightly_jitter: Annotated[
        bool | None,
        option(
            "Model",
            "Noise that a night's exposures share; by default on if nights hold several.",
            "--nightly-jitter/--no-nightly-jitter",
        ),
    ] = None
    bin_nights: Annotated[bool, option("Model", "Average each night's exposures first.", "--bin-nights")] = (
        False
    )
    split: Annotated[
        list[str] | None, option("Model", "Start a new offset on this date; repeatable.", metavar="DATE")
    ] = None
    trend: Annotated[
        int | None, option("Model", "1 for a linear trend, 2 for a quadratic.", metavar="DEGREE")
    ] = None
    regressor: Annotated[
        list[str] | None, option("Model", "Fit this column as a linear term; repeatable.", metavar="NAME")
    ] = None
    shape_terms: Annotated[
        bool, option("Model", "Fit the line-shape terms as regressors.", "--shape-terms")
    ] = False
    gp: Annotated[bool, option("Model", "Fit activity as a quasi-periodic Gaussian process.", "--gp")] = False
    rotation: Annotated[
        float | None, option("Model", "The star's rough rotation period; implies --gp.", metavar="DAYS")
    ] = None
    indicator: Annotated[
        list[str] | None,
        option(
            "Model",
            "A column that shares the activity with the velocities, or shape for the line-shape terms. "
            "Repeatable; implies --gp.",
            metavar="NAME",
        ),
    ] = None
    gp_by_instrument: Annotated[
        bool,
        option(
            "Model", "Give the activity an amplitude for each instrument; implies --gp.", "--gp-by-instrument"
        ),
    ] = False
    gp_kernel: Annotated[
        str | None,
        option("Model", "semiseparable (fast), exact or auto (default); implies --gp.", metavar="NAME"),
    ] = None
    likelihood: Annotated[
        str | None,
        option("Model", "normal (default), student, pixel-normal or pixel-student.", metavar="NAME"),
    ] = None
    stellar_mass: Annotated[
        float | None, option("Model", "In solar masses, for M sin i and the orbit's size.", metavar="MASS")
    ] = None
    stellar_mass_error: Annotated[
        float | None, option("Model", "Its standard deviation.", metavar="MASS")
    ] = None
    false_alarm: Annotated[
        float | None, option("Model", "The level that counts as significant (0.01).", metavar="LEVEL")
    ] = None
    min_period: Annotated[
        float | None, option("Model", "The shortest period searched (0.25).", metavar="DAYS")
    ] = None
    max_period: Annotated[
        float | None, option("Model", "The longest (twice the baseline).", metavar="DAYS")
    ] = None


@dataclass(frozen=True)
class Sampling:
    """How the model is fitted."""

    method: Annotated[
        str, option("Sampling", "nuts (default), or wls for least squares alone.", metavar="NAME")
    ] = "nuts"
    seed: Annotated[int, option("Sampling", "Seed of the random numbers (0).", metavar="N")] = 0
    chains: Annotated[int, option("Sampling", "How many chains (4).", metavar="N")] = 4
    draws: Annotated[int | None, option("Sampling", "Draws for each chain (1000).", metavar="N")] = None
    tune: Annotated[int, option("Sampling", "Warm-up steps for each chain (400).", metavar="N")] = 400
    target_accept: Annotated[
        float | None, option("Sampling", "Nearer to 1 for smaller steps (0.9).", metavar="RATE")
    ] = None


@dataclass(frozen=True)
class Searching:
    """How the planets are searched for."""

    method: Annotated[
        str, option("Searching", "smc (default), or wls for the quick periodogram.", metavar="NAME")
    ] = "smc"
    seed: Annotated[int, option("Searching", "Seed of the random numbers (0).", metavar="N")] = 0
    particles: Annotated[
        int, option("Searching", "Draws for each number of planets (2048).", metavar="N")
    ] = 2048


@dataclass(frozen=True)
class Campaign:
    """What `simulate` observes."""

    epochs: Annotated[int, option("Campaign", "How many spectra (40).", metavar="N")] = 40
    days: Annotated[float, option("Campaign", "How long the campaign lasts (120).", metavar="DAYS")] = 120.0
    snr: Annotated[float, option("Campaign", "S/N per pixel (200).", metavar="S/N")] = 200.0
    berv: Annotated[bool, option("Campaign", "Add the Earth's motion, up to 25 km/s.", "--berv")] = False
    period: Annotated[float, option("Planet", "In days (4.2308).", metavar="P")] = 4.2308
    k: Annotated[float, option("Planet", "The semi-amplitude in m/s (56).", "--k", metavar="K")] = 56.0
    eccentricity: Annotated[float, option("Planet", "From 0 (default) to below 1.", metavar="E")] = 0.0
    omega: Annotated[float, option("Planet", "In degrees (90).", metavar="ANGLE")] = 90.0
    profile: Annotated[str, option("Star", "voigt (default), gaussian or blended lines.", metavar="NAME")] = (
        "voigt"
    )
    spectrum: Annotated[
        Path | None, option("Star", "Use this real spectrum as the star.", metavar="FILE")
    ] = None
    spot: Annotated[
        float | None, option("Star", "Add a spot, with this rotation period.", metavar="DAYS")
    ] = None
    wavelength_range: Annotated[
        tuple[float, float], option("Spectrograph", "In Ångström (5000 5050).", "--range", metavar="FROM TO")
    ] = (5000.0, 5050.0)
    orders: Annotated[int, option("Spectrograph", "How many orders (1).", metavar="N")] = 1
    blaze: Annotated[bool, option("Spectrograph", "Leave the blaze in.", "--blaze")] = False
    tellurics: Annotated[int, option("Spectrograph", "How many telluric lines (0).", metavar="N")] = 0
    pattern: Annotated[
        float, option("Spectrograph", "The rms of the detector's pattern (0).", metavar="RMS")
    ] = 0.0
    cosmic_rays: Annotated[int, option("Spectrograph", "Hits in each exposure (0).", metavar="N")] = 0


def flattened(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show Typer the fields of each dataclass parameter as options, and hand the command the dataclass."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**values: Any) -> Any:
        built = {
            name: kind(**{f.name: values.pop(f.name) for f in fields(kind)}) for name, kind in groups.items()
        }
        return command(**built, **values)

    vars(run)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
