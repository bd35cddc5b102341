"""From each input to the one table of it that holds velocities."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.files import as_paths, file_digest, record_beside
from bayeshgrv._core.messages import Message, note, restored_messages, warning
from bayeshgrv._core.version import RV_FILE
from bayeshgrv.velocities._formats import memory, read_tables
from bayeshgrv.velocities._tables.names import names_velocities
from bayeshgrv.velocities._tables.plus_minus import with_errors_apart
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def named_inputs(given: Any) -> list[tuple[Path, Any]]:
    """Return each input's path, with the table itself if it is in memory and so has only a name."""
    is_one = isinstance(given, str | os.PathLike) or memory.is_table(given)
    sources = [given] if is_one else list(given)
    if not sources:
        raise InputError("No input was given.")
    inputs: list[tuple[Path, Any]] = []
    for number, source in enumerate(sources, start=1):
        if isinstance(source, VelocityTable):
            inputs.append((source.entries.path, source))
        elif memory.is_table(source):
            inputs.append((Path("table" if len(sources) == 1 else f"table {number}"), source))
        elif isinstance(source, str | os.PathLike):
            inputs.append((as_paths(source)[0], None))
        else:
            raise InputError(f"Give paths, astropy tables or DataFrames, not a {type(source).__name__}.")
    return inputs


def open_table(path: Path, in_memory: Any, *, wanted: str | None, time_column: str | None) -> VelocityTable:
    """Read a file or a folder's rvs.csv. `wanted` is the user's choice among a file's tables."""
    if isinstance(in_memory, VelocityTable):
        table = in_memory
    elif in_memory is not None:
        table = memory.read(in_memory, path.name)
    elif path.is_dir() and not (path / RV_FILE).exists():
        raise InputError(
            f"{path}: this folder has no {RV_FILE}. For spectra use run or measure; else name the tables."
        )
    else:
        time_number = int(time_column) if time_column and time_column.isdecimal() else None
        file = TableFile(path / RV_FILE if path.is_dir() else path, time_number)
        table = _chosen(read_tables(file), wanted, path)
        table = replace(table, messages=(*_saved_warnings(table.entries.path), *table.messages))
    table = replace(table, entries=with_errors_apart(table.entries, errors_last=True))
    if any("posterior" in key for key in table.entries.keys):
        raise InputError(
            f"{path}: posterior velocities are pulled toward an orbit and cannot be fitted. Use {RV_FILE}."
        )
    return table


def _saved_warnings(path: Path) -> tuple[Message, ...]:
    """The velocities in a folder of results keep the warnings that they were saved with."""
    record = record_beside(path) if path.name == RV_FILE else {}
    warnings = restored_messages(record)["warnings"]
    if record and record.get("rvs_sha256") != file_digest(path):
        name = Path(path.resolve().parent.name, RV_FILE)
        text = f"{name} was edited after it was written, and is read as it now stands."
        return (*warnings, warning("velocities-edited", text))
    return warnings


def _chosen(tables: list[VelocityTable], wanted: str | None, path: Path) -> VelocityTable:
    """Several tables of velocities may be of several stars or instruments, so the user must choose."""
    if len(tables) == 1:
        return tables[0]
    numbers = range(1, len(tables) + 1)
    labels = {
        number: f"{number} {table.title}".strip() for number, table in zip(numbers, tables, strict=True)
    }
    if wanted is None:
        without_header = [n for n in numbers if not tables[n - 1].entries.names]
        with_velocities = [n for n in numbers if names_velocities(tables[n - 1].entries.names)]
        candidates = sorted(with_velocities + without_header) or list(numbers)
    else:
        by_title = [n for n in numbers if tables[n - 1].title.lower() == wanted.lower()]
        candidates = by_title or [n for n in numbers if str(n) == wanted]
    if len(candidates) != 1:
        problem = "several tables may hold velocities" if wanted is None else f"no one table is '{wanted}'"
        raise InputError(
            f"{path}: {problem}. Choose among {listing((labels[n] for n in candidates or numbers), 20)} "
            f"with --table {path.name}=NAME, by name or number."
        )
    table = tables[candidates[0] - 1]
    chosen = note(
        "table-chosen",
        f"{path.name}: read table {labels[candidates[0]]}, and passed over {len(tables) - 1} more.",
    )
    return replace(table, messages=(chosen, *table.messages))
