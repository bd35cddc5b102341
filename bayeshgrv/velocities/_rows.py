"""From one table's entries to checked rows, in days and m/s."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError, Notes, listing
from bayeshgrv._core.tables import TextTable
from bayeshgrv._core.times import read_times
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._columns import Roles, error_column
from bayeshgrv.velocities._groups import find_groups, read_instruments
from bayeshgrv.velocities._table import VelocityTable
from bayeshgrv.velocities._units import find_units
from bayeshgrv.velocities._velocities import LABELS


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one table or several, in the files' order. The fields are those of `Velocities`."""

    time: Array
    rv: Array
    error: Array
    instrument: Array
    group: Array
    file: Array
    flag: Array
    columns: dict[str, Array]

    @property
    def usable(self) -> Array:
        """True for the rows without a flag."""
        return self.flag == ""


def read_rows(
    table: VelocityTable,
    roles: Roles,
    *,
    default_instrument: str,
    rv_factor: float | None,
    time_offset: float | None,
    notes: Notes,
) -> Rows:
    """Convert and check a table. `rv_factor` (to m/s) and `time_offset` (days) are what the user gave."""
    entries = table.entries
    time = read_times(entries, roles.time, time_offset, notes)
    rv_to_m_s, error_to_m_s = find_units(entries, roles, rv_factor, notes)
    rv = entries.numbers(roles.rv) * rv_to_m_s
    error = entries.numbers(roles.error) * error_to_m_s

    for warning in table.warnings:
        notes.warn(warning)
    flag = _flags(table, rv, notes)
    usable = flag == ""
    _refuse_rows(entries, roles.time, usable & ~np.isfinite(time), "is not a time")
    _refuse_rows(entries, roles.rv, usable & ~np.isfinite(rv), "is not a finite velocity")
    bad_error = usable & ~(np.isfinite(error) & (error > 0))
    _refuse_rows(entries, roles.error, bad_error, "is not an error: errors cannot be NaN, zero or negative")

    if roles.instrument is None:
        instrument = np.full(time.size, default_instrument, dtype=object)
    else:
        instrument = read_instruments(entries, roles.instrument, usable, notes)
    file_column = entries.find(["file", "filename"])
    files = [entries.path.name] * time.size if file_column is None else entries.text(file_column)
    return Rows(
        time=time,
        rv=rv,
        error=error,
        instrument=instrument,
        group=find_groups(table, time, instrument, notes),
        file=np.array(files, dtype=object),
        flag=flag,
        columns=_other_columns(table, roles),
    )


def _refuse_rows(entries: TextTable, column: int, bad: Array, problem: str) -> None:
    if bad.any():
        raise entries.fault(int(np.argmax(bad)), column, f"{problem}. Mend the row, or start it with #")


def _flags(table: VelocityTable, rv: Array, notes: Notes) -> Array:
    """Return the reason to leave out each row, and warn of those that have one."""
    entries = table.entries
    flag = np.array(table.flags or [""] * rv.size, dtype=object)
    if (column := entries.find(["accept"])) is not None:
        refused = [text.lower() in ("false", "0", "no") for text in entries.text(column)]
        flag[refused] = "not accepted by the pipeline"
    flag[np.isnan(rv) & (flag == "")] = "no velocity"
    for reason in dict.fromkeys(flag[flag != ""]):
        lines = np.array(entries.line_numbers)[flag == reason]
        notes.warn(
            f"{entries.path.name}: {lines.size} of {rv.size} rows are left out ({reason}): "
            f"lines {listing(lines)}."
        )
    return flag


def _other_columns(table: VelocityTable, roles: Roles) -> dict[str, Array]:
    """Keep every other column of numbers, with errors renamed to NAME_err."""
    entries = table.entries
    keys = entries.keys or table.column_names or [f"column_{n + 1}" for n in range(entries.width)]
    taken = (roles.time, roles.rv, roles.error, roles.instrument)
    names = {column: key for column, key in enumerate(keys) if key and column not in taken}
    if entries.names:
        for column, key in list(names.items()):
            its_errors = error_column(entries, column)
            if its_errors in names:
                names[its_errors] = f"{key}_err"

    columns: dict[str, Array] = {}
    for column, name in names.items():
        if name in columns or name in (*LABELS, "bjd"):
            continue
        try:
            columns[name] = entries.numbers(column)
        except InputError:
            continue  # It holds words.
    return columns
