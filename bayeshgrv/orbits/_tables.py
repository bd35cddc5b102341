"""Velocities from text tables, as their authors saved them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core import cells
from bayeshgrv._core.errors import InputError, Notes, listing, require_choice
from bayeshgrv._core.files import PathLike, as_paths, digest, file_digest, read_arrays
from bayeshgrv._core.tables import Table, read_table
from bayeshgrv._core.times import read_times
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv._core.version import RV_FILE, TEMPLATE_FILE
from bayeshgrv.orbits._columns import UNITS, Choices, Roles, error_column, find_roles, find_units, named_unit
from bayeshgrv.orbits._velocities import Velocities

_OWN_COLUMNS = {"rv_m_s", "rv_err_m_s", "flag"}
_HIRES_COLUMNS, _HIRES_UPGRADE = ("s_index", "h_alpha", "photons", "exposure"), "2004-08-18"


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
    option = None
    if rv_unit is not None:
        rv_unit = str(rv_unit).replace(" ", "")
        require_choice("velocity unit", rv_unit, UNITS)
        option = UNITS[rv_unit]
    notes, choices = Notes(), Choices(time_column, rv_column, error_column)
    tables = [_open(path) for path in as_paths(paths)]
    roles = [find_roles(table, choices) for table in tables]
    stated = [named_unit(table, role.rv) for table, role in zip(tables, roles, strict=True)]
    if option is not None and None not in stated and set(stated) != {option}:
        raise InputError(f"{tables[0].path}: --rv-unit {rv_unit} contradicts the unit in the column's name.")
    names = _instrument_names([table.path for table in tables])
    parts = [_rows(*item, option, time_offset, notes) for item in zip(tables, roles, names, strict=True)]
    if len({bool(np.nanmedian(part["time"]) > RJD_ZERO) for part in parts}) > 1:
        raise InputError(
            "Some tables have full Julian dates and others do not. Give --time-offset for those."
        )
    if len(tables) > 1:
        _part_zero_points(tables, parts, notes)
    return _joined(parts, notes)


def _open(path: Path) -> Table:
    if path.is_dir() and not (path / RV_FILE).exists():
        raise InputError(
            f"{path}: this folder has no {RV_FILE}. For spectra use run or measure; else name the tables."
        )
    table = read_table(path / RV_FILE if path.is_dir() else path)
    if any("posterior" in key for key in table.keys):
        raise InputError(
            f"{path}: posterior velocities are pulled toward an orbit and cannot be fitted. Use {RV_FILE}."
        )
    return table


def _part_zero_points(tables: list[Table], parts: list[dict[str, Any]], notes: Notes) -> None:
    """Velocities from `measure` are relative to their template, so two templates never share an offset."""
    first: dict[str, Table] = {}
    zeros = {table.path: _zero_point(table.path) for table in tables if set(table.names) >= _OWN_COLUMNS}
    for table, part in zip(tables, parts, strict=True):
        for group in set(part["group"][part["flag"] == ""]) if table.path in zeros else ():
            if zeros[first.setdefault(group, table).path] != zeros[table.path]:
                part["group"] = np.where(part["group"] == group, f"{group} in {table.path}", part["group"])
                notes.warn(f"{table.path} gets its own offset for {group}, as it has another template.")


def _zero_point(path: Path) -> str:
    template = path.with_name(TEMPLATE_FILE)
    if not template.is_file():
        return file_digest(path)
    return digest(*(array for name, array in read_arrays(template).items() if name.endswith("grid.origins")))


def _instrument_names(paths: list[Path]) -> list[str]:
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    return stems if len(set(stems)) == len(set(paths)) else [str(path) for path in paths]


def _rows(
    table: Table, roles: Roles, name: str, option: float | None, time_offset: float | None, notes: Notes
) -> dict[str, Any]:
    time = read_times(table, roles.time, time_offset, notes)
    factors = find_units(table, roles, option, notes)
    rv, error = table.numbers(roles.rv) * factors[0], table.numbers(roles.error) * factors[1]
    flag = _flags(table, time, rv, notes)
    for column, sound, problem in (
        (roles.time, np.isfinite(time), "is not a time"),
        (roles.rv, np.isfinite(rv), "is not a finite velocity"),
        (
            roles.error,
            np.isfinite(error) & (error > 0),
            "is not an error: errors cannot be NaN, zero or negative",
        ),
    ):
        if (bad := np.flatnonzero(~sound & (flag == ""))).size:
            raise table.fault(bad[0], column, f"{problem}. Mend the row, or start it with #")
    instrument = np.full(time.size, name, dtype=object)
    if roles.instrument is not None:
        instrument = np.array(table.text(roles.instrument), dtype=object)
        if (blank := np.flatnonzero((instrument == "") & (flag == ""))).size:
            raise table.fault(blank[0], roles.instrument, "names no instrument, as the other rows do")
        notes.info(
            f"{table.path.name}: instruments from {table.label(roles.instrument)}: "
            f"{listing(dict.fromkeys(instrument), 12)}."
        )
    files = table.find(["file", "filename"])
    labels = {"instrument": instrument, "group": _groups(table, time, instrument, notes), "flag": flag}
    labels["file"] = np.array(
        [table.path.name] * time.size if files is None else table.text(files), dtype=object
    )
    return {"time": time, "rv": rv, "error": error, **labels, "columns": _other_columns(table, roles)}


def _flags(table: Table, time: Array, rv: Array, notes: Notes) -> Array:
    flag = np.full(time.size, "", dtype=object)
    if set(table.names) >= _OWN_COLUMNS:
        flag[:] = table.text(table.names.index("flag"))
    if (column := table.find(["accept"])) is not None:
        flag[[text.lower() in ("false", "0", "no") for text in table.text(column)]] = (
            "not accepted by the pipeline"
        )
    flag[np.isnan(rv) & (flag == "")] = "no velocity"
    for reason in dict.fromkeys(flag[flag != ""]):
        lines = np.array(table.line_numbers)[flag == reason]
        notes.warn(
            f"{table.path.name}: {lines.size} of {time.size} rows are left out ({reason}): "
            f"lines {listing(lines)}."
        )
    return flag


def _is_hires(table: Table) -> bool:
    return not table.names and table.width == 7 and ".vels" in table.path.name.lower()


def _groups(table: Table, time: Array, instrument: Array, notes: Notes) -> Array:
    """Name each row's offset: by a group column, an instrumental epoch, or the HIRES detector upgrade."""
    if _is_hires(table):
        notes.info(
            f"{table.path.name}: read as HIRES, with a new offset from its upgrade on {_HIRES_UPGRADE}."
        )
        late = time >= cells.date_to_jd(_HIRES_UPGRADE)
        return instrument + np.where(late, f" from {_HIRES_UPGRADE}", f" before {_HIRES_UPGRADE}").astype(
            object
        )
    column = table.find(["group", "era", "rvepoch", "epoch"])
    if column is None:
        return instrument
    labels, key = np.array(table.text(column), dtype=object), table.keys[column]
    if key == "epoch" and 3 * len(set(labels)) > labels.size:
        return instrument
    notes.info(f"{table.path.name}: one offset for each value of {table.label(column)}.")
    shared = len(set(zip(labels, instrument, strict=True))) > len(set(labels))
    named = labels if key == "group" and not shared else instrument + f" {key} " + labels
    return np.where(labels == "", instrument, named)


