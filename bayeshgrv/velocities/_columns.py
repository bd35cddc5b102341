"""Which column of a velocity table is which."""

import re
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.text.times import FULL_DATES, REDUCED_DATES, find_time_column
from bayeshgrv.velocities._labels import chosen_instrument_column, find_instrument_column, holds_words
from bayeshgrv.velocities._options import Option
from bayeshgrv.velocities._series.velocities import SECOND_VELOCITY
from bayeshgrv.velocities._stars import find_star_column
from bayeshgrv.velocities._tables.names import (
    ERROR,
    GENERIC_ERROR,
    NOT_THE_STARS,
    RARE_VELOCITY,
    VELOCITY,
    is_time,
    plain_column_name,
)
from bayeshgrv.velocities._tables.table import VelocityTable

# The names that the errors of a column {} go by, the likeliest first.
_ERROR_SUFFIXES = ("{}_err", "{}_error", "{}_unc", "{}_uncertainty", "{}_sigma", "{}_sd", "{}_e")
_ERROR_PREFIXES = ("e_{}", "err_{}", "error_{}", "sig_{}", "sigma_{}", "s{}", "s_{}", "e{}")
_ERROR_FORMS = (*_ERROR_SUFFIXES, *_ERROR_PREFIXES, "{}err")


@dataclass(frozen=True)
class ColumnChoices:
    """What a user has said about one table's columns, by name or by number from 1."""

    time: str | None = None
    rv: str | None = None
    error: str | None = None
    instrument: str | None = None


@dataclass(frozen=True)
class Roles:
    """The column of each role, counted from 0."""

    time: int
    rv: int
    error: int
    instrument: int | None
    star: int | None

    @property
    def taken(self) -> set[int | None]:
        """All of them."""
        return {self.time, self.rv, self.error, self.instrument, self.star}


def choices_by_table(option: Option, tables: list[VelocityTable], messages: Messages) -> list[str | None]:
    """Give each table its own choice, or else the bare one if it has that column or no table has."""
    bare = option.for_all
    has_it = [bare is not None and table.entries.named(bare) is not None for table in tables]
    choices = []
    for index, table in enumerate(tables):
        choice = option.for_file(index)
        if choice is None and any(has_it) and not has_it[index]:
            messages.note(
                "option-not-for-file",
                f"{table.name} has no column '{bare}', so {option.flag} does not apply to it.",
            )
        elif choice is None:
            choice = bare
        choices.append(choice)
    return choices


def find_roles(table: VelocityTable, choices: ColumnChoices, messages: Messages) -> Roles:
    """Assign the columns, or stop where one is ambiguous and name the option that resolves it."""
    entries = table.entries
    if entries.width < 3:
        _refuse_errors_in_cells(entries)
        raise InputError(
            f"{entries.path}: {entries.width} columns, but time, velocity and error are needed. Add a column "
            "of errors, or write each velocity with its error, as 12.3 ± 1.0."
        )
    time, rv, error = (
        None if name is None else entries.choose(name) for name in (choices.time, choices.rv, choices.error)
    )
    instrument = chosen_instrument_column(entries, choices.instrument)
    if entries.names:
        rv = table.rv_column if rv is None else rv
        rv = _velocity_column(entries) if rv is None else rv
        time = _time_column(entries, rv) if time is None else time
        if error is None and rv is not None:
            error = _velocity_error_column(entries, rv)
    else:
        if table.unmatched_header and None in (time, rv, error):
            messages.warn(
                "header-unmatched",
                f"{table.name}: the header '{table.unmatched_header[:80]}' cannot be matched to the "
                f"{entries.width} columns, so they are taken by their order. Put two spaces between the "
                "names, or give the numbers with --time-column, --rv-column and --error-column.",
            )
        # The columns of numbers that the user has not named are time, velocity and error, in that order.
        numbers = _columns_of_numbers(entries)
        unnamed = iter([column for column in numbers if column not in (time, rv, error, instrument)])
        time, rv, error = (next(unnamed, None) if column is None else column for column in (time, rv, error))

    if time is None:
        raise _unrecognised(entries, "time", "--time-column")
    if rv is None:
        raise _unrecognised(entries, "velocity", "--rv-column")
    if error is None:
        _refuse_errors_in_cells(entries)
        raise _unrecognised(entries, "error", "--error-column")
    if len({time, rv, error}) < 3 or instrument in (time, rv, error):
        raise InputError(
            f"{entries.path}: time, velocity, error and instrument must be different columns. Check the "
            "options that name them."
        )
    if _holds_days(entries, error):
        raise InputError(
            f"{entries.path}: {entries.label(error)} was taken for the errors, but holds Julian dates. "
            "Name the columns with --time-column, --rv-column and --error-column."
        )
    star = find_star_column(entries, instrument, [table.star] if table.star else [])
    if choices.instrument is None:
        instrument = find_instrument_column(table, taken={time, rv, error, star})
    return Roles(time=time, rv=rv, error=error, instrument=instrument, star=star)


def _refuse_errors_in_cells(table: TextTable) -> None:
    """Errors that seem to be missing may be written in a way that is not read."""
    for column, entry in enumerate(table.rows[0]):
        if problem := parsing.error_notation_fault(entry):
            raise table.fault(0, column, problem)


