"""Text tables as people save them: any delimiter, with or without titles, names and unit rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.decoding import read_text
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.units import Array

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #VALUE!, starts with # but is no comment.
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)")
# A ruled line under a header, or the column types of an .rdb file.
_RULE = re.compile(r"[-=+:_ ]*|\d*[NS]")
_UNIT = re.compile(r"[\[(].*[\])]|d|days?|s|[kc]?m ?/? ?s(-1)?|nm|aa|å|angstroms?|-*", re.IGNORECASE)
# A number whose comma can only be a decimal mark, unlike that of 1,234.
_CLEAR_COMMA = re.compile(r"[+-]?(0?,\d+|\d+,(\d{1,2}|\d{4,})|\d{4,},\d+|[\d.]+\.\d{3},\d+)([eE][+-]?\d+)?")
_CLEAR_POINT = re.compile(r"[+-]?[\d,]*\.\d+([eE][+-]?\d+)?")
# How many rows are looked at to settle each question. The last rows serve where the first may be titles.
_ROWS_FOR_DELIMITER, _ROWS_FOR_COLUMN_TYPES, _ROWS_FOR_DECIMAL_MARK = 40, 200, 500


@dataclass(frozen=True)
class TextTable:
    """The entries of a text table. `names` is empty when the file has no header."""

    path: Path
    names: list[str]
    rows: list[list[str]]
    line_numbers: list[int]
    comments: list[str]

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    @cached_property
    def keys(self) -> list[str]:
        """The column names without case, punctuation or units."""
        return [parsing.column_key(name) for name in self.names]

    def label(self, column: int) -> str:
        """Name a column for a message."""
        return f"'{self.names[column]}'" if self.names else f"column {column + 1}"

    def find(self, keys: Iterable[str]) -> int | None:
        """Return the column of the first of `keys` that the header has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def choose(self, name: str) -> int:
        """Return the column that a user asked for by name, or by number from 1."""
        if self.names.count(name) == 1:
            return self.names.index(name)
        if self.keys.count(parsing.column_key(name)) == 1:
            return self.keys.index(parsing.column_key(name))
        if name.isdigit() and 1 <= int(name) <= self.width:
            return int(name) - 1
        known = listing(self.names, 25) if self.names else f"1 to {self.width}"
        raise InputError(f"{self.path}: no single column is called '{name}'. Its columns are {known}.")

    def text(self, column: int) -> list[str]:
        """Return a column as it is written."""
        return [parsing.unguard_formula(row[column]) for row in self.rows]

    def numbers(self, column: int) -> Array:
        """Return a column as numbers, NaN for empty entries; any other text is an error."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = parsing.to_number(row[column], self._decimal_comma)
            except ValueError as error:
                raise self.fault(index, column, str(error)) from None
        return values

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """Build the error for one entry."""
        where = f"{self.path}, line {self.line_numbers[row]}"
        return InputError(f"{where}: '{self.rows[row][column][:60]}' in {self.label(column)} {problem}.")

    @cached_property
    def _decimal_comma(self) -> bool | None:
        sample = [entry for row in self.rows[:_ROWS_FOR_DECIMAL_MARK] for entry in row]
        commas = sum(bool(_CLEAR_COMMA.fullmatch(entry)) for entry in sample)
        points = sum(bool(_CLEAR_POINT.fullmatch(entry)) for entry in sample)
        return commas > points if commas or points else None


def read_table(path: Path, *, header_has: Sequence[str] = ()) -> TextTable:
    """Read a text file as a table. One of words alone is known by a header that has one of these names."""
    lines = read_text(path).split("\n")
    try:
        return parse_table(lines, path)
    except _NoNumbersError:
        if table := _table_of_words(lines, path, header_has):
            return table
        raise


class _NoNumbersError(InputError):
    """Nothing but their words tells the rows from the header."""


def _table_of_words(lines: list[str], path: Path, header_has: Sequence[str]) -> TextTable | None:
    comments, body = _comments_and_body(lines)
    for line, text in body.items():
        for delimiter in sorted(_DELIMITERS, key=lambda delimiter: delimiter not in text):
            names = _split(text, delimiter)
            if any(parsing.column_key(name) in header_has for name in names):
                rows = {n: _split(row, delimiter) for n, row in body.items() if n > line}
                rows = {n: row for n, row in rows.items() if row != names and not _is_ruled_line(row)}
                if not rows or any(any(row[len(names) :]) for row in rows.values()):
                    return None
                padded = [_padded(row, len(names)) for row in rows.values()]
                return TextTable(path, names, padded, list(rows), list(comments.values()))
    return None


def parse_table(lines: list[str], path: Path) -> TextTable:
    """Find the delimiter, the header and the rows in the lines of a file."""
    comments, body = _comments_and_body(lines)
    if not body:
        raise InputError(f"{path}: the file has no rows of data.")
    try:
        last_lines = list(body.values())[-_ROWS_FOR_DELIMITER:]
        delimiter = max(_DELIMITERS, key=lambda candidate: _delimiter_score(last_lines, candidate))
        rows = [_split(line, delimiter) for line in body.values()]
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}).") from None
    line_numbers = list(body)
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    start = _first_data_row(rows, width, path)

    rows_above = [row for row in rows[:start] if not _is_ruled_line(row)]
    comments_above = [
        _split(text, delimiter) for line, text in comments.items() if line < line_numbers[start]
    ]
    names = _header(rows_above, comments_above, width, delimiter)
    title_rows = rows_above[:-1] if names else rows_above
    width = max(width, len(names))

    # A header comes again further down where several files were joined into one.
    data = {
        line: row
        for line, row in zip(line_numbers[start:], rows[start:], strict=True)
        if row not in rows_above and not _is_ruled_line(row)
    }
    for line, row in data.items():
        # Between spaces, nothing shows which entry of a short row is the missing one.
        if any(row[width:]) or (delimiter == " " and len(row) < width):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells where the table has {width} columns. "
                "Mend the line, or start it with # if it is a remark."
            )
    return TextTable(
        path=path,
        names=_padded(names, width) if names else [],
        rows=[_padded(row, width) for row in data.values()],
        line_numbers=list(data),
        comments=[*comments.values(), *(" ".join(row) for row in title_rows)],
    )


def _comments_and_body(lines: list[str]) -> tuple[dict[int, str], dict[int, str]]:
    """Sort the lines, by their numbers, leaving out the empty ones and Excel's `sep=` line."""
    comments, body = {}, {}
    for number, line in enumerate(lines, start=1):
        if _COMMENT.match(line):
            comments[number] = line.strip().lstrip('"#%!/ ')
        elif line.strip(' \t,;"') and not line.lower().lstrip('"').startswith("sep="):
            body[number] = line
    return comments, body


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]


