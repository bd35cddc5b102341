"""Where a table's titles and header end and its data begin."""

import re
from collections.abc import Sequence
from pathlib import Path

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError

# A ruled line under a header, or the column types of an .rdb file.
_RULE = re.compile(r"[-=+:_ ]*|\d*[NS]")
_UNIT = re.compile(r"[\[(].*[\])]|d|days?|s|[kc]?m ?/? ?s(-1)?|nm|aa|å|angstroms?|-*", re.IGNORECASE)
_SPEED_ALONE = re.compile(r"[\[(]?[kc]?m ?(/ ?s|[ .]?s\^?-1)[\])]?", re.IGNORECASE)
# The last rows serve, since the first may be titles.
_ROWS_FOR_COLUMN_TYPES = 200


class NoNumbersError(InputError):
    """Nothing but their words tells the rows from the header."""


def padded(row: list[str], width: int) -> list[str]:
    """Fill a row up with empty entries, or cut it."""
    return row if len(row) == width else (row + [""] * width)[:width]


def is_ruled_line(row: list[str]) -> bool:
    """Tell whether a row is only drawn, and holds nothing."""
    return all(map(_RULE.fullmatch, row))


def numeric_columns(rows: Sequence[list[str]], width: int) -> list[int]:
    """Return the columns that mostly hold numbers or dates."""
    last_rows = rows[-_ROWS_FOR_COLUMN_TYPES:]
    sample = [row for row in last_rows if len(row) == width and any(map(parsing.is_value, row))]
    return [i for i in range(width) if sum(parsing.is_value(row[i]) for row in sample) > len(sample) / 2]


def first_data_row(rows: Sequence[list[str]], width: int, path: Path) -> int:
    """Return the first row that has values, and no words where the later rows have values."""
    numeric = numeric_columns(rows, width)
    for index, row in enumerate(rows):
        filled = [row[i] for i in numeric if i < len(row) and row[i].lower() not in parsing.MISSING]
        values = sum(map(parsing.is_value, filled))
        if values and (values == len(filled) or 2 * values > len(numeric)):
            if index > 1 and _is_spoilt(rows[index - 2], rows[index - 1], numeric):
                return index - 1
            return index
    raise NoNumbersError(f"{path}: the file has no rows of numbers. Check that it is the right file.")


def _is_spoilt(header: list[str], row: list[str], numeric: list[int]) -> bool:
    """Tell whether a row between a header and the first sound row is data with a bad entry."""
    if min(len(header), len(row)) <= max(numeric):
        return False
    is_header = all(header[i] for i in numeric) and not any(map(parsing.is_value, header))
    if not is_header or _holds_units([entry for entry in row if not _RULE.fullmatch(entry)]):
        return False
    nearly_a_number = re.compile(r"#|[^\w]*([a-z]+ )?\d")  # As #VALUE!, <3 or "about 3".
    return any(row[i].lower() in parsing.MISSING or nearly_a_number.match(row[i]) for i in numeric)


def _holds_units(row: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, row)) or any(map(_SPEED_ALONE.fullmatch, row))


def find_names(rows: list[list[str]], comments: list[list[str]], width: int, delimiter: str) -> list[str]:
    """Pick the names from the rows above the data, or else from a comment of the right width."""
    candidates = [row for row in rows if len(row) >= min(width, 2)]
    if not candidates:
        candidates = [row for row in comments if len(row) == width and not re.search("[=:]", "".join(row))]
    units: list[str] = []
    if len(candidates) > 1 and _holds_units(candidates[-1]):
        units = candidates.pop()
    if not candidates or (delimiter == " " and len(candidates[-1]) != width):
        return []
    names = candidates[-1]
    return [
        f"{name} [{unit.strip('[]()')}]" if unit else name
        for name, unit in zip(names, padded(units, len(names)), strict=True)
    ]


def names_around_signs(rows: list[list[str]], comments: list[list[str]], first_row: list[str]) -> list[str]:
    """Between spaces, 12.3 ± 1.0 is three entries. Fit a header to them that names one or two."""
    signs = [column for column, entry in enumerate(first_row) if parsing.PLUS_MINUS.fullmatch(entry)]
    if not signs or signs[0] == 0:
        return []
    for unnamed in (1, 2):
        if names := find_names(rows, comments, len(first_row) - unnamed * len(signs), " "):
            for sign in signs:
                names[sign:sign] = ["", f"e_{names[min(sign, len(names)) - 1]}"][:unnamed]
            return names
    return []
