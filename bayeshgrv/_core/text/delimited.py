"""Text tables as people save them: any delimiter, with or without titles, names and unit rows."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.decoding import read_text
from bayeshgrv._core.text.headers import (
    NoNumbersError,
    find_names,
    first_data_row,
    is_ruled_line,
    names_around_signs,
    padded,
)
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import evenly_spread

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #VALUE!, starts with # but is no comment.
COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)")
_DATE_AND_HOUR = re.compile(r" (?=\d\d:\d\d)(?<=\d{4}-\d\d-\d\d )")
_CELL = re.compile(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])]+)?')
_ERROR_OF_VALUE = re.compile(r"(?<=\d)(?: *(?:±|\+/?-|\\pm) *\d+(?:[.,]\d+)?| +\+[\d.]+ +-[\d.]+)")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}\b)")
# The last rows decide the delimiter, since the first may be titles.
ROWS_FOR_DELIMITER = 40
# A longer table is split row by row as it is used, and so many of its rows decide its width.
_MOST_ROWS_AT_ONCE = 10_000


def read_table(path: Path, *, header_has: Sequence[str] = ()) -> TextTable:
    """Read a text file as a table. One of words alone is known by a header that has one of these names."""
    lines = read_text(path).split("\n")
    try:
        return parse_table(lines, path)
    except NoNumbersError:
        if table := table_under_header(lines, path, header_has):
            return table
        raise


def table_under_header(lines: list[str], path: Path, header_has: Sequence[str]) -> TextTable | None:
    """Take all rows below the first line that has one of these names, whether or not they hold numbers."""
    comments, body = _comments_and_body(lines)
    for line, text in body.items():
        for delimiter in sorted(_DELIMITERS, key=lambda delimiter: delimiter not in text):
            names = split(text, delimiter)
            if any(parsing.column_key(name) in header_has for name in names):
                rows = {n: split(row, delimiter) for n, row in body.items() if n > line}
                rows = {n: row for n, row in rows.items() if row != names and not is_ruled_line(row)}
                if not rows or any(any(row[len(names) :]) for row in rows.values()):
                    return None
                entries = [padded(row, len(names)) for row in rows.values()]
                return TextTable(path, names, entries, list(rows), list(comments.values()))
    return None


def parse_table(lines: list[str], path: Path) -> TextTable:
    """Find the delimiter, the header and the rows in the lines of a file."""
    comments, body = _comments_and_body(lines)
    if not body:
        raise InputError(
            f"{path}: the file has no rows of data. Check that it is the right file, and was saved whole."
        )
    try:
        return _parsed(comments, body, path)
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}). Save it as CSV.") from None


def delimiter_of(lines: list[str]) -> str:
    """Return the delimiter that suits a table's last lines."""
    # The spaces within a cell such as 12.3 ± 1.0 must not count as delimiters.
    last_lines = [_ERROR_OF_VALUE.sub("", line) for line in lines[-ROWS_FOR_DELIMITER:]]
    # Nor must those of 2 460 000,5, as a spreadsheet writes it between semicolons.
    if all(";" in line for line in last_lines):
        last_lines = [_SPACE_IN_THOUSANDS.sub("", line) for line in last_lines]
    return max(_DELIMITERS, key=lambda candidate: _delimiter_score(last_lines, candidate))


def _parsed(comments: dict[int, str], body: dict[int, str], path: Path) -> TextTable:
    line_numbers, texts = list(body), list(body.values())
    delimiter = delimiter_of(texts)
    is_long = len(texts) > _MOST_ROWS_AT_ONCE
    lazy_rows = LazyRows(len(texts), lambda row: split(texts[row], delimiter))
    rows: Sequence[list[str]] = lazy_rows if is_long else list(lazy_rows)
    sample = evenly_spread(len(rows), _MOST_ROWS_AT_ONCE).tolist()
    width = Counter(len(rows[row]) for row in reversed(sample)).most_common(1)[0][0]
    start = first_data_row(rows, width, path)

    rows_above = [row for row in rows[:start] if not is_ruled_line(row)]
    comments_above = [split(text, delimiter) for line, text in comments.items() if line < line_numbers[start]]
    names = find_names(rows_above, comments_above, width, delimiter)
    if not names and delimiter == " ":
        names = names_around_signs(rows_above, comments_above, rows[start])
    title_rows = rows_above[:-1] if names else rows_above
    width = max(width, len(names))

    data_rows = []
    for index in range(start, len(rows)):
        row = rows[index]
        # A header comes again further down where several files were joined into one.
        if row in rows_above or is_ruled_line(row):
            continue
        # Between spaces, nothing shows which entry of a short row is the missing one.
        if any(row[width:]) or (delimiter == " " and len(row) < width):
            raise InputError(
                f"{path}, line {line_numbers[index]}: {len(row)} cells where the table has {width} columns. "
                "Mend the line, or start it with # if it is a remark."
            )
        data_rows.append(index)
    if not data_rows:
        raise NoNumbersError(f"{path}: the file has no rows of numbers. Check that it is the right file.")
    data = LazyRows(len(data_rows), lambda row: padded(rows[data_rows[row]], width))
    return TextTable(
        path=path,
        names=padded(names, width) if names else [],
        rows=data if is_long else list(data),
        line_numbers=[line_numbers[index] for index in data_rows],
        comments=[*comments.values(), *(" ".join(row) for row in title_rows)],
    )


def _comments_and_body(lines: list[str]) -> tuple[dict[int, str], dict[int, str]]:
    """Sort the lines, by their numbers, leaving out the empty ones and Excel's `sep=` line."""
    comments, body = {}, {}
    for number, line in enumerate(lines, start=1):
        if COMMENT.match(line):
            comments[number] = comment_text(line)
        elif line.strip(' \t,;"') and not line[:10].lower().lstrip('"').startswith("sep="):
            body[number] = line
    return comments, body


def comment_text(line: str) -> str:
    """Return a line without the marks that make it a comment."""
    return line.strip().lstrip('"#%!/ ')


def split(line: str, delimiter: str) -> list[str]:
    """Between spaces, a date keeps its time of day and a name keeps its unit in brackets."""
    if delimiter != " ":
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [entry.strip() for entry in row]
    line = line.partition(" #")[0]
    if ":" in line:
        line = _DATE_AND_HOUR.sub("T", line)
    if not any(mark in line for mark in ('"', " (", " [", "\t(", "\t[")):
        return line.split()  # Ten times as quick.
    return [entry.strip('"') for entry in _CELL.findall(line)]


def _delimiter_score(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The best delimiter sets the most values free and, after that, gives the fewest widths of row."""
    try:
        rows = [split(line, delimiter) for line in lines]
    except csv.Error:  # An entry of over 128 kB.
        return 0, 0
    widths = {len(row) for row in rows if any(map(parsing.is_value, row))}
    values = sum(parsing.is_value(entry) for row in rows if len(row) > 1 for entry in row)
    return values, -len(widths)
