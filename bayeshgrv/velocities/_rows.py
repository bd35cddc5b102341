"""From one table's entries to checked rows."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._changes import groups_by_era
from bayeshgrv.velocities._columns import Roles, error_column
from bayeshgrv.velocities._groups import find_group_column, groups_from_column, read_instruments
from bayeshgrv.velocities._labels import report_unused_labels
from bayeshgrv.velocities._quality import VERDICTS, row_flags, warn_of_missing_drifts
from bayeshgrv.velocities._series.velocities import LABELS, SECOND_ERROR, SECOND_VELOCITY
from bayeshgrv.velocities._tables.names import plain_column_name
from bayeshgrv.velocities._tables.table import VelocityTable


@dataclass(frozen=True, eq=False)
class TableRows:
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
    time: Array,
    *,
    file_label: str,
    known_changes: bool,
    instruments_are_stated: bool,
    messages: Messages,
) -> TableRows:
    """Check a table's rows and label them. Velocities and errors stay in the table's own unit.

    `file_label` is the instrument of a table that names none. If `instruments_are_stated`, the user has said
    which column names them, or that none does.
    """
    entries = table.entries
    rv, error = entries.numbers(roles.rv), entries.numbers(roles.error)
    flag = row_flags(table, rv, error, messages)
    usable = flag == ""
    _refuse_rows(entries, roles.time, usable & ~np.isfinite(time), "is not a time")
    _refuse_rows(entries, roles.rv, usable & ~np.isfinite(rv), "is not a finite velocity")
    bad_error = usable & ~(np.isfinite(error) & (error > 0))
    _refuse_rows(entries, roles.error, bad_error, "is not an error: errors cannot be NaN, zero or negative")
    warn_of_missing_drifts(table, roles, usable, messages)

    instrument = read_instruments(table, roles.instrument, usable, file_label, messages)
    group_column = find_group_column(entries, roles.taken)
    if table.groups:
        messages.note("offsets-found", f"{table.name}: offsets from the layout of {table.layout}.")
        group = f"{file_label} offset " + np.array(table.groups, dtype=object)
    elif group_column is not None:
        group = groups_from_column(entries, group_column, instrument, messages)
    elif known_changes and not table.instruments:
        group = groups_by_era(
            table, time, instrument, usable, from_column=roles.instrument is not None, messages=messages
        )
    else:
        group = instrument

    file_column = entries.find(["file", "filename"])
    if not instruments_are_stated and not table.relative_to_template:
        taken = {*roles.taken, group_column, file_column, *(entries.find([key]) for key in VERDICTS)}
        used_groups = np.where(usable, group, "").tolist()
        report_unused_labels(
            table, taken, used_groups, time=roles.time, instrument=roles.instrument, messages=messages
        )
    files = [table.name] * time.size if file_column is None else entries.text(file_column)
    return TableRows(
        time=time,
        rv=rv,
        error=error,
        instrument=instrument,
        group=group,
        file=np.array(files, dtype=object),
        flag=flag,
        columns=_other_columns(table, roles),
    )


def _refuse_rows(entries: TextTable, column: int, bad: Array, problem: str) -> None:
    if bad.any():
        remedy = "Mend the row, or start it with #" if entries.place == "line" else "Mend or remove the row"
        raise entries.fault(int(np.argmax(bad)), column, f"{problem}. {remedy}")


def _other_columns(table: VelocityTable, roles: Roles) -> dict[str, Array]:
    """Keep every other column of numbers, with errors renamed to NAME_err."""
    entries = table.entries
    taken = (roles.time, roles.rv, roles.error, roles.instrument)
    names = {column: key for column, key in enumerate(table.keys) if key and column not in taken}
    if entries.names:
        for column, key in list(names.items()):
            its_errors = error_column(entries, column)
            if its_errors in names:
                names[its_errors] = f"{key}_err"
        # A second star's velocities keep the unit in their names, which is how the fit knows them.
        plain = {column: plain_column_name(entries.names[column]) for column in names}
        names |= {column: name for column, name in plain.items() if name in (SECOND_VELOCITY, SECOND_ERROR)}

    columns: dict[str, Array] = {}
    for column, name in names.items():
        if name in columns or name in (*LABELS, "bjd"):
            continue
        try:
            columns[name] = entries.numbers(column)
        except InputError:
            continue  # It holds words.
    return columns
