"""What the commands that fit or search real data do. Each returns its exit code."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bayeshgrv as bh
from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.messages import announce, note
from bayeshgrv._core.version import RV_FILE
from bayeshgrv._steps.loading import from_tables, saved_folder, table_files
from bayeshgrv._steps.searching import SearchSettings, searched
from bayeshgrv._store import (
    Results,
    holds_own_search,
    open_folder,
)
from bayeshgrv.cli._analyses import compile_ahead, fitted
from bayeshgrv.cli._measuring import measured_spectra, show_velocities, store
from bayeshgrv.cli._models import search_specification, specification
from bayeshgrv.cli._options import Measuring, Model, Output, Reading, Sampling, Searching, Tables
from bayeshgrv.cli._summaries import show_fit, show_ranking, show_search
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.model.spec import ModelSpec


def run(
    terminal: Terminal,
    paths: list[Path],
    reading: Reading,
    options: Measuring,
    model: Model,
    sampling: Sampling,
    output: Output,
) -> int:
    """Measure, fit and save. If the fit is refused, a new folder still gets the velocities."""
    spec = _checked(model, sampling)
    options = replace(options, keep_pixels=options.keep_pixels or "pixel" in spec.likelihood)
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        compile_ahead(sampling)
        measured = measured_spectra(terminal, paths, reading, options, folder)
        try:
            results = fitted(terminal, measured, spec, sampling, model.bin_nights)
        except InputError as error:
            if folder.record is not None:
                raise
            store(terminal, folder, measured, report=False)
            raise InputError(f"{error} The velocities are saved in {output.out / RV_FILE}.") from None
        store(terminal, folder, results, output.report)
    show_velocities(terminal, results)
    return finish(terminal, results, output)


def fit(
    terminal: Terminal, paths: list[Path], tables: Tables, model: Model, sampling: Sampling, output: Output
) -> int:
    """Fit and save."""
    spec = _checked(model, sampling)
    loaded, in_place = _velocities(paths, tables, output.out)
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        if not in_place:
            folder.require_inputs(loaded.inputs)
        results = fitted(terminal, loaded, spec, sampling, model.bin_nights)
        keep = ["velocities", *(["search"] if holds_own_search(folder) else [])] if in_place else []
        store(terminal, folder, results, output.report, keep=keep)
    return finish(terminal, results, output)


def search(
    terminal: Terminal, paths: list[Path], tables: Tables, model: Model, searching: Searching, output: Output
) -> int:
    """Search and save. A fit of the same velocities in the folder stays, and the report shows both."""
    require_choice("method", searching.method, ("smc", "wls"))
    if searching.completeness and searching.method != "smc":
        raise InputError(
            "--completeness needs the signals' verdicts, which --method wls does not give. Leave out one of "
            "the two options."
        )
    spec = search_specification(model, searching.method)
    loaded, in_place = _velocities(paths, tables, output.out)
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        if not in_place:
            folder.require_inputs(loaded.inputs)
        results = searched(
            loaded, spec, SearchSettings(**asdict(searching), bin_nights=model.bin_nights), terminal.progress
        )
        keep, shown = ["velocities"] if in_place else [], results
        if in_place and folder.record is not None and "fit" in folder.record["files"]:
            keep.append("fit")
            if output.report:
                earlier = bh.load(output.out)
                shown = replace(results, orbit=earlier.orbit, posterior=earlier.posterior)
        store(terminal, folder, shown, output.report, keep=keep)
    show_search(terminal, results)
    terminal.say_where(output.out, output.report)
    return 0


def compare(terminal: Terminal, paths: list[Path]) -> int:
    """Rank saved fits."""
    solutions = {}
    for path in paths:
        results = bh.load(path)
        if (solution := results.posterior or results.orbit) is None:
            raise InputError(f"{path}: this folder holds no fit. Run bayeshgrv fit on it first.")
        solutions[str(path)] = solution
    show_ranking(terminal, bh.compare_models(solutions, progress=terminal.progress))
    return 0


def report(terminal: Terminal, output: Output) -> int:
    """Draw a folder's report again."""
    results = bh.load(output.out)
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        store(terminal, folder, results, report=True, keep=("velocities", "fit", "search"))
    terminal.say(f"Wrote {output.out / 'report.html'}.")
    return 0


def finish(terminal: Terminal, results: Results, output: Output, truth: Any = None) -> int:
    """Show a fit and where it went."""
    code = show_fit(terminal, results, truth)
    terminal.say_where(output.out, output.report)
    return code


def _checked(model: Model, sampling: Sampling) -> ModelSpec:
    require_choice("method", sampling.method, ("nuts", "wls"))
    spec = specification(model)
    if model.max_planets and spec.planets != "auto":
        announce(note("max-planets-unused", "--max-planets has no effect on a fit without --planets auto."))
    return spec


def _velocities(paths: list[Path], tables: Tables, out: Path) -> tuple[Results, bool]:
    """Read the inputs, and tell whether they are the very folder that is to be written."""
    results = from_tables(paths, asdict(tables))
    if (saved := saved_folder(paths, asdict(tables))) is not None:
        return results, saved.resolve() == out.resolve()
    if any(file.resolve() == (out / RV_FILE).resolve() for file in table_files(paths)):
        raise InputError(
            f"{out / RV_FILE} is an input, and would be replaced. Choose another folder for --out."
        )
    return results, False
