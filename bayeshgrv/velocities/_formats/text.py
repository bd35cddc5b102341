"""Plain delimited text. Between spaces, a name of several words must not shift the columns."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bayeshgrv._core import parsing
from bayeshgrv._core.delimited import COMMENT, comment_text, delimiter_of, parse_table, split
from bayeshgrv._core.headers import numeric_columns
from bayeshgrv._core.tables import TextTable
from bayeshgrv.velocities._names import (
    INSTRUMENT,
    MAYBE_INSTRUMENT,
    MAYBE_STAR,
    STAR,
    is_time,
    is_velocity,
    names_velocities,
)
from bayeshgrv.velocities._table import TableFile, VelocityTable

# Names of several words, and what a header may have before its first.
_PHRASES = re.compile(
    r"""(?: (?:\w*jd\w*|time) \s* - \s* 2\d{6}(?:\.\d+)?
          | (?:(?:barycentric|heliocentric|modified|reduced)\s)? julian\s(?:date|day)
          | (?:radial\s velocity | rv | velocity | vel\.?) \s (?:err\w*\.?|unc\w*\.?|sigma) \b
          | radial\s velocity | (?:s|h-?alpha)\s(?:index|value)
        )""",
    re.IGNORECASE | re.VERBOSE,
)
_PREAMBLE = re.compile(r"^(columns?|cols?|format|fields)\s*(are)?\s*[:=]\s*", re.IGNORECASE)
_DAYS = re.compile(r"\d{3,}\.\d+|\d{4}-\d\d-\d\d.*")
_COUNTERS = ("", "n", "no", "nr", "num", "number", "i", "id", "idx", "index", "seq", "row", "epoch", "night")
_MOST_LINES_ABOVE = 500


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table, with the header that fits its columns."""
    lines = _with_labels_quoted(file.lines, file.time_number)
    entries = _with_index_column(parse_table(lines, file.path))
    if names_velocities(entries.names) and not _is_sentence(entries.names):
        return [VelocityTable(entries)]

    above = [line for line in lines[: entries.line_numbers[0] - 1][-_MOST_LINES_ABOVE:] if line.strip()]
    for line in reversed(above):
        for names in _splittings(line):
            named = _with_index_column(replace(entries, names=names))
            if len(named.names) == entries.width and _names_its_numbers(named) and not _is_sentence(names):
                return [VelocityTable(named)]
    is_prose = _is_sentence(entries.names) or not any(map(_is_known_name, entries.names))
    if is_prose and all(map(COMMENT.match, above)):
        entries = replace(entries, names=[])  # A comment that happens to have a word for each column.
    return [VelocityTable(entries, unmatched_header="" if entries.names else _likely_header(entries, above))]


def _is_known_name(name: str) -> bool:
    return is_time(name) or is_velocity(name) or parsing.column_key(name) in ("error", "err", "sigma")


def _splittings(line: str) -> Iterator[list[str]]:
    """Yield the ways to take a line as names: by a delimiter, by runs of spaces, by words and phrases."""
    text = _PREAMBLE.sub("", comment_text(line) if COMMENT.match(line) else line.strip())
    if re.search("[=:]", text):
        return
    for separator in (r"\s*\t\s*", r"\s*[,;|]\s*", r"\s{2,}|\t"):
        yield [name.strip('"') for name in re.split(separator, text.strip(",;| \t"))]
    yield split(text, " ")
    with_phrases = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", "\0"), text)
    yield [name.replace("\0", " ") for name in split(with_phrases, " ")]


def _is_sentence(words: list[str]) -> bool:
    return not {"and", "are", "in", "is", "of", "the", "from", "for"}.isdisjoint(words)


def _names_its_numbers(entries: TextTable) -> bool:
    return names_velocities([entries.names[c] for c in numeric_columns(entries.rows, entries.width)])


def _with_index_column(entries: TextTable) -> TextTable:
    """pandas and R leave out the name of the column that numbers the rows, which would shift the others."""
    names = entries.names[:-1] if entries.names[-1:] == [""] else entries.names
    if not names or len(names) != entries.width - 1 or parsing.column_key(names[0]) in _COUNTERS:
        return entries
    first_rows = entries.rows[:100]
    index = [row[0] for row in first_rows]
    counts_rows = all(map(str.isdecimal, index)) and len(set(index)) == len(index)
    is_shifted = counts_rows and all(row[-1] for row in first_rows) and max(map(len, index)) < 5
    return replace(entries, names=["", *names]) if is_shifted else entries


def _likely_header(entries: TextTable, above: list[str]) -> str:
    """Return a line that looks like names. A comment counts only if the columns could be in another order."""
    is_wide = len(numeric_columns(entries.rows, entries.width)) > 3
    for line in reversed(above):
        words = re.findall(r"\w+", line)
        is_setting = re.search("[=:]", _PREAMBLE.sub("", comment_text(line)))
        names_both = names_velocities(words) and not is_setting
        if COMMENT.match(line):
            is_header = is_wide and names_both
        else:
            is_header = names_both or (is_wide and len(words) >= entries.width and not is_setting)
        if is_header:
            return line.strip()
    return ""


def _with_labels_quoted(lines: list[str], time_number: int | None) -> list[str]:
    """Quote the stars and instruments that have a space in their names, in a table between spaces."""
    body = [n for n, line in enumerate(lines) if line.strip() and not COMMENT.match(line)]
    last_lines = [lines[n] for n in body[-40:]]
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
        if not all(map(parsing.is_value, words)) and not any("." in word for word in words[:1]):
            cells = [*cells[:column], f'"{" ".join(words)}"', *cells[column + spare + 1 :]]
    return cells
