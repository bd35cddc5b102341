"""From files, folders and manifests to a list of candidate spectra."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError, Notes, listing
from bayeshgrv._core.limits import MAX_SPECTRA, MAX_TEXT_BYTES
from bayeshgrv._core.parsing import speed_units
from bayeshgrv._core.tables import TextTable, read_table
from bayeshgrv._core.times import find_time_column, read_times
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._fits_file import head, is_fits

_FILE_COLUMNS = ("file", "filename", "file_name", "path")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".ascii", ".asc", ".spec")


def find_sources(paths: list[Path], time_offset: float | None, notes: Notes) -> list[Source]:
    """List what the paths name, each file once."""
    sources: list[Source] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        if path.is_dir():
            sources += _from_folder(path, time_offset, notes)
        elif (manifest := _as_manifest(path)) is not None:
            sources += _from_manifest(manifest, time_offset, notes)
        else:
            sources.append(Source(path.absolute(), str(path)))
    if len(sources) > MAX_SPECTRA:
        raise InputError(f"{len(sources):,} spectra are more than the limit of {MAX_SPECTRA:,}.")
    unique: dict[Path, Source] = {}
    for source in sources:
        first = unique.setdefault(source.path.resolve(), source)
        if first.overrides != source.overrides and first.overrides and source.overrides:
            raise InputError(f"{source.label} is listed twice, with different times. Remove one row.")
        if first is not source:
            notes.info(f"{source.label} is named more than once and is used once.")
    return list(unique.values())


def _from_folder(folder: Path, time_offset: float | None, notes: Notes) -> list[Source]:
    """Take the FITS files in or below a folder; failing those, its manifest or its text files."""
    files = []
    for root, folders, names in os.walk(folder):
        # Hidden folders and those of earlier results are not entered.
        folders[:] = [n for n in folders if n[0] != "." and not Path(root, n, "run.json").exists()]
        files += [Path(root, name) for name in names if name[0] != "." and Path(root, name).is_file()]
    files.sort()
    texts = [file for file in files if file.name.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)]
    chosen = [file for file in sorted(set(files) - set(texts)) if is_fits(file)]
    if not chosen:
        manifests = [table for file in texts if file.parent == folder and (table := _as_manifest(file))]
        if len(manifests) > 1:
            names = [table.path.name for table in manifests]
            raise InputError(f"{folder} holds several manifests ({listing(names)}). Name the one to use.")
        if manifests:
            notes.info(f"Reading the spectra listed in {manifests[0].path}.")
            return _from_manifest(manifests[0], time_offset, notes)
        chosen = texts
    if not chosen:
        raise InputError(f"{folder}: no spectra in this folder (no FITS files, manifest or text spectra).")
    if others := sorted(set(files) - set(chosen)):
        notes.info(f"Passed over, as they are not spectra: {listing(file.name for file in others)}.")
    return [Source(file.absolute(), str(file.relative_to(folder))) for file in chosen]


def _as_manifest(path: Path) -> TextTable | None:
    """Return the file's table if it lists files. A look at its start spares parsing every text spectrum."""
    start = head(path)[:20_000].replace(b"\0", b"").lower()
    if is_fits(path) or path.stat().st_size > MAX_TEXT_BYTES or not (b"file" in start or b"path" in start):
        return None
    table = read_table(path)
    return table if table.find(_FILE_COLUMNS) is not None else None


def _from_manifest(table: TextTable, time_offset: float | None, notes: Notes) -> list[Source]:
    file_column, time_column = table.find(_FILE_COLUMNS) or 0, find_time_column(table)
    if time_column is None:
        raise InputError(f"{table.path}: the manifest needs a time column, named bjd, mjd, rjd or date.")
    fields: dict[str, Any] = {"time": read_times(table, time_column, time_offset, notes).tolist()}
    for field, keys in (("instrument", ("instrument", "inst", "tel")), ("era", ("group", "era"))):
        if (column := table.find(keys)) is not None:
            fields[field] = table.text(column)
    if (column := table.find(["berv"])) is not None and (units := speed_units(table.names[column])):
        corrections = table.numbers(column) * units.pop()
        fields["berv"] = [berv if np.isfinite(berv) else "" for berv in corrections.tolist()]
    sources = []
    for row, name in enumerate(table.text(file_column)):
        path = table.path.parent / Path(name).expanduser()
        if not path.is_file():
            path = table.path.parent / name.replace("\\", "/")
        if not path.is_file():
            raise table.fault(
                row, file_column, "names a missing file; paths count from the manifest's folder"
            )
        if not np.isfinite(fields["time"][row]):
            raise table.fault(row, time_column, "is not a time")
        overrides = {field: values[row] for field, values in fields.items() if values[row] != ""}
        sources.append(Source(path.absolute(), name, overrides))
    return sources
