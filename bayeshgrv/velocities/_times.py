"""The times of several tables: which of them --time-offset is for, and whether the dates can be true."""

import re

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages, note, warning
from bayeshgrv._core.text.times import Certainty, Zero, find_zero, read_times
from bayeshgrv._core.units import DAY, J2000, RJD_ZERO, YEAR, Array
from bayeshgrv.velocities._columns import Roles
from bayeshgrv.velocities._options import Option
from bayeshgrv.velocities._tables.table import VelocityTable

# From 1890, just after the first photographic velocities, to 2100.
_BELIEVABLE = (2_411_368.5, 2_488_069.5)
_IN_DAYS = {"s": 1 / DAY, "min": 1 / 1440, "h": 1 / 24, "hr": 1 / 24, "hours": 1 / 24}
_IN_YEARS = ("yr", "year", "years")


def times_by_table(
    tables: list[VelocityTable], roles_by_table: list[Roles], option: Option, messages: Messages
) -> list[Array]:
    """Return each table's times in days, as full Julian dates where their zero is known."""
    zeros = [
        None if _unit(table, roles.time) in _IN_YEARS else find_zero(table.entries, roles.time)
        for table, roles in zip(tables, roles_by_table, strict=True)
    ]
    offsets = _offsets(tables, zeros, option, messages)
    # Half a day changes no orbit, unless it moves one table against another.
    zero_matters = len(tables) > 1
    times = [
        _times(table, roles.time, offset, messages, zero_matters)
        for table, roles, offset in zip(tables, roles_by_table, offsets, strict=True)
    ]
    is_short = [bool(np.any(time < RJD_ZERO)) for time in times]
    if any(is_short) and not all(is_short):
        short = [table.name for table, lacks_zero in zip(tables, is_short, strict=True) if lacks_zero]
        raise InputError(
            f"Some tables have full Julian dates, but not {listing(short)}. "
            f"Give the days that each leaves out, often 2450000 or 2457000: --time-offset {short[0]}=DAYS."
        )
    return times


def _offsets(
    tables: list[VelocityTable], zeros: list[Zero | None], option: Option, messages: Messages
) -> list[float | None]:
    """A bare offset is for the tables that tell least of their zero, and overrules only a lone table."""
    offsets = [_days(option.for_file(index)) for index in range(len(tables))]
    bare = _days(option.for_all)
    open_zeros = {index: zero for index, zero in enumerate(zeros) if zero and offsets[index] is None}
    if bare is None or not open_zeros:
        return offsets
    least = min(zero.certainty for zero in open_zeros.values())
    is_for_nobody = least is Certainty.STATED and len(tables) > 1
    for index, zero in open_zeros.items():
        name = tables[index].name
        if zero.certainty is least and not is_for_nobody:
            offsets[index] = bare
        elif zero.days != bare:
            text = (
                f"--time-offset is not applied to {name}, whose times tell their own zero. "
                f"To overrule them, give --time-offset {name}={bare:.10g}."
            )
            messages.add(
                warning("option-unused", text) if is_for_nobody else note("option-not-for-file", text)
            )
    return offsets


def _days(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        days = float(text)
    except ValueError:
        days = np.nan
    if not np.isfinite(days):
        raise InputError(f"--time-offset takes a number of days, or FILE=DAYS for an input, not '{text}'.")
    return days


def _unit(table: VelocityTable, column: int) -> str:
    match = re.search(r"[\[(]\s*(\w+)\s*[\])]$", table.entries.names[column]) if table.entries.names else None
    return match[1].lower() if match else ""


def _times(
    table: VelocityTable, column: int, offset: float | None, messages: Messages, zero_matters: bool
) -> Array:
    entries, unit = table.entries, _unit(table, column)
    where = f"{table.name}: times from {entries.label(column)}"
    option = f"--time-offset {table.name}="
    if unit in _IN_YEARS:
        messages.warn(
            "time-in-years",
            f"{where} are taken as Julian years, which may differ from the author's by a day.",
        )
        return J2000 + (entries.numbers(column) - 2000) * YEAR
    if unit in _IN_DAYS:
        if offset is None:
            messages.warn(
                "time-zero-unknown",
                f"{where} are turned into days, and have an unknown zero; {option}DAYS sets it.",
            )
        return entries.numbers(column) * _IN_DAYS[unit] + (offset or 0.0)

    time = read_times(entries, column, offset, messages, option, zero_matters=zero_matters)
    dates = time[np.isfinite(time) & (time > RJD_ZERO)]
    if dates.size and not _BELIEVABLE[0] < np.median(dates) < _BELIEVABLE[1]:
        messages.warn(
            "time-zero-unlikely",
            f"{where} come out near {parsing.date_label(float(np.median(dates)))[:10]}, so their zero "
            f"is likely wrong; {option}DAYS sets it.",
        )
    return time
