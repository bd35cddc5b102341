"""Velocities on disk: rvs.csv, and for a measurement its template and finer velocities."""

import csv
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv import hgrv
from bayeshgrv._core.errors import InputError, log
from bayeshgrv._core.files import file_digest, read_arrays, write_arrays, write_csv
from bayeshgrv._core.parsing import unguard_formula
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import RV_FILE, TEMPLATE_FILE
from bayeshgrv.velocities import LABELS, Velocities, read_velocities

_ORDER_FILE, _LINE_FILE, _PIXEL_FILE = "rvs_by_order.csv", "rvs_by_line.csv", "pixels.npz"


def write_velocities(velocities: Velocities, folder: Path) -> None:
    """Write every file that the velocities have."""
    write_csv(folder / RV_FILE, columns_of(velocities))
    products = hgrv.products_of(velocities)
    if products.templates:
        write_arrays(folder / TEMPLATE_FILE, hgrv.template_arrays(products.templates))
    for name, columns in ((_ORDER_FILE, products.by_order), (_LINE_FILE, products.by_line)):
        if columns:
            write_csv(folder / name, hgrv.with_times(columns, velocities.time))
    if products.pixels:
        write_arrays(folder / _PIXEL_FILE, products.pixels)


def about_velocities(velocities: Velocities) -> dict[str, Any]:
    """Return what run.json keeps of them."""
    return {"star": velocities.star, "notes": list(velocities.notes), "warnings": list(velocities.warnings)}


def read_saved_velocities(folder: Path, record: Mapping[str, Any]) -> Velocities:
    """Invert `write_velocities`. An rvs.csv that its owner has edited is read as any table would be."""
    files, path = record["files"].get("velocities", ()), folder / RV_FILE
    if not path.is_file():
        raise InputError(f"{folder}: this folder has no {RV_FILE}. For spectra use run or measure.")
    edited = file_digest(path) != record.get("rvs_sha256")
    if edited:
        log.warning("%s was edited after it was written, and is read as it now stands.", path)
    velocities = read_velocities(path) if edited else Velocities(**as_fields(_read_csv(path)))
    notes, warnings = (tuple(record.get(key, ())) for key in ("notes", "warnings"))
    velocities = replace(velocities, star=record.get("star", ""), notes=notes, warnings=warnings)
    if TEMPLATE_FILE not in files:
        return velocities

    # The finer tables point at rows of rvs.csv, which an edit may have moved.
    finer = () if edited else files
    products = hgrv.Products(
        templates=hgrv.read_templates(folder / TEMPLATE_FILE),
        by_order=_read_finer(folder / _ORDER_FILE) if _ORDER_FILE in finer else {},
        by_line=_read_finer(folder / _LINE_FILE) if _LINE_FILE in finer else {},
        pixels=read_arrays(folder / _PIXEL_FILE) if _PIXEL_FILE in finer else {},
    )
    return hgrv.with_products(velocities, products)


def as_fields(table: Mapping[str, Array]) -> dict[str, Any]:
    """Turn the columns of rvs.csv into the arguments of `Velocities`."""
    rest = dict(table)
    numbers = {"time": rest.pop("bjd"), "rv": rest.pop("rv_m_s"), "error": rest.pop("rv_err_m_s")}
    return numbers | {name: rest.pop(name) for name in LABELS} | {"columns": rest}


def _read_finer(path: Path) -> dict[str, Array]:
    columns = _read_csv(path, whole_numbers=("epoch", "order"))
    return {name: column for name, column in columns.items() if name != "bjd"}


def _read_csv(path: Path, whole_numbers: Collection[str] = ()) -> dict[str, Array]:
    with path.open(newline="", encoding="utf-8") as file:
        texts = {unguard_formula(name): entries for name, *entries in zip(*csv.reader(file), strict=True)}
    columns = {}
    for name, entries in texts.items():
        if name in LABELS:
            columns[name] = np.array([unguard_formula(entry) for entry in entries])
        else:
            columns[name] = np.array(
                [entry or "nan" for entry in entries], int if name in whole_numbers else float
            )
    return columns