def _unrecognised(table: TextTable, role: str, option: str) -> InputError:
    columns = listing(table.names or range(1, table.width + 1), 12)
    return InputError(
        f"{table.path}: no {role} column was recognised among {columns}. "
        f"Name it with {option} {table.path.name}=NAME."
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
        if column != rv and (GENERIC_ERROR.fullmatch(key) or (ERROR.search(key) and VELOCITY.search(key)))
    ]
    if len(candidates) == 1:
        return candidates[0]
    # Journals put a bare "Error" or "±" after each column that has one.
    following = rv + 1
    if following == table.width:
        return None
    is_bare = GENERIC_ERROR.fullmatch(table.keys[following]) or table.names[following].startswith(
        ("±", "+/-")
    )
    is_described = re.search("uncertaint|error", table.description(following).lower())
    return following if is_bare or is_described else None


def _velocity_column(table: TextTable) -> int | None:
    """Find the velocities by their name, or else by a unit of speed and a column of errors."""
    keys, plain_names = table.keys, [plain_column_name(name) for name in table.names]
    if SECOND_VELOCITY in plain_names and "rv_m_s" in plain_names:
        return plain_names.index("rv_m_s")  # A binary, whose second star is read beside the first.
    if "svrad" in keys and keys.count("vrad") == 1:
        return keys.index("vrad")  # An .rdb table, whose other velocities are by-products.
    # dRV is a differential velocity if it has errors, and else an error itself.
    values = [c for c, key in enumerate(keys) if not ERROR.search(key) or f"e_{key}" in keys]
    numeric = [c for c in values if not holds_words(table, c)]
    of_the_star = [c for c in numeric if not NOT_THE_STARS.search(keys[c]) and not _is_magnitude(table, c)]
    speeds = [c for c in numeric if parsing.speed_units(table.names[c])]
    candidates = (
        [c for c in of_the_star if VELOCITY.search(keys[c])]
        or [c for c in of_the_star if RARE_VELOCITY.search(keys[c])]
        or [c for c in speeds if error_column(table, c) is not None]
        or [c for c in numeric if VELOCITY.search(keys[c]) and not re.search("bary|drift|berv", keys[c])]
        # A column that is named as velocities but holds none is taken, so that its first entry is reported.
        or [c for c, key in enumerate(keys) if VELOCITY.fullmatch(key)]
    )
    if len(candidates) > 1:
        names = listing(map(table.label, candidates), 8)
        raise InputError(
            f"{table.path}: several columns hold velocities: {names}. "
            f"Choose one with --rv-column {table.path.name}=NAME."
        )
    return candidates[0] if candidates else None


def _is_magnitude(table: TextTable, column: int) -> bool:
    return table.names[column].endswith(("[mag]", "(mag)"))


def _time_column(table: TextTable, rv: int | None) -> int | None:
    """Find the times by a usual name, by JD in a name or description, or by their size."""
    usual = find_time_column(table)
    # A calendar date beside a Julian date seldom has the hour.
    if usual is not None and not any(parsing.is_date(row[usual]) for row in table.rows[:50]):
        return usual
    others = [c for c in range(table.width) if c not in (usual, rv) and not ERROR.search(table.keys[c])]
    numeric = [column for column in others if not holds_words(table, column)]
    about = {column: f"{table.names[column]} {table.description(column)}".lower() for column in numeric}
    julian = [column for column in numeric if re.search(r"jd|julian|time\.epoch", about[column])]
    if julian or usual is not None:
        return julian[0] if julian else usual
    candidates = [column for column in numeric if _holds_days(table, column, full=True)]
    candidates = candidates or [column for column in numeric if is_time(table.names[column])]
    return candidates[0] if len(candidates) == 1 else None


def _columns_of_numbers(table: TextTable) -> list[int]:
    """List a headerless table's columns of numbers, without those that only number its rows or its star."""
    numbers = [column for column in range(table.width) if not holds_words(table, column)]
    for place, column in enumerate(numbers[:-2]):
        if _holds_days(table, column):
            return numbers[place:]
        texts = table.text(column)
        if not all(map(str.isdecimal, texts)) and len(set(texts)) > 1:
            break
    return [column for column in numbers if not _is_row_number(table, column)]


def _is_row_number(table: TextTable, column: int) -> bool:
    """Tell whether a spare first column only counts the rows, from 0 or from 1."""
    if column != 0 or table.width <= 3:
        return False
    texts = table.text(column)
    return any(texts == [str(first + row) for row in range(len(texts))] for first in (0, 1))


def _holds_days(table: TextTable, column: int, *, full: bool = False) -> bool:
    """Tell whether a column holds Julian dates. Shortened ones need decimals, unlike a star's number."""
    try:
        values = table.numbers(column)
    except InputError:
        return False
    values = values[np.isfinite(values)]
    if not values.size:
        return False
    if FULL_DATES[0] < values.min() and values.max() < FULL_DATES[1]:
        return True
    is_reduced = REDUCED_DATES[0] < values.min() and values.max() < REDUCED_DATES[1]
    return not full and is_reduced and bool((values % 1).any())
