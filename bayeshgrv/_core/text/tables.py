"""A table whose entries are text, as its file has them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.units import Array

# A number whose comma can only be a decimal mark, unlike that of 1,234.
_CLEAR_COMMA = re.compile(r"[+-]?(0?,\d+|\d+,(\d{1,2}|\d{4,})|\d{4,},\d+|[\d.]+\.\d{3},\d+)([eE][+-]?\d+)?")
_CLEAR_POINT = re.compile(r"[+-]?[\d,]*\.\d+([eE][+-]?\d+)?")
_ROWS_FOR_DECIMAL_MARK = 500


@dataclass(frozen=True)
class TextTable:
    """The entries of a table."""

    path: Path  # Its file.
    names: list[str]  # Of the columns, each with its unit if it has one. Empty when the file has no header.
    rows: Sequence[list[str]]  # The entries.
    line_numbers: Sequence[int]  # Where each row is, for messages.
    comments: list[str]  # The file's other text.
    descriptions: Sequence[str] = ()  # What each column holds, in a format that says so.
    place: str = "line"  # What `line_numbers` count: "line", or "row" in a format without lines.

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    @cached_property
    def keys(self) -> list[str]:
        """The column names without case, punctuation or units."""
        return [parsing.column_key(name) for name in self.names]

    @cached_property
    def keys_or_blanks(self) -> list[str]:
        """A key for every column; without a header they are empty, and match no name."""
        return self.keys or [""] * self.width

    def label(self, column: int) -> str:
        """Name a column for a message."""
        return f"'{self.names[column]}'" if self.names else f"column {column + 1}"

    def places(self, chosen: Array, most: int = 5) -> str:
        """Name the rows that are True for a message, as in "lines 2, 4"."""
        return f"{self.place}s {listing(np.array(self.line_numbers)[chosen], most)}"

    def description(self, column: int) -> str:
        """Return what the file says of a column besides its name."""
        return self.descriptions[column] if self.descriptions else ""

    def only(self, rows: Iterable[int]) -> "TextTable":
        """Return some of the rows."""
        rows = list(rows)
        return replace(
            self, rows=[self.rows[row] for row in rows], line_numbers=[self.line_numbers[row] for row in rows]
        )

    def find(self, keys: Iterable[str]) -> int | None:
        """Return the column of the first of `keys` that the header has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def choose(self, name: str) -> int:
        """Return the column that a user asked for by name, or by number from 1."""
        column = self.named(name)
        if column is None:
            known = listing(self.names, 25) if self.names else f"1 to {self.width}"
            raise InputError(f"{self.path}: no single column is called '{name}'. Its columns are {known}.")
        return column

    def named(self, name: str) -> int | None:
        """Return the one column that has this name or this number, if there is one."""
        if self.names.count(name) == 1:
            return self.names.index(name)
        if self.keys.count(parsing.column_key(name)) == 1:
            return self.keys.index(parsing.column_key(name))
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        return None

    def text(self, column: int) -> list[str]:
        """Return a column as it is written."""
        rows = self.rows
        entries = rows.column(column) if isinstance(rows, LazyRows) else [row[column] for row in rows]
        return [parsing.unguard_formula(entry) for entry in entries]

    def numbers(self, column: int) -> Array:
        """Return a column as numbers, NaN for empty entries; any other text is an error."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = parsing.to_number(row[column], self.decimal_comma)
            except ValueError as error:
                raise self.fault(index, column, str(error)) from None
        return values

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """Build the error for one entry."""
        where = f"{self.path}, {self.place} {self.line_numbers[row]}"
        return InputError(f"{where}: '{self.rows[row][column][:60]}' in {self.label(column)} {problem}.")

    @cached_property
    def decimal_comma(self) -> bool | None:
        """Whether its numbers have a decimal comma; None if they do not show."""
        sample = [entry for row in self.rows[:_ROWS_FOR_DECIMAL_MARK] for entry in row]
        commas = sum(bool(_CLEAR_COMMA.fullmatch(entry)) for entry in sample)
        points = sum(bool(_CLEAR_POINT.fullmatch(entry)) for entry in sample)
        return commas > points if commas or points else None
