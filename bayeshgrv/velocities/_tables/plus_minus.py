"""Cells that hold a value with its error, as 12.3 ± 1.0."""

import re
from collections import Counter
from dataclasses import replace

from bayeshgrv._core.parsing import PLUS_MINUS, is_value
from bayeshgrv._core.text.headers import padded
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import evenly_spread

# So many rows, spread over the table, decide which columns hold such cells.
_SAMPLE = 200


def with_errors_apart(entries: TextTable, *, errors_last: bool = False) -> TextTable:
    """Make two columns of each one whose entries are mostly like 12.3 ± 1.0.

    The errors follow their values. With `errors_last` and a header they come at the end instead, so that the
    other columns keep the numbers by which options name them.
    """
    sample = [entries.rows[row] for row in evenly_spread(len(entries.rows), _SAMPLE).tolist()]
    filled = Counter(column for row in sample for column, cell in enumerate(row) if is_value(cell))
    counts = Counter(column for row in sample for column, cell in enumerate(row) if _is_pair(cell))
    paired = [column for column in sorted(counts) if 2 * counts[column] > filled[column]]
    if not paired:
        return entries

    # Each new column is an old one, and which of its two pieces.
    layout = [(column, 0) for column in range(entries.width)] + [(column, 1) for column in paired]
    if not (errors_last and entries.names):
        layout.sort()

    def row_at(index: int) -> list[str]:
        row = entries.rows[index]
        pieces = {column: padded(PLUS_MINUS.split(row[column], 1), 2) for column in paired}
        return [pieces[column][piece] if column in pieces else row[column] for column, piece in layout]

    def name_of(column: int, piece: int) -> str:
        name = entries.names[column]
        if column in paired:  # As in "RV ± error (m/s)".
            name = re.sub(rf"{PLUS_MINUS.pattern}[^(\[]*", " ", name).strip()
        return f"e_{name}" if piece else name

    rows = LazyRows(len(entries.rows), row_at)
    return replace(
        entries,
        names=[name_of(*place) for place in layout] if entries.names else [],
        rows=rows if isinstance(entries.rows, LazyRows) else list(rows),
        descriptions=["" if piece else entries.description(column) for column, piece in layout],
    )


def _is_pair(cell: str) -> bool:
    value, *error = PLUS_MINUS.split(cell, 1)
    return bool(error) and is_value(value)