def _is_ruled_line(row: list[str]) -> bool:
    return all(map(_RULE.fullmatch, row))


def _split(line: str, delimiter: str) -> list[str]:
    """Between spaces, a date keeps its time of day and a name keeps its unit in brackets."""
    if delimiter != " ":
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [entry.strip() for entry in row]
    without_remark = line.split(" #")[0]
    line = re.sub(r"(\d{4}-\d\d-\d\d) (\d\d:\d\d)", r"\1T\2", without_remark)
    return [entry.strip('"') for entry in re.findall(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])]+)?', line)]


def _delimiter_score(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The best delimiter sets the most values free and, after that, gives the fewest widths of row."""
    rows = [_split(line, delimiter) for line in lines]
    widths = {len(row) for row in rows if any(map(parsing.is_value, row))}
    values = sum(parsing.is_value(entry) for row in rows if len(row) > 1 for entry in row)
    return values, -len(widths)


def _first_data_row(rows: list[list[str]], width: int, path: Path) -> int:
    """Return the first row that has values, and no words where the later rows have values."""
    last_rows = rows[-_ROWS_FOR_COLUMN_TYPES:]
    sample = [row for row in last_rows if len(row) == width and any(map(parsing.is_value, row))]
    numeric = [i for i in range(width) if sum(parsing.is_value(row[i]) for row in sample) > len(sample) / 2]
    for index, row in enumerate(rows):
        filled = [row[i] for i in numeric if i < len(row) and row[i].lower() not in parsing.MISSING]
        values = sum(map(parsing.is_value, filled))
        if values and (values == len(filled) or 2 * values > len(numeric)):
            if index > 1 and _is_spoilt(rows[index - 2], rows[index - 1], numeric):
                return index - 1
            return index
    raise _NoNumbersError(f"{path}: the file has no rows of numbers.")


def _is_spoilt(header: list[str], row: list[str], numeric: list[int]) -> bool:
    """Tell whether a row between a header and the first sound row is data with a bad entry."""
    if min(len(header), len(row)) <= max(numeric):
        return False
    is_header = all(header[i] for i in numeric) and not any(map(parsing.is_value, header))
    holds_units = all(_RULE.fullmatch(entry) or _UNIT.fullmatch(entry) for entry in row)
    if not is_header or holds_units:
        return False
    nearly_a_number = re.compile(r"#|[^\w]*([a-z]+ )?\d")  # As #VALUE!, <3 or "about 3".
    return any(row[i].lower() in parsing.MISSING or nearly_a_number.match(row[i]) for i in numeric)


def _header(rows: list[list[str]], comments: list[list[str]], width: int, delimiter: str) -> list[str]:
    """Pick the names from the rows above the data, or else from a comment of the right width."""
    candidates = [row for row in rows if len(row) >= min(width, 2)]
    if not candidates:
        candidates = [row for row in comments if len(row) == width and not re.search("[=:]", "".join(row))]
    units: list[str] = []
    if len(candidates) > 1 and all(_UNIT.fullmatch(entry) for entry in candidates[-1]):
        units = candidates.pop()
    if not candidates or (delimiter == " " and len(candidates[-1]) != width):
        return []
    names = candidates[-1]
    return [
        f"{name} [{unit.strip('[]()')}]" if unit else name
        for name, unit in zip(names, _padded(units, len(names)), strict=True)
    ]
