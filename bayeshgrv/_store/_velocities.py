"""Velocities on disk: rvs.csv, and for a measurement its template and finer velocities."""

import csv
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import file_digest, read_arrays, write_arrays, write_csv
from bayeshgrv._core.messages import plain_messages, restored_messages
from bayeshgrv._core.parsing import unguard_formula
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import RV_FILE, TEMPLATE_FILE
from bayeshgrv.hgrv.measurement import Products, products_of, with_products, with_times
from bayeshgrv.velocities import LABELS, Velocities, read_velocities

_ORDER_FILE, _LINE_FILE, _PIXEL_FILE = "rvs_by_order.csv", "rvs_by_line.csv", "pixels.npz"
_TELLURIC_FILE = "tellurics.csv"


def write_velocities(velocities: Velocities, folder: Path) -> None:
    """Write every file that the velocities have."""
    write_csv(folder / RV_FILE, columns_of(velocities))
    products = products_of(velocities)
    if products.templates:
        from bayeshgrv.hgrv.saved import template_arrays  # It loads the compiled code for spectra.

        write_arrays(folder / TEMPLATE_FILE, template_arrays(products.templates))
    if tellurics := products.tellurics:  # It is for the user; the template file holds what is read again.
        write_csv(folder / _TELLURIC_FILE, tellurics)
    for name, columns in ((_ORDER_FILE, products.by_order), (_LINE_FILE, products.by_line)):
        if columns:
            write_csv(folder / name, with_times(columns, velocities.time))
    if products.pixels:
        write_arrays(folder / _PIXEL_FILE, products.pixels)


def about_velocities(velocities: Velocities) -> dict[str, Any]:
    """Return what run.json keeps of them."""
    return {"star": velocities.star, **plain_messages(velocities.warnings, velocities.notes)}


def read_saved_velocities(folder: Path, record: Mapping[str, Any]) -> Velocities:
    """Invert `write_velocities`. An rvs.csv that its owner has edited is read as any table would be."""
    files, path = record["files"].get("velocities", ()), folder / RV_FILE
    if not path.is_file():
        raise InputError(f"{folder}: this folder has no {RV_FILE}. For spectra use run or measure.")
    edited = file_digest(path) != record.get("rvs_sha256")
    if edited:
        velocities = read_velocities(path)
        notes = dict.fromkeys([*restored_messages(record)["notes"], *velocities.notes])
        velocities = replace(velocities, star=record.get("star", ""), notes=tuple(notes))
    else:
        velocities = restored_velocities(_read_csv(path), record)
    if TEMPLATE_FILE not in files:
        return velocities
    from bayeshgrv.hgrv.saved import read_templates

    # The finer tables point at rows of rvs.csv, which an edit may have moved.
    finer = () if edited else files
    products = Products(
        templates=read_templates(folder / TEMPLATE_FILE),
        by_order=_read_finer(folder / _ORDER_FILE) if _ORDER_FILE in finer else {},
        by_line=_read_finer(folder / _LINE_FILE) if _LINE_FILE in finer else {},
        pixels=read_arrays(folder / _PIXEL_FILE) if _PIXEL_FILE in finer else {},
    )
    return with_products(velocities, products)


def restored_velocities(table: Mapping[str, Array], about: Mapping[str, Any]) -> Velocities:
    """Put the columns of rvs.csv together with what `about_velocities` gave."""
    rest = dict(table)
    time, rv, error = (rest.pop(name) for name in ("bjd", "rv_m_s", "rv_err_m_s"))
    labels: dict[str, Any] = {name: rest.pop(name) for name in LABELS}
    return Velocities(
        time, rv, error, **labels, columns=rest, star=about.get("star", ""), **restored_messages(about)
    )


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
