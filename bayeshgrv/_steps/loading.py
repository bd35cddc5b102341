"""From files to velocities, with a record of the inputs and the options."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv._core.files import file_digest
from bayeshgrv._core.messages import Severity, announce, as_messages
from bayeshgrv._core.version import RV_FILE
from bayeshgrv._store import Results, holds_results, read_record, read_results
from bayeshgrv.velocities import DEFAULT_OPTIONS, Velocities, read_velocities

Inputs = Sequence[Mapping[str, str]]
"""The name and the SHA-256 of each input file."""


def saved_folder(paths: Sequence[Path], options: Mapping[str, Any]) -> Path | None:
    """Return the folder of results that the paths name, if it is to be taken whole and not as a table."""
    is_whole = len(paths) == 1 and DEFAULT_OPTIONS | dict(options) == DEFAULT_OPTIONS
    return _home(paths[0]) if is_whole and holds_results(_home(paths[0])) else None


def table_files(paths: Sequence[Path]) -> list[Path]:
    """Return the files that are read: a folder stands for its rvs.csv."""
    return [path / RV_FILE if path.is_dir() else path for path in paths]


def inputs_of(paths: Sequence[Path]) -> Inputs:
    """Return the record of some tables."""
    return [{"file": str(file), "sha256": file_digest(file)} for file in table_files(paths)]


def from_tables(paths: Sequence[Path], options: Mapping[str, Any]) -> Results:
    """Read tables or a folder of results. `options` are those of `read_velocities`."""
    if (folder := saved_folder(paths, options)) is not None:
        results = read_results(folder, with_fit=False)
        for message in as_messages(results.velocities.warnings, Severity.WARNING):
            announce(message)
        return results
    for home in filter(holds_results, map(_home, paths)):
        read_record(home)  # This finishes a change that was cut short, and refuses a newer format.
    velocities, files = read_velocities(paths, **options), table_files(paths)
    star = velocities.star or (files[0].name.partition(".")[0] if len(files) == 1 else "")
    return of_tables(replace(velocities, star=star), options, inputs_of(paths))


def of_tables(velocities: Velocities, options: Mapping[str, Any], inputs: Inputs) -> Results:
    """Return velocities that were read from tables, with the record of that."""
    settings = {name: _lone(value) for name, value in _plain(DEFAULT_OPTIONS | dict(options)).items()}
    return Results(velocities, settings={"tables": settings}, inputs=tuple(inputs))


def from_spectra(
    paths: Sequence[Path],
    reading: Mapping[str, Any],
    measuring: Mapping[str, Any],
    running: Mapping[str, Any],
    check_inputs: Callable[[Inputs], None] = lambda inputs: None,
) -> Results:
    """Read spectra and measure them, with the options of `read_spectra`, of `measure`, and of both."""
    from bayeshgrv.hgrv import measure
    from bayeshgrv.hgrv.estimators import estimator_named
    from bayeshgrv.spectra import inventory, read_spectra

    if "design" in measuring:
        estimator_named(measuring["design"])  # A misspelt name is refused before the spectra are read.
    spectra = read_spectra(paths, **reading, **running)
    inputs = tuple({"file": epoch.file, "sha256": epoch.digest} for epoch, _ in inventory(spectra).exposures)
    check_inputs(inputs)
    settings = {"measure": _plain({**measuring, "scheduler": running.get("scheduler"), **reading})}
    return Results(measure(spectra, **measuring, **running), settings=settings, inputs=inputs)


def _home(path: Path) -> Path:
    return path.parent if path.name == RV_FILE else path


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(dict(options), default=str))


def _lone(values: Any) -> Any:
    """Record an option that was given once as its value."""
    return values[0] if isinstance(values, list) and len(values) == 1 else values
