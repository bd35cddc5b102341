"""The commands and their arguments. Each imports its work only when it runs."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bayeshgrv._core.version import __version__
from bayeshgrv.cli._options import (
    Campaign,
    Measuring,
    Model,
    Output,
    Reading,
    Sampling,
    Searching,
    Seed,
    Surveying,
    Tables,
    flattened,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Spectra = Annotated[
    list[Path],
    typer.Argument(
        metavar="SPECTRA",
        help="One star's spectra: files, folders, or a table that lists them.",
        show_default=False,
    ),
]
Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT",
        help="One star's tables of time, velocity and error; or a folder written by measure.",
        show_default=False,
    ),
]
Stars = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT",
        help="Folders with a table or a subfolder for each star, or tables with a column of stars.",
        show_default=False,
    ),
]
# The options that cannot hold for all the stars of a survey, or that only a fit needs.
_OF_ONE_STAR = (
    "star",
    "position",
    "proper_motion",
    "parallax",
    "template",
    "secular_acceleration",
    "components",
    "absolute_velocity",
    "by_line",
    "keep_pixels",
)
_EVERYDAY_OF_FIT = ("out", "planets", "period", "eccentric", "stellar_mass", "split", "model")
Folders = Annotated[
    list[Path],
    typer.Argument(metavar="DIR", help="Two or more folders written by fit or run.", show_default=False),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)]


def _command(example: str, *everyday: str, **defaults: Any) -> Callable[..., Any]:
    """Register a command. Its help lists the `everyday` options first, and ends with the `example`."""
    register = app.command(epilog=f"Example: bayeshgrv {example}")
    return lambda function: register(flattened(function, everyday, **defaults))


def _work(module: str, name: str, *arguments: Any) -> None:
    from importlib import import_module

    from bayeshgrv.cli._terminal import session

    with session() as terminal:
        code = getattr(import_module(f"bayeshgrv.cli._{module}"), name)(terminal, *arguments)
    raise typer.Exit(code)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayeshgrv {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find planets and fit their orbits, from stellar spectra or a table of radial velocities.

    To see it work, run: bayeshgrv demo

    Exit codes: 0 done; 2 bad input; 3 the chains failed their checks; 4 some stars of a survey failed.
    """


@_command("demo", "out", out=Path("bayeshgrv-demo"))
def demo(output: Output, seed: Seed = 0) -> None:
    """Recover 51 Peg b from simulated spectra, then from its published velocities."""
    _work("simulations", "demo", seed, output)


@_command("search star.csv --out planets", "out", "stellar_mass", "split", "completeness")
def search(inputs: Inputs, tables: Tables, model: Model, searching: Searching, output: Output) -> None:
    """Find the planets in radial velocities, and tell them from stellar activity and instrumental errors."""
    _work("jobs", "search", inputs, tables, model, searching, output)


@_command("fit star.csv --planets auto --out orbit", *_EVERYDAY_OF_FIT)
def fit(inputs: Inputs, tables: Tables, model: Model, sampling: Sampling, output: Output) -> None:
    """Fit orbits to radial velocities. By default: one circular orbit at the most probable period."""
    _work("jobs", "fit", inputs, tables, model, sampling, output)


@_command("measure spectra/ --out star", "out", "report", "wavelength_range", "template", report=False)
def measure(spectra: Spectra, measuring: Measuring, reading: Reading, output: Output) -> None:
    """Measure radial velocities and activity indices from spectra, and write them to rvs.csv."""
    # The threads are ours. OpenBLAS's would spin from the moment that NumPy or SciPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _work("measuring", "measure", spectra, reading, measuring, output)


@_command("run spectra/ --out results", *_EVERYDAY_OF_FIT)
def run(
    spectra: Spectra, measuring: Measuring, reading: Reading, model: Model, sampling: Sampling, output: Output
) -> None:
    """Go from spectra to an orbit: measure, and then fit."""
    _work("jobs", "run", spectra, reading, measuring, model, sampling, output)


@_command(
    "survey stars/ --out survey",
    *("out", "stars", "completeness", "workers"),
    **dict.fromkeys(_OF_ONE_STAR),
    method=None,
)
def survey(
    inputs: Stars,
    surveying: Surveying,
    searching: Searching,
    tables: Tables,
    model: Model,
    reading: Reading,
    measuring: Measuring,
    output: Output,
) -> None:
    """Search many stars, and write a catalogue. After an interruption the same command resumes."""
    _work("survey", "survey", inputs, surveying, tables, model, searching, reading, measuring, output)


@_command("compare one-planet two-planets")
def compare(folders: Folders) -> None:
    """Rank fits of the same velocities by Bayesian evidence, cross-validation and BIC."""
    _work("jobs", "compare", folders)


@_command("report results", "overwrite", out=None, report=None)
def report(folder: Folder, output: Output) -> None:
    """Draw the figures and report.html of a folder of results."""
    _work("jobs", "report", Output(folder, report=True, overwrite=output.overwrite))


@_command("simulate --period 12 --k 5 --out spectra", "out", "period", "k", "epochs", "snr", report=None)
def simulate(campaign: Campaign, output: Output, seed: Seed = 0) -> None:
    """Write simulated spectra of a star with a planet, to practise on."""
    _work("simulations", "simulate", campaign, seed, output)
