"""The time column of a table, as full Julian dates."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.messages import Messages, note, warning
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, Array

_NAMES = ("bjd", "bjd_tdb", "bmjd", "barymjd", "rjd", "jdb", "btjd", "bkjd", "hjd", "jd", "mjd", "time", "t")
_DATES = ("date", "date_obs", "datetime", "utc")
_ZEROS = {r"mjd|modified (\w+ )?julian": MJD_ZERO, "btjd": 2_457_000.0, "bkjd": 2_454_833.0}
# JD - 2400000 from 1941 to 2132. Shorter counts of days have some other zero.
REDUCED_DATES = (30_000, 100_000)
FULL_DATES = (RJD_ZERO, 2_500_000)  # From 1858 to 2132.
_LARGE_ZERO = r"2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?"
# As in "BJD - 2450000". Where the text is about the column alone, "(-2450000)" or "2450000+" is enough.
_SUBTRACTED = re.compile(rf"(?:jd|time)\w*\)?\s*[-_]\s*({_LARGE_ZERO})")
_SUBTRACTED_ALONE = re.compile(rf"(?:[-–_]|minus)\s*({_LARGE_ZERO})|({_LARGE_ZERO})\s*\+")
_SUBTRACTED_FROM_MJD = re.compile(r"mjd\)?[\s(]*[-–_]\s*([45]\d{4}(?:\.\d+)?)(?!\d)")


class Certainty(IntEnum):
    """How well a table tells the zero of its times."""

    UNKNOWN = 0
    GUESSED = 1  # From their size alone, which fits MJD too.
    IMPLIED = 2  # From their size, and a name with JD in it.
    STATED = 3


class Zero(NamedTuple):
    """The days that must be added to make full Julian dates; None where they are unknown."""

    days: float | None
    certainty: Certainty


def find_time_column(table: TextTable) -> int | None:
    """Return the column whose name says that it holds times, barycentric ones first."""
    exact = table.find(_NAMES)
    if exact is not None:
        return exact
    loose = (i for i, key in enumerate(table.keys) if re.search(r"(^|_)([bhmr]*jd\d*|time)(_|$)", key))
    return next((i for i in loose if not table.keys[i].startswith("exp")), table.find(_DATES))


def read_times(
    table: TextTable,
    column: int,
    offset: float | None,
    messages: Messages,
    option: str = "--time-offset ",
    *,
    zero_matters: bool = True,
) -> Array:
    """Read a column of times.

    `offset` is what the user says must be added to make full Julian dates, and `option` how they can say it.
    Unless `zero_matters`, a zero that may be off by half a day is only noted.
    """
    where = f"{table.path.name}: times from {table.label(column)}"
    if _holds_dates(table, column):
        messages.note(
            "time-format", f"{where} are calendar dates, taken as they are, with no barycentric correction."
        )
        return np.array([_date(table, row, column) for row in range(len(table.rows))])
    zero = find_zero(table, column)
    values = table.numbers(column)
    if zero is None:
        messages.note("time-format", f"{where}, as full Julian dates.")
        return values
    days, certainty = zero if offset is None else Zero(offset, Certainty.STATED)
    if days is None:
        messages.warn(
            "time-zero-unknown",
            f"{where} have an unknown zero and are kept as they are; {option}DAYS sets it.",
        )
        return values
    if certainty is Certainty.GUESSED:
        text = (
            f"{where} are taken as JD - 2400000. If they are MJD, times of conjunction come out "
            f"half a day early: give {option}2400000.5."
        )
        messages.add(warning("time-zero-guessed", text) if zero_matters else note("time-zero-assumed", text))
    else:
        messages.note("time-format", f"{where}, plus {days:.10g}{' (MJD)' if days == MJD_ZERO else ''}.")
    return values + days


def find_zero(table: TextTable, column: int) -> Zero | None:
    """Return what a table tells of the zero of its times. Full Julian dates and calendar dates need none."""
    if _holds_dates(table, column):
        return None
    if any(re.search(r"\d[-/:]\w+[-/:]\d|\d\.\d+\.\d", text) for text in table.text(column)[:20]):
        raise table.fault(0, column, "is an ambiguous date; write dates as 2019-08-01T12:00:00")
    values = table.numbers(column)
    finite = values[np.isfinite(values)]
    if finite.size and finite.min() < RJD_ZERO < finite.max():
        raise table.fault(int(np.nanargmin(values)), column, "is not a full Julian date, as other rows are")
    if not finite.size or finite.min() > RJD_ZERO:
        return None
    name = table.names[column].lower() if table.names else ""
    about_column = f"{name} {table.description(column).lower()}"
    stated = _stated_zero(about_column, " ".join(table.comments).lower())
    if stated is not None:
        return Zero(stated, Certainty.STATED)
    if not REDUCED_DATES[0] < np.median(finite) < REDUCED_DATES[1]:
        return Zero(None, Certainty.UNKNOWN)
    if re.search(r"rjd|reduced julian", about_column):
        return Zero(RJD_ZERO, Certainty.STATED)
    return Zero(RJD_ZERO, Certainty.IMPLIED if re.search("jd|julian", about_column) else Certainty.GUESSED)


def _holds_dates(table: TextTable, column: int) -> bool:
    return any(map(parsing.is_date, table.text(column)))


def _stated_zero(about_column: str, comments: str) -> float | None:
    """Return the zero that a column's name or description states, or else a comment."""
    if match := _SUBTRACTED_ALONE.search(about_column):
        return float(re.sub("[, ]", "", match[1] or match[2]))
    if match := _SUBTRACTED_FROM_MJD.search(about_column):
        return MJD_ZERO + float(match[1])
    if (zero := _named_zero(about_column)) is not None:
        return zero
    if match := _SUBTRACTED.search(comments):
        return float(re.sub("[, ]", "", match[1]))
    return None if "jd" in about_column else _named_zero(comments)  # A comment's MJD yields to a name's JD.


def _named_zero(text: str) -> float | None:
    return next((zero for words, zero in _ZEROS.items() if re.search(words, text)), None)


def _date(table: TextTable, row: int, column: int) -> float:
    text = table.rows[row][column]
    try:
        return float("nan") if text.lower() in parsing.MISSING else parsing.date_to_jd(text)
    except ValueError:
        raise table.fault(row, column, "is not a date like 2019-08-01T12:00:00") from None
