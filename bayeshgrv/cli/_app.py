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
    list[Path], typer.Argument(metavar="SPECTRA...", help="Files, folders or a manifest.", show_default=False)
]
Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", help="A folder from measure, or velocity tables.", show_default=False),
]
Stars = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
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
Folders = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="Folders from fit or run.", show_default=False)
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)]


def _command(**defaults: Any) -> Callable[..., Any]:
    return lambda function: app.command()(flattened(function, **defaults))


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
    """From a folder of stellar spectra to the posterior of a planet's orbit. Try: bayeshgrv demo

    Exit codes: 0 done; 2 bad input; 3 saved, but the chains failed their checks;
    4 saved, but some stars of a survey failed.
    """


@_command(out=Path("bayeshgrv-demo"))
def demo(output: Output, seed: Seed = 0) -> None:
    """Run the whole job on simulated spectra of 51 Peg, then fit its published velocities."""
    _work("simulations", "demo", seed, output)


@_command()
def run(
    spectra: Spectra, output: Output, reading: Reading, measuring: Measuring, model: Model, sampling: Sampling
) -> None:
    """Measure velocities from spectra, fit an orbit and write a report."""
    _work("jobs", "run", spectra, reading, measuring, model, sampling, output)


@_command(report=False)
def measure(spectra: Spectra, output: Output, reading: Reading, measuring: Measuring) -> None:
    """Measure velocities from spectra: the fast path, without sampling or figures."""
    # The threads are ours. OpenBLAS's would spin from the moment that NumPy or SciPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _work("measuring", "measure", spectra, reading, measuring, output)


@_command()
def fit(inputs: Inputs, output: Output, tables: Tables, model: Model, sampling: Sampling) -> None:
    """Fit orbits to velocities and write a report. By default: one circular orbit at the likeliest period."""
    _work("jobs", "fit", inputs, tables, model, sampling, output)


@_command()
def search(inputs: Inputs, output: Output, tables: Tables, model: Model, searching: Searching) -> None:
    """Find the planets, and tell them from the star's activity and the instrument's errors."""
    _work("jobs", "search", inputs, tables, model, searching, output)


@_command(**dict.fromkeys(_OF_ONE_STAR), method=None)
def survey(
    inputs: Stars,
    output: Output,
    surveying: Surveying,
    searching: Searching,
    tables: Tables,
    model: Model,
    reading: Reading,
    measuring: Measuring,
) -> None:
    """Search many stars, and write a catalogue and a folder for each. Run it again to resume."""
    _work("survey", "survey", inputs, surveying, tables, model, searching, reading, measuring, output)


@_command()
def compare(folders: Folders) -> None:
    """Rank fits of the same velocities by evidence, leave-one-out cross-validation and BIC."""
    _work("jobs", "compare", folders)


@_command(out=None, report=None)
def report(folder: Folder, output: Output) -> None:
    """Draw the figures and report.html of a folder again."""
    _work("jobs", "report", Output(folder, report=True, overwrite=output.overwrite))


@_command(report=None)
def simulate(output: Output, campaign: Campaign, seed: Seed = 0) -> None:
    """Write simulated spectra of a star with a planet, with their manifest and the truth."""
    _work("simulations", "simulate", campaign, seed, output)
