"""Rows whose columns stand at known places in their lines."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from bayeshgrv._core.delimited import COMMENT
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.lazy_rows import LazyRows


def fixed_width_rows(lines: Mapping[int, str], fields: Sequence[slice], path: Path) -> LazyRows:
    """Cut lines, given by their numbers, into entries. No line is cut through a value."""
    if not lines:
        raise InputError(f"{path}: the table has no rows of data.")
    length = max(field.stop for field in fields)
    in_fields = {place for field in fields for place in range(field.start, field.stop)}
    blank_between = re.compile("".join("." if place in in_fields else "[ |]" for place in range(length)))

    def aligned(number: int, line: str) -> str:
        # A row that was copied out of a longer table may have lost its leading spaces.
        shifts = range(1 if line.startswith(" ") else fields[0].stop)
        for shift in shifts:
            candidate = (" " * shift + line).ljust(length)
            if blank_between.match(candidate):
                return candidate
        raise InputError(
            f"{path}, line {number}: the entries are not where the header says. "
            "Mend the line, or start it with # if it is a remark."
        )

    texts, entries_of_row = [], {}
    for row, (number, line) in enumerate(lines.items()):
        try:
            texts.append(aligned(number, line))
        except InputError:
            # Its spacing was changed, which does no harm if no entry is empty or has a space.
            entries_of_row[row] = line.split()
            texts.append("")
            if len(entries_of_row[row]) != len(fields):
                raise

    def entry(row: int, column: int) -> str:
        return entries_of_row[row][column] if row in entries_of_row else texts[row][fields[column]].strip()

    return LazyRows(
        len(texts),
        row_at=lambda row: [entry(row, column) for column in range(len(fields))],
        column_at=lambda column: [entry(row, column) for row in range(len(texts))],
    )


def data_lines(lines: Sequence[str], start: int, stop: int) -> dict[int, str]:
    """Return the lines from index `start` to `stop` by their numbers, without blanks, rules and comments."""
    numbered = enumerate(lines[start:stop], start=start + 1)
    return {number: line for number, line in numbered if line.strip("-=|; \t") and not COMMENT.match(line)}
