"""Velocities from tables, as their authors saved them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bayeshgrv._core.errors import InputError, Notes, require_choice
from bayeshgrv._core.files import PathLike, as_paths
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv._core.version import RV_FILE
from bayeshgrv.velocities._columns import ColumnChoices, Roles, find_roles
from bayeshgrv.velocities._formats import read_velocity_table
from bayeshgrv.velocities._groups import ZeroPoints, names_from_files
from bayeshgrv.velocities._rows import Rows, read_rows
from bayeshgrv.velocities._table import VelocityTable
from bayeshgrv.velocities._units import UNITS, named_unit
from bayeshgrv.velocities._velocities import LABELS, Velocities

_ROW_FIELDS = ("time", "rv", "error", *LABELS)


def read_velocities(
    paths: PathLike | Sequence[PathLike],
    *,
    rv_unit: str | None = None,
    rv_column: str | None = None,
    error_column: str | None = None,
    time_column: str | None = None,
    time_offset: float | None = None,
) -> Velocities:
    """Read velocity tables, or the rvs.csv in a folder from `measure`.

    Each file is one instrument, unless a column says otherwise. What was assumed is logged, and kept in
    the result's `notes`. Where a column or unit is in doubt, the error names the option that settles it.

    Args:
        paths: One or more tables, in any common text form.
        rv_unit: "m/s", "km/s" or "cm/s", for tables whose column names do not state it.
        rv_column: The name of the velocity column, or its number from 1.
        error_column: Likewise, for its errors.
        time_column: Likewise, for the times.
        time_offset: Days to add to times that are not full Julian dates, such as 2454833.
    """
    if rv_unit is not None:
        rv_unit = str(rv_unit).replace(" ", "")
        require_choice("velocity unit", rv_unit, UNITS)
    notes = Notes()
    choices = ColumnChoices(time=time_column, rv=rv_column, error=error_column)
    tables = [_open(path) for path in as_paths(paths)]
    roles_by_table = [find_roles(table.entries, choices) for table in tables]
    if rv_unit is not None:
        _refuse_contradiction(rv_unit, tables, roles_by_table)

    instruments = names_from_files([table.entries.path for table in tables])
    rv_factor = None if rv_unit is None else UNITS[rv_unit]
    rows_by_table = [
        read_rows(
            table, roles, default_instrument=name, rv_factor=rv_factor, time_offset=time_offset, notes=notes
        )
        for table, roles, name in zip(tables, roles_by_table, instruments, strict=True)
    ]
    if len({bool(np.nanmedian(rows.time) > RJD_ZERO) for rows in rows_by_table}) > 1:
        raise InputError(
            "Some tables have full Julian dates and others do not. Give --time-offset for those."
        )
    if len(tables) > 1:
        rows_by_table = _with_separate_zero_points(tables, rows_by_table, notes)

    rows = _joined(rows_by_table)
    if not rows.usable.any():
        raise InputError("No row of the table has a usable velocity.")
    keep = _without_copies(rows, notes)
    return Velocities(
        **{field: getattr(rows, field)[keep] for field in _ROW_FIELDS},
        columns={name: values[keep] for name, values in rows.columns.items()},
        notes=tuple(notes),
        warnings=tuple(notes.warnings),
    )


def _open(path: Path) -> VelocityTable:
    if path.is_dir() and not (path / RV_FILE).exists():
        raise InputError(
            f"{path}: this folder has no {RV_FILE}. For spectra use run or measure; else name the tables."
        )
    table = read_velocity_table(path / RV_FILE if path.is_dir() else path)
    if any("posterior" in key for key in table.entries.keys):
        raise InputError(
            f"{path}: posterior velocities are pulled toward an orbit and cannot be fitted. Use {RV_FILE}."
        )
    return table


def _refuse_contradiction(rv_unit: str, tables: list[VelocityTable], roles_by_table: list[Roles]) -> None:
    """Stop if no table needs the user's unit and one states another."""
    stated = {
        named_unit(table.entries, roles.rv) for table, roles in zip(tables, roles_by_table, strict=True)
    }
    if None not in stated and stated != {UNITS[rv_unit]}:
        path = tables[0].entries.path
        raise InputError(f"{path}: --rv-unit {rv_unit} contradicts the unit in the column's name.")


def _with_separate_zero_points(
    tables: list[VelocityTable], rows_by_table: list[Rows], notes: Notes
) -> list[Rows]:
    """Velocities from `measure` are relative to their template, so two templates never share an offset."""
    zero_points, separated = ZeroPoints(notes), []
    for table, rows in zip(tables, rows_by_table, strict=True):
        if table.relative_to_template:
            rows = replace(rows, group=zero_points.separated(table.entries.path, rows.group, rows.usable))
        separated.append(rows)
    return separated


def _joined(rows_by_table: list[Rows]) -> Rows:
    """Put tables end to end. A column that one of them lacks is NaN there."""
    fields = {
        field: np.concatenate([getattr(rows, field) for rows in rows_by_table]) for field in _ROW_FIELDS
    }
    columns = {}
    for name in dict.fromkeys(name for rows in rows_by_table for name in rows.columns):
        pieces = [rows.columns.get(name, np.full(rows.time.size, np.nan)) for rows in rows_by_table]
        columns[name] = np.concatenate(pieces)
    return Rows(**fields, columns=columns)


def _without_copies(rows: Rows, notes: Notes) -> Array:
    """Return True for the rows to keep: the flagged ones, and the first of each set of exact copies."""
    usable_rows = np.flatnonzero(rows.usable)
    values = np.column_stack([rows.time, rows.rv, rows.error])[usable_rows]
    _, first_of_each = np.unique(values, axis=0, return_index=True)
    distinct = usable_rows[first_of_each]
    if copies := usable_rows.size - distinct.size:
        noun = "row" if copies == 1 else "rows"
        notes.warn(f"Dropped {copies} repeated {noun}: exact copies in time, velocity and error.")
    exposures = set(zip(rows.time[distinct], rows.instrument[distinct], strict=True))
    if same_time := distinct.size - len(exposures):
        notes.warn(f"{same_time} rows have the time of another row but a different velocity; all are kept.")
    keep = ~rows.usable
    keep[distinct] = True
    return keep
