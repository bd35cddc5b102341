"""Between spaces, a star or an instrument whose name has several words must not shift the columns."""

import re

from bayeshgrv._core import parsing
from bayeshgrv._core.text.delimited import COMMENT, ROWS_FOR_DELIMITER, comment_text, delimiter_of, split
from bayeshgrv.velocities._tables.names import (
    INSTRUMENT,
    MAYBE_INSTRUMENT,
    MAYBE_STAR,
    STAR,
    is_time,
    names_velocities,
)

_DAYS = re.compile(r"\d{3,}\.\d+|\d{4}-\d\d-\d\d.*")


def with_labels_quoted(lines: list[str], time_number: int | None) -> list[str]:
    """Quote such names, in the columns that the header calls stars or instruments."""
    body = [n for n, line in enumerate(lines) if line.strip() and not COMMENT.match(line)]
    last_lines = [lines[n] for n in body[-ROWS_FOR_DELIMITER:]]
    if not body or any("\t" in line for line in last_lines):
        return lines
    first_row = next((n for n in body if any(map(_DAYS.fullmatch, lines[n].split()))), 0)
    headers = (split(comment_text(line), " ") for line in reversed(lines[:first_row]))
    names = next((names for names in headers if names_velocities(names)), [])
    label_names = (STAR, MAYBE_STAR, INSTRUMENT, MAYBE_INSTRUMENT)
    keys = [parsing.column_key(name) for name in names]
    labels = [c for c, key in enumerate(keys) if any(pattern.fullmatch(key) for pattern in label_names)]
    if not labels or delimiter_of(last_lines) != " ":
        return lines
    time = next(column for column, name in enumerate(names) if is_time(name))
    if time_number is not None and time_number > time + 1 and not any(map(is_time, names[time + 1 :])):
        return lines  # The user has counted each word as a column.

    quoted = list(lines)
    for n in body:
        if n >= first_row and '"' not in lines[n] and len(cells := split(lines[n], " ")) > len(names):
            quoted[n] = " ".join(_with_labels_joined(cells, len(names), time, labels))
    return quoted


def _with_labels_joined(cells: list[str], width: int, time: int, labels: list[int]) -> list[str]:
    """Give a row's spare words to the label before its time, or to the one after, by where the time is."""
    days_at = next((place for place in range(time, len(cells)) if _DAYS.fullmatch(cells[place])), time)
    spare_before = min(days_at - time, len(cells) - width)
    spare_after = len(cells) - width - spare_before
    before = next((column for column in labels if column < time), None)
    after = next((column for column in labels if column > time), None)
    for column, spare in ((before, spare_before), (after, spare_after)):
        if column is None or not spare:
            continue
        words = cells[column : column + spare + 1]
        # A stray number is no part of a name, though 55 Cnc starts with one.
        if not all(map(parsing.is_value, words)) and "." not in words[0]:
            cells = [*cells[:column], f'"{" ".join(words)}"', *cells[column + spare + 1 :]]
    return cells
