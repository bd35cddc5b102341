"""Tables that were laid out for the eye, in LaTeX, HTML or a spreadsheet: from their cells to columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.decoding import plain_text
from bayeshgrv._core.text.delimited import COMMENT, comment_text
from bayeshgrv._core.text.headers import (
    NoNumbersError,
    first_data_row,
    is_ruled_line,
    numeric_columns,
    padded,
)
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._tables.plus_minus import with_errors_apart
from bayeshgrv.velocities._tables.table import VelocityTable

_ZERO_OF_TIME = re.compile(r"^-24\d\d000(\.[05])?$")
_COLUMN_NUMBER = re.compile(r"(\(\d+\))?")


class CellGrid(NamedTuple):
    """A table's cells, each row with its line or its number, and the text around them."""

    rows: list[tuple[int, list[str]]]
    title: str = ""
    comments: Sequence[str] = ()


def tables_of(grids: Sequence[CellGrid], path: Path, place: str) -> list[VelocityTable]:
    """Read the grids that hold numbers. The others only arrange text."""
    tables = []
    for grid in grids:
        try:
            tables.append(VelocityTable(_entries(grid, path, place), title=grid.title, marks_missing=True))
        except NoNumbersError:
            continue
    if not tables:
        raise InputError(
            f"{path}: no table in this file has rows of numbers. Check that it is the right file."
        )
    return tables


def _entries(grid: CellGrid, path: Path, place: str) -> TextTable:
    comments, numbers, rows = list(grid.comments), [], []
    width = max((len(cells) for _, cells in grid.rows), default=0)
    for number, cells in grid.rows:
        row = padded([" ".join(plain_text(cell).replace("–", "-").split()) for cell in cells], width)
        if _is_comment(row):
            comments.append(comment_text(" ".join(row)))
        elif not is_ruled_line(row) and any(cell.lower() not in parsing.MISSING for cell in row):
            numbers.append(number)
            rows.append(row)
    # While the header is looked for, a value with its error counts as a number, and a zero of time does not.
    bare_rows = [[_ZERO_OF_TIME.sub("", parsing.PLUS_MINUS.split(cell)[0]) for cell in row] for row in rows]
    start = first_data_row(bare_rows, width, path)
    above = rows[:start]
    names, titles = _names_and_titles(above, numeric_columns(bare_rows, width))

    data, sections, section = [], [], _heading(above[-1]) if above else ""
    for index in range(start, len(rows)):
        if heading := _heading(rows[index]):
            section = heading
            titles.append(heading)
        elif rows[index] not in above:  # The header comes again on a new page.
            data.append(index)
            sections.append(section)
    if not data:
        raise NoNumbersError(f"{path}: the table has no rows of numbers.")
    entries = TextTable(
        path=path,
        names=names,
        rows=[rows[index] for index in data],
        line_numbers=[numbers[index] for index in data],
        comments=[*comments, *titles],
        place=place,
    )
    return with_sections(with_errors_apart(entries), sections)


def _is_comment(row: list[str]) -> bool:
    """A # starts a remark or takes a row out, but is also a name for the column of row numbers."""
    is_marked = bool(row and COMMENT.match(row[0]))
    return is_marked and (bool(_heading(row)) or any(map(parsing.is_value, row)))


def _heading(row: list[str]) -> str:
    """Return the text of a row that only heads the rows below it, or remarks on those above."""
    filled = [cell for cell in row if cell]
    return filled[0] if len(filled) == 1 and not parsing.is_value(filled[0]) else ""


def _names_and_titles(above: list[list[str]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The header starts at the first row that names every column of numbers, and may go on below it."""
    rows = [row for row in above if not all(map(_COLUMN_NUMBER.fullmatch, row))]
    rows = [list(row) for row in dict.fromkeys(map(tuple, rows))]
    named = numeric[1:] if len(numeric) > 3 else numeric  # The first may be an index without a name.
    is_full = [all(row[c] and not parsing.is_value(row[c]) for c in named) for row in rows]
    has_several = [not _heading(row) for row in rows]
    if any(is_full):
        top = is_full.index(True)
    else:
        top = max((index for index, several in enumerate(has_several) if several), default=len(rows))
    # A lone unit or zero of time under its name is part of the header. A lone word heads a section.
    header = [row for row in rows[top:] if not _heading(row) or _heading(row)[0] in "([-"]
    names = [_name(cells) for cells in zip(*header, strict=True)]
    return names, [" ".join(filter(None, row)) for row in rows if row not in header]


def _name(cells: Sequence[str]) -> str:
    """Join a column's rows of the header, with a bare unit in brackets."""
    first, *rest = [*dict.fromkeys(filter(None, cells))] or [""]
    bare_unit = re.compile(r"d|days?|s|[kc]?m\W*s\W*1?|-\s*[\d, .]+")
    return " ".join([first, *(f"({cell})" if bare_unit.fullmatch(cell) else cell for cell in rest)])


def with_sections(entries: TextTable, sections: list[str]) -> TextTable:
    """Headings among the rows name their stars or instruments, so they become a column."""
    if len(set(sections)) < 2:
        return entries
    rows = [[*row, section] for row, section in zip(entries.rows, sections, strict=True)]
    return replace(entries, names=[*entries.names, "section"] if entries.names else [], rows=rows)
