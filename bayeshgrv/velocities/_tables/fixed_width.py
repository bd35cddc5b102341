"""Rows whose columns stand at known places in their lines."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.delimited import COMMENT
from bayeshgrv._core.text.lazy_rows import LazyRows


def fixed_width_rows(lines: Mapping[int, str], fields: Sequence[slice], path: Path) -> LazyRows:
    """Cut lines, given by their numbers, into entries. No line is cut through a value."""
    if not lines:
        raise InputError(
            f"{path}: the table has no rows of data. Check that it is the right file, and was saved whole."
        )
    length = max(field.stop for field in fields)
    in_fields = {place for field in fields for place in range(field.start, field.stop)}
    blank_between = re.compile("".join("." if place in in_fields else "[ |]" for place in range(length)))

    def aligned(line: str) -> str:
        """Return nothing if it does not fit. A row that was copied out may have lost its leading spaces."""
        shifts = range(1 if line.startswith(" ") else fields[0].stop)
        candidates = ((" " * shift + line).ljust(length) for shift in shifts)
        return next(filter(blank_between.match, candidates), "")

    texts, entries_of_row = [], {}
    for row, (number, line) in enumerate(lines.items()):
        texts.append(aligned(line))
        if texts[row]:
            continue
        # Its spacing was changed, which does no harm if no entry is empty or has a space.
        entries_of_row[row] = line.split()
        if len(entries_of_row[row]) != len(fields):
            raise InputError(
                f"{path}, line {number}: the entries are not where the header says. "
                "Mend the line, or start it with # if it is a remark."
            )

    def entry(row: int, column: int) -> str:
        return entries_of_row[row][column] if row in entries_of_row else texts[row][fields[column]].strip()

    return LazyRows(
        len(texts),
        row_at=lambda row: [entry(row, column) for column in range(len(fields))],
        column_at=lambda column: [entry(row, column) for row in range(len(texts))],
    )


def is_data(line: str) -> bool:
    """Tell a row from a blank line, a ruled one and a comment."""
    return bool(line.strip("-=|; \t")) and not COMMENT.match(line)


def data_lines(lines: Sequence[str], start: int, stop: int) -> dict[int, str]:
    """Return the rows among the lines from index `start` to `stop`, by their numbers."""
    return {number: line for number, line in enumerate(lines[start:stop], start=start + 1) if is_data(line)}
