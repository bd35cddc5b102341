"""Text tables as people save them: any delimiter, with or without titles, names and unit rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bayeshgrv._core import cells
from bayeshgrv._core.decoding import read_text
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.units import Array

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error, such as #VALUE!, starts with # but is no comment.
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)")
_RULE = re.compile(r"[-=+:_ ]*|\d*[NS]")
_UNIT = re.compile(r"[\[(].*[\])]|d|days?|s|[kc]?m ?/? ?s(-1)?|nm|aa|å|angstroms?|-*", re.IGNORECASE)
_CLEAR_COMMA = re.compile(r"[+-]?(0?,\d+|\d+,(\d{1,2}|\d{4,})|\d{4,},\d+|[\d.]+\.\d{3},\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Table:
    """The cells of a text table. `names` is empty when the file has no header."""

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
        return [cells.key(name) for name in self.names]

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
        if self.keys.count(cells.key(name)) == 1:
            return self.keys.index(cells.key(name))
        if name.isdigit() and 1 <= int(name) <= self.width:
            return int(name) - 1
        known = listing(self.names, 25) if self.names else f"1 to {self.width}"
        raise InputError(f"{self.path}: no single column is called '{name}'. Its columns are {known}.")

    def text(self, column: int) -> list[str]:
        """Return a column as it is written."""
        return [cells.from_text_cell(row[column]) for row in self.rows]

    def numbers(self, column: int) -> Array:
        """Return a column as numbers, NaN for empty cells; any other text is an error."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = cells.to_number(row[column], self._decimal_comma)
            except ValueError as error:
                raise self.fault(index, column, str(error)) from None
        return values

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """Build the error for one cell."""
        where = f"{self.path}, line {self.line_numbers[row]}"
        return InputError(f"{where}: '{self.rows[row][column][:60]}' in {self.label(column)} {problem}.")

    @cached_property
    def _decimal_comma(self) -> bool | None:
        sample = [cell for row in self.rows[:500] for cell in row]
        commas = sum(bool(_CLEAR_COMMA.fullmatch(cell)) for cell in sample)
        points = sum(bool(re.fullmatch(r"[+-]?[\d,]*\.\d+([eE][+-]?\d+)?", cell)) for cell in sample)
        return commas > points if commas or points else None


def read_table(path: Path) -> Table:
    """Read a text file as a table."""
    return parse_table(read_text(path).split("\n"), path)


def parse_table(lines: list[str], path: Path) -> Table:
    """Find the delimiter, the header and the rows in the lines of a file."""
    comments, body = [], []
    for number, line in enumerate(lines, start=1):
        if _COMMENT.match(line):
            comments.append((number, line.strip().lstrip('"#%!/ ')))
        elif line.strip(' \t,;"') and not line.lower().lstrip('"').startswith("sep="):
            body.append((number, line))
    if not body:
        raise InputError(f"{path}: the file has no rows of data.")
    try:
        delimiter = max(_DELIMITERS, key=lambda mark: _score([line for _, line in body[-40:]], mark))
        rows = [(number, _split(line, delimiter)) for number, line in body]
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}).") from None
    width = Counter(len(row) for _, row in rows[::-1]).most_common(1)[0][0]
    start = _first_data_row([row for _, row in rows], width, path)
    above = [row for _, row in rows[:start] if not all(_RULE.fullmatch(cell) for cell in row)]
    remarks = [_split(text, delimiter) for number, text in comments if number < rows[start][0]]
    names = _header(above, remarks, width, delimiter)
    data = [(n, row) for n, row in rows[start:] if row not in above and not all(map(_RULE.fullmatch, row))]
    width = max(width, len(names))
    for number, row in data:
        if any(row[width:]) or (delimiter == " " and len(row) < width):
            raise InputError(
                f"{path}, line {number}: {len(row)} cells where the table has {width} columns. "
                "Mend the line, or start it with # if it is a remark."
            )
    titles = [" ".join(row) for row in above[: -1 if names else None]]
    return Table(
        path,
        names + [""] * (width - len(names)) if names else [],
        [(row + [""] * width)[:width] for _, row in data],
        [number for number, _ in data],
        [text for _, text in comments] + titles,
    )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in row]
    line = re.sub(r"(\d{4}-\d\d-\d\d) (\d\d:\d\d)", r"\1T\2", line.split(" #")[0])
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])]+)?', line)]


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [_split(line, delimiter) for line in lines]
    widths = Counter(len(row) for row in rows if any(map(cells.is_value, row)))
    values = sum(cells.is_value(cell) for row in rows if len(row) > 1 for cell in row)
    return values, -len(widths)


def _first_data_row(rows: list[list[str]], width: int, path: Path) -> int:
    """Return the first row that has values, and no words where the later rows have values."""
    sample = [row for row in rows[-200:] if len(row) == width and any(map(cells.is_value, row))]
    numeric = [i for i in range(width) if sum(cells.is_value(row[i]) for row in sample) > len(sample) / 2]
    for index, row in enumerate(rows):
        filled = [row[i] for i in numeric if i < len(row) and row[i].lower() not in cells.MISSING]
        values = sum(map(cells.is_value, filled))
        if values and (values == len(filled) or 2 * values > len(numeric)):
            return index - (index > 1 and _is_spoilt(rows[index - 2], rows[index - 1], numeric))
    raise InputError(f"{path}: the file has no rows of numbers.")


def _is_spoilt(above: list[str], row: list[str], numeric: list[int]) -> bool:
    """Tell whether a row between a header and the first sound row is data with a bad cell."""
    if min(len(above), len(row)) <= max(numeric) or not all(above[i] for i in numeric):
        return False
    if all(_RULE.fullmatch(cell) or _UNIT.fullmatch(cell) for cell in row) or any(map(cells.is_value, above)):
        return False
    return any(row[i].lower() in cells.MISSING or re.match(r"#|[^\w]*([a-z]+ )?\d", row[i]) for i in numeric)


def _header(above: list[list[str]], remarks: list[list[str]], width: int, delimiter: str) -> list[str]:
    """Pick the names from the rows above the data, or else from a comment of the right width."""
    commented = [row for row in remarks if len(row) == width and not re.search("[=:]", "".join(row))]
    candidates = [row for row in above if len(row) >= min(width, 2)] or commented
    units: list[str] = []
    if len(candidates) > 1 and all(_UNIT.fullmatch(cell) for cell in candidates[-1]):
        units = candidates.pop()
    if not candidates or (delimiter == " " and len(candidates[-1]) != width):
        return []
    padded = [*units, *[""] * len(candidates[-1])]
    pairs = zip(candidates[-1], padded, strict=False)
    return [f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in pairs]