def _other_columns(table: Table, roles: Roles) -> dict[str, Array]:
    """Keep every other column of numbers, with errors renamed to NAME_err."""
    keys = table.keys or [f"column_{number + 1}" for number in range(table.width)]
    if _is_hires(table):
        keys = [*keys[:3], *_HIRES_COLUMNS]
    names = {c: key for c, key in enumerate(keys) if key and c not in vars(roles).values()}
    for column, key in list(names.items()) if table.names else []:
        if (errors := error_column(table, column)) in names:
            names[errors] = f"{key}_err"
    columns: dict[str, Array] = {}
    for column, name in names.items():
        if name not in (*columns, "instrument", "group", "file", "flag", "bjd"):
            try:
                columns[name] = table.numbers(column)
            except InputError:
                continue
    return columns


def _joined(parts: list[dict[str, Any]], notes: Notes) -> Velocities:
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0] if name != "columns"}
    columns = {
        name: np.concatenate(
            [part["columns"].get(name, np.full(part["time"].size, np.nan)) for part in parts]
        )
        for name in dict.fromkeys(name for part in parts for name in part["columns"])
    }
    keep, good = rows["flag"] != "", np.flatnonzero(rows["flag"] == "")
    if not good.size:
        raise InputError("No row of the table has a usable velocity.")
    values = np.column_stack([rows[name][good] for name in ("time", "rv", "error")])
    keep[good[np.unique(values, axis=0, return_index=True)[1]]] = True
    if copies := int(np.count_nonzero(~keep)):
        notes.warn(
            f"Dropped {copies} repeated row{'s' * (copies > 1)}: exact copies in time, velocity and error."
        )
    kept = keep & (rows["flag"] == "")
    if shared := kept.sum() - len(set(zip(rows["time"][kept], rows["instrument"][kept], strict=True))):
        notes.warn(f"{shared} rows have the time of another row but a different velocity; all are kept.")
    return Velocities(
        **{name: values[keep] for name, values in rows.items()},
        columns={name: values[keep] for name, values in columns.items()},
        notes=tuple(notes),
    )
