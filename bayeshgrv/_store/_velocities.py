"""Velocities on disk: rvs.csv, and for a measurement its template and finer velocities."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.cells import from_text_cell
from bayeshgrv._core.errors import InputError, log
from bayeshgrv._core.files import file_digest, read_arrays, write_arrays, write_csv
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import RV_FILE, TEMPLATE_FILE
from bayeshgrv.orbits._tables import read_velocities
from bayeshgrv.orbits._velocities import LABELS, Velocities

_TABLES = {"_by_order": "rvs_by_order.csv", "_by_line": "rvs_by_line.csv"}
_PIXELS = "pixels.npz"
_WHOLE_NUMBERS = ("epoch", "order")


def write_velocities(velocities: Velocities, folder: Path) -> None:
    """Write every file that the velocities have."""
    write_csv(folder / RV_FILE, velocities._table())
    if getattr(velocities, "_references", ()):
        from bayeshgrv.hgrv._measurement import with_times
        from bayeshgrv.hgrv._reference import to_arrays

        parts = vars(velocities)
        write_arrays(folder / TEMPLATE_FILE, to_arrays(parts["_references"]))
        for field, name in _TABLES.items():
            if parts[field]:
                write_csv(folder / name, with_times(parts[field], velocities.time))
        if parts["_pixels"]:
            write_arrays(folder / _PIXELS, parts["_pixels"])


def about_velocities(velocities: Velocities) -> dict[str, Any]:
    """Return what run.json keeps of them."""
    return {"star": velocities.star, "notes": list(velocities.notes)}


def read_saved_velocities(folder: Path, record: Mapping[str, Any]) -> Velocities:
    """Invert `write_velocities`. An rvs.csv that its owner has edited is read as any table would be."""
    names = record["files"].get("velocities", ())
    if not (folder / RV_FILE).is_file():
        raise InputError(f"{folder}: this folder has no {RV_FILE}. For spectra use run or measure.")
    edited = file_digest(folder / RV_FILE) != record.get("rvs_sha256")
    if edited:
        log.warning("%s was edited after it was written, and is read as it now stands.", folder / RV_FILE)
    fields = (
        dict(vars(read_velocities(folder / RV_FILE))) if edited else as_fields(_read_csv(folder / RV_FILE))
    )
    fields |= {"star": record.get("star", ""), "notes": tuple(record.get("notes", ()))}
    if TEMPLATE_FILE not in names:
        return Velocities(**fields)
    from bayeshgrv.hgrv._measurement import Measurement
    from bayeshgrv.hgrv._reference import read_references

    for field, name in _TABLES.items():
        if name in names and not edited:
            fields[field] = {key: column for key, column in _read_csv(folder / name).items() if key != "bjd"}
    if _PIXELS in names and not edited:
        fields["_pixels"] = read_arrays(folder / _PIXELS)
    return Measurement(**fields, _references=tuple(read_references(folder / TEMPLATE_FILE)))


def as_fields(table: Mapping[str, Array]) -> dict[str, Any]:
    """Turn the columns of rvs.csv into the arguments of `Velocities`."""
    rest = dict(table)
    numbers = {"time": rest.pop("bjd"), "rv": rest.pop("rv_m_s"), "error": rest.pop("rv_err_m_s")}
    return numbers | {name: rest.pop(name) for name in LABELS} | {"columns": rest}


def _read_csv(path: Path) -> dict[str, Array]:
    with path.open(newline="", encoding="utf-8") as file:
        columns = {from_text_cell(name): cells for name, *cells in zip(*csv.reader(file), strict=True)}
    result = {}
    for name, cells in columns.items():
        if name in LABELS:
            result[name] = np.array([from_text_cell(cell) for cell in cells])
        else:
            whole = name in _WHOLE_NUMBERS and path.name != RV_FILE
            result[name] = np.array([cell or "nan" for cell in cells], dtype=int if whole else float)
    return result
