"""Which star a table's rows are of, and choosing one among several."""

import difflib
import re
from collections import Counter
from dataclasses import replace

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.stars import are_different, is_catalogue, is_designation, plain_name
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import evenly_spread
from bayeshgrv.velocities._labels import (
    are_spectrographs,
    chosen_instrument_column,
    filled_down,
    holds_words,
    repeats,
)
from bayeshgrv.velocities._layouts import measured
from bayeshgrv.velocities._options import Option
from bayeshgrv.velocities._series.velocities import LABELS
from bayeshgrv.velocities._tables.names import INSTRUMENT, MAYBE_STAR, STAR
from bayeshgrv.velocities._tables.table import VelocityTable

_ROWS_FOR_CONTENT = 200


def of_one_star(
    tables: list[VelocityTable], option: Option, instrument_columns: list[str | None], messages: Messages
) -> list[VelocityTable]:
    """Keep the rows of the star that was asked for, and refuse a table that still has several."""
    names_by_table = [
        star_of_each_row(table, option.values(index), instrument_columns[index])
        for index, table in enumerate(tables)
    ]
    bare = set(map(plain_name, option.bare))
    is_found = any(plain_name(name) in bare for names in names_by_table for name in set(names))
    chosen = []
    for index, (table, names) in enumerate(zip(tables, names_by_table, strict=True)):
        wanted = option.values(index)
        is_single = len({plain_name(name) for name in set(names)}) <= 1
        # Another file's name for the star need not be this one's.
        is_for_another = is_found and not option.by_file[index] and is_single
        if not names:
            if wanted and not is_for_another:
                messages.warn(
                    "star-not-named",
                    f"{table.name} names no star, so --star chooses none of its rows; all are used.",
                )
            chosen.append(table)
        elif wanted and not is_for_another:
            chosen.append(_rows_of(table, names, wanted, messages))
        elif is_single:
            chosen.append(replace(table, star=names[0]))
        else:
            raise InputError(
                f"{table.entries.path}: the rows are of {len(set(names)):,} stars: {_counted(names)}. "
                "Choose one with --star NAME; repeat the option if several names mean one star. "
                "If they are instruments, name their column with --instrument-column."
            )
    _report_names(chosen, option, messages)
    return chosen


def _rows_of(table: VelocityTable, names: list[str], wanted: list[str], messages: Messages) -> VelocityTable:
    plain = {name: plain_name(name) for name in set(names)}
    plain_wanted = set(map(plain_name, wanted))
    rows = [row for row, name in enumerate(names) if plain[name] in plain_wanted]
    if not rows:
        near = difflib.get_close_matches(wanted[0], sorted(plain), n=3)
        hint = f" The nearest names are {listing(near)}." if near and len(plain) > 10 else ""
        raise InputError(
            f"{table.entries.path}: no row is of {listing(wanted)}. Its stars are {_counted(names)}.{hint} "
            f"For this file alone, give --star {table.name}=NAME."
        )
    if others := len(names) - len(rows):
        messages.note(
            "other-stars-skipped",
            f"{table.name}: took {len(rows):,} rows, and passed over {others:,} of other stars.",
        )
    return replace(table, entries=table.entries.only(rows), star=names[rows[0]])


def _counted(names: list[str]) -> str:
    return listing((f"{name or '(no name)'} ({count})" for name, count in Counter(names).most_common()), 10)


def _report_names(tables: list[VelocityTable], option: Option, messages: Messages) -> None:
    """Files often call one star by different catalogues' names, so only a sure difference is warned of."""
    stars = {plain_name(table.star): f"{table.star} in {table.name}" for table in tables if table.star}
    asked_for = {plain_name(name) for names in (option.bare, *option.by_file) for name in names}
    if are_different(stars) and not set(stars) <= asked_for:
        messages.warn(
            "different-stars",
            f"The tables name different stars, and are fitted as one: {listing(stars.values())}. Leave out "
            "any that is of another star.",
        )
    elif len(stars) > 1:
        messages.note("star-names-merged", f"Taken as names of one star: {listing(stars.values())}.")


def star_of_each_row(table: VelocityTable, wanted: list[str], instrument: str | None) -> list[str]:
    """Return nothing if it names no star. The column that the user calls the `instrument` holds none."""
    entries = table.entries
    if table.is_chosen:
        return [table.star] * len(entries.rows)
    column = find_star_column(entries, chosen_instrument_column(entries, instrument), wanted)
    # An rvs.csv is one series, though it may have kept the catalogue numbers of the tables behind it.
    if column is None or (measured.recognises(table) and not holds_words(entries, column)):
        return [table.star] * len(entries.rows) if table.star else []
    names = _names_in(entries, column)
    written = set(filter(None, names))
    return [written.pop()] * len(names) if len(written) == 1 else names


def _names_in(entries: TextTable, column: int) -> list[str]:
    """A catalogue's prefix may be the column's name."""
    names = filled_down(entries.text(column))
    if entries.names and is_catalogue(key := entries.keys[column]):
        return [f"{key.upper()} {name}" if name[:1].isdigit() else name for name in names]
    # Between spaces, the two words of HD 1 or 51 Peg fall into two columns.
    may_be_split = not entries.names or STAR.fullmatch(entries.keys[column])
    words = entries.rows[0][column : column + 2]
    if may_be_split and len(words) == 2 and "." not in words[1] and is_designation(" ".join(words)):
        return [" ".join(pair) for pair in zip(names, entries.text(column + 1), strict=True)]
    return names


def find_star_column(entries: TextTable, instrument: int | None, wanted: list[str]) -> int | None:
    """Find the stars by a column's name, or else by what it holds. Of several, take one that has `wanted`."""
    keys = entries.keys_or_blanks
    sample = entries.only(evenly_spread(len(entries.rows), _ROWS_FOR_CONTENT))
    values = {
        column: set(filter(None, _names_in(sample, column)))
        for column, key in enumerate(keys)
        if column != instrument and key not in LABELS and not INSTRUMENT.fullmatch(key)
    }
    free = [column for column in values if values[column]]
    named = [c for c in free if STAR.fullmatch(keys[c])]
    maybe = [c for c in free if MAYBE_STAR.fullmatch(keys[c]) and not are_spectrographs(values[c])]
    # A "name" that differs in every row is the spectrum's.
    repeating = [c for c in maybe if repeats(_names_in(entries, c))]
    designated = [c for c in free if 2 * sum(map(is_designation, values[c])) > len(values[c])]
    # Beside a column with one catalogue number, other numbers are what the observers called that star.
    sole = [c for c in designated if len(designated) > 1 and len(set(map(plain_name, values[c]))) == 1]
    candidates = list(dict.fromkeys([*sole, *named, *repeating, *designated]))

    # The user's name for the star can show a column that nothing else does.
    without_decimals = [c for c in free if not any(re.fullmatch(r"-?\d*\.\d+", text) for text in values[c])]
    plain_wanted = set(map(plain_name, wanted))
    for column in (candidates or without_decimals) if wanted else ():
        if not plain_wanted.isdisjoint(map(plain_name, set(_names_in(entries, column)))):
            return column
    return candidates[0] if candidates else None
