"""What a table marks as unknown or bad: placeholders, quality columns and a missing drift."""

import re
from dataclasses import replace

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._columns import Roles
from bayeshgrv.velocities._layouts import serval
from bayeshgrv.velocities._tables.table import VelocityTable

VERDICTS = {"accept": "not accepted by the pipeline", "drs_qc": "failed the pipeline's quality check"}
"""The columns in which a pipeline passes or fails each row, with the reason to leave a row out."""
_FAILED = ("false", "f", "0", "0.0", "no", "n")
_NINES = re.compile(r"(-9{2,}|\+?9{3,})(\.(0*|9+0*))?")
# Indices that are never negative, and for which the HIRES survey writes -1.
_INDEX = re.compile(r"s(_?(index|ind|val|value|hk|mw))?|h(_?(alpha|index|ind|val|value))?(_index)?")
_MINUS_ONE = re.compile(r"-1(\.0*)?")
# A value of all nines is a placeholder if it lies this many times the others' range away from them.
_FAR = 3.0


def without_placeholders(table: VelocityTable, roles: Roles, messages: Messages) -> VelocityTable:
    """Empty the entries that stand for "unknown", such as -9999999."""
    if table.relative_to_template:
        return table
    entries = table.entries
    found = {}
    for column, key in enumerate(table.keys):
        if column in (roles.time, roles.instrument, roles.star):
            continue
        is_other = column not in (roles.rv, roles.error)
        if rows := _placeholders(entries, column, is_index=bool(_INDEX.fullmatch(key)), is_other=is_other):
            found[column] = rows
    if not found:
        return table
    emptied = [list(row) for row in entries.rows]
    for column, rows in found.items():
        for row in rows:
            emptied[row][column] = ""
    counts = (f"{entries.rows[rows[0]][c]} in '{table.keys[c]}' ({len(rows)})" for c, rows in found.items())
    messages.note("placeholders", f"{table.name}: placeholders are taken as unknown: {listing(counts)}.")
    marks_missing = table.marks_missing or roles.error in found
    return replace(table, entries=replace(entries, rows=emptied), marks_missing=marks_missing)


def _placeholders(entries: TextTable, column: int, *, is_index: bool, is_other: bool) -> list[int]:
    """Return their rows. -1 can be one only in a column other than the velocities and errors."""
    texts = entries.text(column)
    nines = {text for text in set(texts) if _NINES.fullmatch(text)}
    minus_one = {text for text in set(texts) if is_other and _MINUS_ONE.fullmatch(text)}
    if not (nines or minus_one):
        return []
    try:
        values = entries.numbers(column)
    except InputError:
        return []  # It holds words.
    others = values[np.isfinite(values) & np.isin(texts, list(nines | minus_one), invert=True)]
    marks = {text for text in nines if _is_far(float(text), others)}
    are_measured = bool((others % 1).any())  # Among whole numbers, -1 is a label like any other.
    if np.all(others >= 0) and (is_index or (are_measured and _is_far(-1.0, others))):
        marks |= minus_one
    return [row for row, text in enumerate(texts) if text in marks]


def _is_far(value: float, others: Array) -> bool:
    """With few other values their range says little, so a placeholder must also be of another size."""
    if not others.size:
        return value < 0
    return bool(abs(value - np.median(others)) > max(_FAR * np.ptp(others), abs(value) / 2))


def row_flags(table: VelocityTable, rv: Array, error: Array, messages: Messages) -> Array:
    """Return the reason to leave out each row, and warn of those that have one."""
    entries = table.entries
    flag = np.array(table.flags or [""] * rv.size, dtype=object)
    for key, reason in VERDICTS.items():
        if (column := entries.find([key])) is not None:
            flag[[text.lower() in _FAILED for text in entries.text(column)]] = reason
    flag[np.isnan(rv) & (flag == "") & _lacks_drift(table)] = "no velocity, as the drift is missing"
    flag[np.isnan(rv) & (flag == "")] = "no velocity"
    if table.marks_missing:
        flag[np.isnan(error) & (flag == "")] = "no error"
    for reason in dict.fromkeys(flag[flag != ""]):
        flagged = flag == reason
        messages.warn(
            "rows-flagged",
            f"{table.name}: {flagged.sum()} of {rv.size} rows are left out ({reason}): "
            f"{entries.places(flagged)}.",
        )
    return flag


def warn_of_missing_drifts(table: VelocityTable, roles: Roles, usable: Array, messages: Messages) -> None:
    """Name the rows whose velocity SERVAL has corrected for a missing drift as if it were zero."""
    if not serval.recognises(table) and table.keys[roles.rv] != "rvc":
        return
    uncorrected = usable & _lacks_drift(table)
    if uncorrected.any():
        messages.warn(
            "drift-missing",
            f"{table.name}: the instrument's drift is missing in {uncorrected.sum()} of {usable.size} rows, "
            f"which are not corrected for it: {table.entries.places(uncorrected, 12)}.",
        )


def _lacks_drift(table: VelocityTable) -> Array:
    """Return True for the rows without a drift, if others have one."""
    entries = table.entries
    column = serval.DRIFT_COLUMN if serval.recognises(table) else entries.find(["drift"])
    if column is None:
        return np.zeros(len(entries.rows), dtype=bool)
    is_missing = np.array([text.lower() in parsing.MISSING for text in entries.text(column)])
    return is_missing & ~is_missing.all()
