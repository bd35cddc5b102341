"""Which column of a velocity table is which."""

import re
from dataclasses import dataclass

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.tables import TextTable
from bayeshgrv._core.times import find_time_column

# These match a column's key: its name in lower case, without its unit.
_VELOCITY = re.compile(
    r"(^|_)(rvc?\d*|vel|mnvel|vrad|vr|radvel|velocity|velocities)(_|$)|^v(_(?!span|mag|sin)|$)"
)
_ERROR = re.compile(
    r"(^|_)(e|err\w*|unc\w*|sig|sigma|sd|std|svrad|erv|e_?vel|[ds]rv|rve|rverr\w*|velerr)(_|$)"
)
_GENERIC_ERROR = re.compile(
    r"e|err(or)?s?|unc(ertainty)?|sig(ma)?|sd|errvel|svrad|erv|evel|[ds]rv|rve|(rv|vel)err(or)?"
)
# The names that the errors of a column {} go by, the likeliest first.
_ERROR_SUFFIXES = ("{}_err", "{}_error", "{}_unc", "{}_uncertainty", "{}_sigma", "{}_sd", "{}_e")
_ERROR_PREFIXES = ("e_{}", "err_{}", "error_{}", "sig_{}", "sigma_{}", "s{}", "s_{}", "e{}")
_ERROR_FORMS = (*_ERROR_SUFFIXES, *_ERROR_PREFIXES, "{}err")
_NOT_THE_STARS = re.compile("bary|drift|berv")
_INSTRUMENTS = ("instrument", "tel", "inst", "ins", "telescope", "spectrograph", "ins_name", "instr")


@dataclass(frozen=True)
class ColumnChoices:
    """What a user has said about a table's columns, by name or by number from 1."""

    time: str | None = None
    rv: str | None = None
    error: str | None = None


@dataclass(frozen=True)
class Roles:
    """The column of each role, counted from 0."""

    time: int
    rv: int
    error: int
    instrument: int | None


def find_roles(table: TextTable, choices: ColumnChoices) -> Roles:
    """Assign the columns, or stop where there is doubt and name the option that settles it."""
    if table.width < 3:
        raise InputError(f"{table.path}: {table.width} columns, but time, velocity and error are needed.")
    time, rv, error = (
        None if name is None else table.choose(name) for name in (choices.time, choices.rv, choices.error)
    )
    if table.names:
        rv = _velocity_column(table) if rv is None else rv
        time = find_time_column(table) if time is None else time
        if error is None and rv is not None:
            error = _velocity_error_column(table, rv)
        instrument = table.find(_INSTRUMENTS)
    else:
        # The columns of numbers that the user has not claimed are time, velocity and error, in that order.
        words = [column for column in range(table.width) if _holds_words(table, column)]
        numbers = [c for c in range(table.width) if c not in words and not _is_row_number(table, c)]
        unclaimed = iter([column for column in numbers if column not in (time, rv, error)])
        time, rv, error = (
            next(unclaimed, None) if column is None else column for column in (time, rv, error)
        )
        instrument = next((column for column in words if _repeats(table, column)), None)

    if time is None:
        raise _unrecognised(table, "time", "--time-column")
    if rv is None:
        raise _unrecognised(table, "velocity", "--rv-column")
    if error is None:
        raise _unrecognised(table, "error", "--error-column")
    if len({time, rv, error}) < 3:
        raise InputError(f"{table.path}: time, velocity and error must be three different columns.")
    return Roles(time=time, rv=rv, error=error, instrument=instrument)


def _unrecognised(table: TextTable, role: str, option: str) -> InputError:
    columns = listing(table.names or range(1, table.width + 1), 12)
    return InputError(
        f"{table.path}: no {role} column was recognised among {columns}. Name it with {option}."
    )


def error_column(table: TextTable, column: int) -> int | None:
    """Return the column that holds another's errors, by the usual ways to name it."""
    key = table.keys[column]
    names = [form.format(key) for form in _ERROR_FORMS]
    names += [re.sub(r"^r?v_", "e_", key), re.sub(r"^(rv|vel)_", r"\1_err_", key)]
    return table.find(name for name in names if name != key)


def _velocity_error_column(table: TextTable, rv: int) -> int | None:
    """Take the column named after the velocity's, or else the only one that could hold its errors."""
    named = error_column(table, rv)
    if named is not None:
        return named
    candidates = [
        column
        for column, key in enumerate(table.keys)
        if _GENERIC_ERROR.fullmatch(key) or (_ERROR.search(key) and _VELOCITY.search(key))
    ]
    return candidates[0] if len(candidates) == 1 else None


def _repeats(table: TextTable, column: int) -> bool:
    """Tell whether a column's values come twice each on average, as labels do and file names do not."""
    return 2 * len(set(table.text(column))) <= len(table.rows)


def _holds_words(table: TextTable, column: int) -> bool:
    return not any(map(parsing.is_value, table.text(column)[:50]))


def _is_row_number(table: TextTable, column: int) -> bool:
    """Tell whether a spare first column only counts the rows, from 0 or from 1."""
    if column != 0 or table.width <= 3:
        return False
    texts = table.text(column)
    return any(texts == [str(first + row) for row in range(len(texts))] for first in (0, 1))


def _velocity_column(table: TextTable) -> int | None:
    """Find the velocities by their name, or else by a unit of speed and a column of errors."""
    keys = table.keys
    if "svrad" in keys and keys.count("vrad") == 1:
        return keys.index("vrad")  # An .rdb table, whose other velocities are by-products.
    numeric = [c for c, key in enumerate(keys) if not _ERROR.search(key) and not _holds_words(table, c)]
    candidates = [c for c in numeric if _VELOCITY.search(keys[c]) and not _NOT_THE_STARS.search(keys[c])]
    if not candidates:
        speeds = [c for c in numeric if parsing.speed_units(table.names[c])]
        candidates = [c for c in speeds if error_column(table, c) is not None]
    if not candidates:
        # A column that is named as velocities but holds none is taken, so that its first entry is reported.
        candidates = [c for c, key in enumerate(keys) if _VELOCITY.fullmatch(key)]
    if len(candidates) > 1:
        names = listing(map(table.label, candidates), 8)
        raise InputError(
            f"{table.path}: several columns hold velocities: {names}. Choose one with --rv-column."
        )
    return candidates[0] if candidates else None
