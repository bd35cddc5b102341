"""Tables in web pages.

astropy's reader loses a header's row of units, and cannot read rows that start with a heading, as pandas'.
"""

import re
from html.parser import HTMLParser

from bayeshgrv._core.errors import InputError
from bayeshgrv.velocities._tables.from_astropy import reading
from bayeshgrv.velocities._tables.grids import CellGrid, tables_of
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

_MOST_SPANNED = 1000  # The standard's limit for columns.


def recognises(file: TableFile) -> bool:
    """Match by a tag at the start."""
    has_tag = re.search(r"<(!doctype html|html|table)\b", file.first_lines, re.IGNORECASE)
    return file.first_lines.startswith("<") and bool(has_tag)


def read(file: TableFile) -> list[VelocityTable]:
    """Read every table that has numbers."""
    page = _Page()
    # A raised letter or star points to a footnote. A raised number belongs to a unit.
    text = re.sub(r"<sup\b[^>]*>(?:<a\b[^>]*>)?\(?[a-z*†]\)?(?:</a>)?</sup>", "", "\n".join(file.lines))
    with reading(file.path, "web page"):
        page.feed(text)
    if not page.tables:
        raise InputError(f"{file.path}: this is a web page without a table. Fetch the table itself.")
    grids = [CellGrid(table.rows, comments=[table.caption]) for table in page.tables]
    return tables_of(grids, file.path, place="line")


class _OpenTable:
    """A table that is being read. A cell that spans rows is repeated in each, and one of columns padded."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, list[str]]] = []
        self.caption = ""
        self.open_cell: int | None = None
        self.in_caption = False
        self._last_row_spanned: dict[int, int] = {}

    def start_row(self, line: int) -> None:
        self.rows.append((line, []))
        self.open_cell, self.in_caption = None, False

    def start_cell(self, columns: int, rows: int) -> None:
        row, cells = len(self.rows) - 1, self.rows[-1][1]
        while self._last_row_spanned.get(len(cells), -1) >= row:
            cells.append([*self.rows[-2][1], *[""] * (len(cells) + 1)][len(cells)])
        self.open_cell = len(cells)
        self._last_row_spanned |= dict.fromkeys(range(len(cells), len(cells) + columns), row + rows - 1)
        cells += [""] * columns

    def add(self, text: str) -> None:
        if self.in_caption:
            self.caption += text
        elif self.open_cell is not None:
            self.rows[-1][1][self.open_cell] += text


class _Page(HTMLParser):
    """Collects the tables of a page, which may lie inside each other and need not close their cells."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_OpenTable] = []
        self._open: list[_OpenTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_OpenTable())
            self._open.append(self.tables[-1])
        if not self._open:
            return
        table = self._open[-1]
        if tag == "tr" or (tag in ("td", "th") and not table.rows):
            table.start_row(self.getpos()[0])
        if tag in ("td", "th"):
            table.start_cell(_span(dict(attrs).get("colspan")), _span(dict(attrs).get("rowspan")))
        elif tag == "caption":
            table.in_caption = True
        elif tag in ("br", "sub"):
            table.add(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th", "tr", "caption"):
            self._open[-1].open_cell, self._open[-1].in_caption = None, False

    def handle_data(self, data: str) -> None:
        if self._open:
            self._open[-1].add(data)


def _span(text: str | None) -> int:
    return min(max(int(text), 1), _MOST_SPANNED) if text and text.isdecimal() else 1
