"""What the commands on real data do. Each returns its exit code."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bayeshgrv as bh
from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.files import file_digest
from bayeshgrv._core.messages import Severity, announce, as_messages, note
from bayeshgrv._core.version import RV_FILE
from bayeshgrv._store import (
    Folder,
    Results,
    holds_own_search,
    holds_results,
    open_folder,
    read_record,
    read_results,
    run_record,
    writers,
)
from bayeshgrv.cli._analyses import fitted, searched
from bayeshgrv.cli._models import specification
from bayeshgrv.cli._options import Measuring, Model, Output, Reading, Sampling, Searching, Tables
from bayeshgrv.cli._summaries import show_fit, show_ranking, show_search, show_velocities
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.model.spec import ModelSpec, for_search


def measure(
    terminal: Terminal, paths: list[Path], reading: Reading, options: Measuring, output: Output
) -> int:
    """Measure and save."""
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        results = _measured(terminal, paths, reading, options, folder)
        store(terminal, folder, results, output.report)
    show_velocities(terminal, results)
    if count := len(results.velocities.warnings):
        counted = "warning" if count == 1 else f"{count} warnings"
        terminal.say(f"Read the {counted} before you rely on the velocities.", "bold yellow")
    out = output.out
    terminal.say(f"Wrote {out / RV_FILE}. To fit an orbit: bayeshgrv fit {out} --out {out}")
    return 0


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
        measured = _measured(terminal, paths, reading, options, folder)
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
    spec = for_search(specification(model))
    if searching.method == "smc" and (model.planets or "").isdecimal() and not spec.max_planets:
        # The number is what the search finds out, so one that is given can only be its limit.
        spec = replace(spec, max_planets=max(int(model.planets or 0), 1))
    loaded, in_place = _velocities(paths, tables, output.out)
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        if not in_place:
            folder.require_inputs(loaded.inputs)
        results = searched(terminal, loaded, spec, searching, model.bin_nights)
        keep, shown = ["velocities"] if in_place else [], results
        if in_place and folder.record is not None and "fit" in folder.record["files"]:
            keep.append("fit")
            if output.report:
                earlier = bh.load(output.out)
                shown = replace(results, orbit=earlier.orbit, posterior=earlier.posterior)
        store(terminal, folder, shown, output.report, keep=keep)
    show_search(terminal, results)
    _say_where(terminal, output)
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


def store(
    terminal: Terminal, folder: Folder, results: Results, report: bool, keep: Sequence[str] = ()
) -> None:
    """Write the results and their report as one change of the folder, leaving the parts in `keep` alone."""
    parts = {name: write for name, write in writers(results).items() if name not in keep}
    if report:
        terminal.progress("Drawing the report", 0, 1)
        from bayeshgrv.report.page import write_report_files

        parts["report"] = lambda staging: write_report_files(results, staging)
    folder.commit(parts, run_record(results), keep)
    terminal.rest()


def finish(terminal: Terminal, results: Results, output: Output, truth: Any = None) -> int:
    """Show a fit and where it went."""
    code = show_fit(terminal, results, truth)
    _say_where(terminal, output)
    return code


def _say_where(terminal: Terminal, output: Output) -> None:
    page = f"; open {output.out / 'report.html'}" if output.report else ""
    terminal.say(f"The results are in {output.out}{page}.")


def _checked(model: Model, sampling: Sampling) -> ModelSpec:
    require_choice("method", sampling.method, ("nuts", "wls"))
    spec = specification(model)
    if model.max_planets and spec.planets != "auto":
        announce(note("max-planets-unused", "--max-planets has no effect on a fit without --planets auto."))
    return spec


def _plain(options: Any) -> dict[str, Any]:
    return json.loads(json.dumps(asdict(options), default=str))


def _measured(
    terminal: Terminal, paths: list[Path], reading: Reading, options: Measuring, folder: Folder
) -> Results:
    from bayeshgrv.hgrv.estimators import estimator_named
    from bayeshgrv.spectra import inventory

    estimator_named(options.design)  # A misspelt name is refused before the spectra are read.
    keywords = asdict(options)
    star, scheduler = keywords.pop("star") or None, keywords.pop("scheduler")
    running = {"scheduler": scheduler, "checkpoints": folder.work, "progress": terminal.progress}
    spectra = bh.read_spectra(paths, star=star, **asdict(reading), **running)
    inputs = tuple({"file": epoch.file, "sha256": epoch.digest} for epoch, _ in inventory(spectra).exposures)
    folder.require_inputs(inputs)
    settings = {"measure": _plain(options) | _plain(reading)}
    return Results(bh.measure(spectra, **keywords, **running), settings=settings, inputs=inputs)


def _velocities(paths: list[Path], tables: Tables, out: Path) -> tuple[Results, bool]:
    """Read the inputs, and tell whether they are the very folder that is to be written."""
    homes = [path.parent if path.name == RV_FILE else path for path in paths]
    saved = [home for home in homes if holds_results(home)]
    if len(paths) == 1 and saved and tables == Tables():
        results = read_results(saved[0], with_fit=False)
        for message in as_messages(results.velocities.warnings, Severity.WARNING):
            announce(message)
        return results, saved[0].resolve() == out.resolve()
    for home in saved:
        read_record(home)  # This finishes a change that was cut short, and refuses a newer format.
    velocities = bh.read_velocities(paths, **asdict(tables))
    files = [path / RV_FILE if path.is_dir() else path for path in paths]
    if any(file.resolve() == (out / RV_FILE).resolve() for file in files):
        raise InputError(
            f"{out / RV_FILE} is an input, and would be replaced. Choose another folder for --out."
        )
    inputs = tuple({"file": str(file), "sha256": file_digest(file)} for file in files)
    star = velocities.star or (files[0].name.partition(".")[0] if len(files) == 1 else "")
    settings = {name: _lone(value) for name, value in _plain(tables).items()}
    return Results(replace(velocities, star=star), settings={"tables": settings}, inputs=inputs), False


def _lone(values: Any) -> Any:
    """Record an option that was given once as its value."""
    return values[0] if isinstance(values, list) and len(values) == 1 else values
