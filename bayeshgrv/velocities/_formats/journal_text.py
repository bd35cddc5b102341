"""A journal's typeset table saved as text: "Table 5" and a caption, cells between tabs, and notes below."""

import re

from bayeshgrv.velocities._tables.grids import CellGrid, tables_of
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match by the first line and the tabs."""
    has_tabs = re.search(r"\d *\t.*\t", file.first_lines)
    return bool(has_tabs and re.match(r"Table [A-Z]?\d+\b", file.first_lines))


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table."""
    rows = [(number, line.rstrip().split("\t")) for number, line in enumerate(file.lines, start=1)]
    return tables_of([CellGrid(rows)], file.path, place="line")
