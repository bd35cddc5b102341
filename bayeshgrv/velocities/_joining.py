"""Several tables' rows as one series."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest, file_digest, read_arrays
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import TEMPLATE_FILE
from bayeshgrv.velocities._groups import warn_of_spellings
from bayeshgrv.velocities._rows import TableRows
from bayeshgrv.velocities._series.velocities import LABELS, Velocities
from bayeshgrv.velocities._tables.table import VelocityTable

_ROW_FIELDS = ("time", "rv", "error", *LABELS)


def joined_velocities(
    tables: list[VelocityTable], rows_by_table: list[TableRows], messages: Messages
) -> Velocities:
    """Put the tables end to end, without exact copies."""
    if len(tables) > 1:
        rows_by_table = _with_separate_zero_points(tables, rows_by_table, messages)
    rows = _joined(rows_by_table)
    if not rows.usable.any():
        raise InputError(
            "No row of the table has a usable velocity. Check which columns were taken, and the table's "
            "quality flags."
        )
    warn_of_spellings(rows.instrument[rows.usable], messages)
    keep = _without_copies(rows, messages)
    return Velocities(
        **{field: getattr(rows, field)[keep] for field in _ROW_FIELDS},
        columns={name: values[keep] for name, values in rows.columns.items()},
        star=next((table.star for table in tables if table.star), ""),
        notes=tuple(messages),
        warnings=messages.warnings,
    )


def _with_separate_zero_points(
    tables: list[VelocityTable], rows_by_table: list[TableRows], messages: Messages
) -> list[TableRows]:
    """Velocities from `measure` are relative to their template, so two templates never share an offset."""
    template_of_group: dict[str, str] = {}
    separated = []
    for table, rows in zip(tables, rows_by_table, strict=True):
        path, group = table.entries.path, rows.group
        if table.relative_to_template:
            template = _template_identity(path)
            for name in dict.fromkeys(group[rows.usable]):
                if template_of_group.setdefault(name, template) != template:
                    group = np.where(group == name, f"{name} in {path}", group)
                    messages.warn(
                        "separate-template",
                        f"{path} gets its own offset for {name}, as it has another template or other "
                        "options.",
                    )
        separated.append(replace(rows, group=group))
    return separated


def _template_identity(path: Path) -> str:
    """A template's grid is moved to its series' mean velocity, so the grid's origins tell templates apart.

    One that was used with other options has a revision too.
    """
    if not path.is_file():
        return str(path)  # A table in memory.
    template = path.with_name(TEMPLATE_FILE)
    if not template.is_file():
        return file_digest(path)
    arrays = read_arrays(template)
    return digest(*(arrays[name] for name in arrays if name.endswith(("grid.origins", "revision"))))


def _joined(rows_by_table: list[TableRows]) -> TableRows:
    """Put tables end to end. A column that one of them lacks is NaN there."""
    fields = {
        field: np.concatenate([getattr(rows, field) for rows in rows_by_table]) for field in _ROW_FIELDS
    }
    columns = {}
    for name in dict.fromkeys(name for rows in rows_by_table for name in rows.columns):
        pieces = [rows.columns.get(name, np.full(rows.time.size, np.nan)) for rows in rows_by_table]
        columns[name] = np.concatenate(pieces)
    return TableRows(**fields, columns=columns)


def _without_copies(rows: TableRows, messages: Messages) -> Array:
    """Return True for the rows to keep: the flagged ones, and the first of each set of exact copies."""
    usable_rows = np.flatnonzero(rows.usable)
    values = np.column_stack([rows.time, rows.rv, rows.error])[usable_rows]
    _, first_of_each = np.unique(values, axis=0, return_index=True)
    distinct = usable_rows[first_of_each]
    if copies := usable_rows.size - distinct.size:
        noun = "row" if copies == 1 else "rows"
        messages.warn(
            "rows-repeated", f"Dropped {copies} repeated {noun}: exact copies in time, velocity and error."
        )
    exposures = set(zip(rows.time[distinct], rows.instrument[distinct], strict=True))
    if same_time := distinct.size - len(exposures):
        rows_have = "row has" if same_time == 1 else "rows have"
        messages.warn(
            "rows-share-time",
            f"{same_time} {rows_have} the time of another row but a different velocity; all are kept. If "
            "they are two reductions of the same exposures, keep one.",
        )
    keep = ~rows.usable
    keep[distinct] = True
    return keep
