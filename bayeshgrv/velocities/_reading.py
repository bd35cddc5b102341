"""Velocities from tables, as their authors saved them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayeshgrv._core.files import PathLike
from bayeshgrv._core.messages import Messages
from bayeshgrv.velocities._columns import ColumnChoices, choices_by_table, find_roles
from bayeshgrv.velocities._groups import names_from_files
from bayeshgrv.velocities._joining import joined_velocities
from bayeshgrv.velocities._layouts import with_layout
from bayeshgrv.velocities._opening import named_inputs, open_table
from bayeshgrv.velocities._options import Option, parse_option
from bayeshgrv.velocities._quality import without_placeholders
from bayeshgrv.velocities._rows import read_rows
from bayeshgrv.velocities._series.velocities import Velocities
from bayeshgrv.velocities._stars import of_one_star
from bayeshgrv.velocities._tables.table import VelocityTable
from bayeshgrv.velocities._times import times_by_table
from bayeshgrv.velocities._units.deciding import in_m_s

ForFiles = str | float | Sequence[str | float] | Mapping[Any, Any] | None
"""One value for all files, a dictionary of values by file, or a list in which some are "FILE=VALUE"."""


def read_velocities(
    paths: PathLike | Sequence[PathLike] | Any,
    *,
    rv_unit: ForFiles = None,
    rv_column: ForFiles = None,
    error_column: ForFiles = None,
    time_column: ForFiles = None,
    time_offset: ForFiles = None,
    instrument_column: ForFiles = None,
    star: ForFiles = None,
    table: ForFiles = None,
    known_changes: bool = True,
) -> Velocities:
    """Read velocity tables, or the rvs.csv in a folder from `measure`.

    Each file is one instrument, unless a column says otherwise. What was assumed is logged, and kept in
    the result's `notes`. Where a column or unit is ambiguous, the error names the option that resolves it.

    Each option but the last may be a dictionary by file, as `rv_unit={"old.csv": "km/s"}`. Tables in memory
    go by "table 1", "table 2" and so on. A value for all files applies only to those that need it.

    Args:
        paths: One or more files in any format that the manual lists, astropy tables or pandas DataFrames.
        rv_unit: "m/s", "km/s" or "cm/s", for tables that do not state it.
        rv_column: The name of the velocity column, or its number from 1.
        error_column: Likewise, for its errors.
        time_column: Likewise, for the times.
        time_offset: Days to add to times that are not full Julian dates, such as 2454833.
        instrument_column: The column that names the instruments, or "none".
        star: The star to take from a table of several; a list, if it has several names.
        table: The sheet, extension or table to take from a file of several, by name or by number from 1.
        known_changes: Whether to start a new offset at each known upgrade of an instrument.

    Returns:
        The rows of all the tables in order of time, with times in days and velocities in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> from pathlib import Path
        >>> _ = Path("star.csv").write_text("bjd,rv [km/s],rv_err [km/s]\\n2460000.5,0.012,0.001")
        >>> print(bh.read_velocities("star.csv").rv)
        [12.]
    """
    inputs = named_inputs(paths)
    messages = Messages()

    def option(flag: str, given: ForFiles) -> Option:
        return parse_option(flag, given, [path for path, _ in inputs])

    column_options = (
        time_option := option("--time-column", time_column),
        option("--rv-column", rv_column),
        option("--error-column", error_column),
        option("--instrument-column", instrument_column),
    )
    table_option = option("--table", table)
    tables = [
        open_table(path, in_memory, wanted=table_option.value(index), time_column=time_option.value(index))
        for index, (path, in_memory) in enumerate(inputs)
    ]
    by_option = [choices_by_table(column_option, tables, messages) for column_option in column_options]
    choices = [ColumnChoices(*of_table) for of_table in zip(*by_option, strict=True)]
    tables = of_one_star(tables, option("--star", star), [one.instrument for one in choices], messages)

    tables = [_described(one, messages) for one in tables]
    roles = [find_roles(*pair, messages) for pair in zip(tables, choices, strict=True)]
    tables = [without_placeholders(*pair, messages) for pair in zip(tables, roles, strict=True)]
    times = times_by_table(tables, roles, option("--time-offset", _in_days(time_offset)), messages)
    file_labels = names_from_files([one.entries.path for one in tables])
    rows = [
        read_rows(
            tables[index],
            roles[index],
            times[index],
            file_label=file_labels[index],
            known_changes=known_changes,
            instruments_are_stated=choices[index].instrument is not None,
            messages=messages,
        )
        for index in range(len(tables))
    ]
    rows = in_m_s(tables, roles, rows, option("--rv-unit", rv_unit), messages)
    return joined_velocities(tables, rows, messages)


DEFAULT_OPTIONS: dict[str, Any] = dict(read_velocities.__kwdefaults__ or {})


def _in_days(time_offset: Any) -> Any:
    return time_offset.to_value("d") if hasattr(time_offset, "to_value") else time_offset


def _described(table: VelocityTable, messages: Messages) -> VelocityTable:
    """Add what its layout knows to a table of one star, whose rows are now few enough to split at once."""
    table = with_layout(replace(table, entries=table.entries.only(range(len(table.entries.rows)))))
    messages.add(*table.messages)
    return table
