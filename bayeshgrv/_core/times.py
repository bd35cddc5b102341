"""The time column of a table, as full Julian dates."""

import re

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import Notes
from bayeshgrv._core.tables import TextTable
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, Array

_NAMES = ("bjd", "bjd_tdb", "bmjd", "barymjd", "rjd", "jdb", "btjd", "bkjd", "hjd", "jd", "mjd", "time", "t")
_DATES = ("date", "date_obs", "datetime", "utc")
_ZEROS = {"mjd": MJD_ZERO, "btjd": 2_457_000.0, "bkjd": 2_454_833.0}
# JD - 2400000 from 1941 to 2132. Shorter counts of days have some other zero.
_REDUCED_DATES = (30_000, 100_000)
# As in "BJD - 2450000".
_SUBTRACTED = re.compile(r"(?:jd|time)\w*\)?\s*[-_]\s*(2,?4\d\d,?\d{3}(?:\.\d+)?)", re.IGNORECASE)


def find_time_column(table: TextTable) -> int | None:
    """Return the column whose name says that it holds times, barycentric ones first."""
    exact = table.find(_NAMES)
    if exact is not None:
        return exact
    loose = (i for i, key in enumerate(table.keys) if re.search(r"(^|_)([bhmr]*jd\d*|time)(_|$)", key))
    return next((i for i in loose if not table.keys[i].startswith("exp")), table.find(_DATES))


def read_times(table: TextTable, column: int, offset: float | None, notes: Notes) -> Array:
    """Read a column of times; `offset` is what the user says must be added to make full Julian dates."""
    where = f"{table.path.name}: times from {table.label(column)}"
    texts = table.text(column)
    if any(map(parsing.is_date, texts)):
        notes.info(f"{where} are calendar dates, taken as they are, with no barycentric correction.")
        return np.array([_date(table, row, column) for row in range(len(texts))])
    if any(re.search(r"\d[-/:]\w+[-/:]\d|\d\.\d+\.\d", text) for text in texts[:20]):
        raise table.fault(0, column, "is an ambiguous date; write dates as 2019-08-01T12:00:00")
    values = table.numbers(column)
    finite = values[np.isfinite(values)]
    if finite.size and finite.min() < RJD_ZERO < finite.max():
        raise table.fault(int(np.nanargmin(values)), column, "is not a full Julian date, as other rows are")
    if not finite.size or finite.min() > RJD_ZERO:
        notes.info(f"{where}, as full Julian dates.")
        return values
    if offset is None:
        offset = _stated_zero(table, column)
    name = table.names[column].lower() if table.names else ""
    if offset is None and _REDUCED_DATES[0] < np.median(finite) < _REDUCED_DATES[1]:
        offset = RJD_ZERO
        if "jd" not in name:
            notes.warn(
                f"{where} are taken as JD - 2400000. If they are MJD, times of conjunction come out "
                "half a day early: give --time-offset 2400000.5."
            )
            return values + offset
    if offset is None:
        notes.warn(f"{where} have an unknown zero and are kept as they are; --time-offset sets it.")
        return values
    notes.info(f"{where}, plus {offset:.10g}{' (MJD)' if offset == MJD_ZERO else ''}.")
    return values + offset


def _stated_zero(table: TextTable, column: int) -> float | None:
    """Return the zero that the column's name or a comment states. A comment's MJD yields to a name's JD."""
    name = table.names[column].lower() if table.names else ""
    remarks = " ".join(table.comments).lower()
    for text in (name, remarks):
        if match := _SUBTRACTED.search(text):
            return float(match[1].replace(",", ""))
        for word, zero in _ZEROS.items():
            if word in text and (text is name or "jd" not in name):
                return zero
    return None


def _date(table: TextTable, row: int, column: int) -> float:
    text = table.rows[row][column]
    try:
        return float("nan") if text.lower() in parsing.MISSING else parsing.date_to_jd(text)
    except ValueError:
        raise table.fault(row, column, "is not a date like 2019-08-01T12:00:00") from None
