"""Machine-readable tables of the AAS journals and the CDS, described byte by byte in the file or a ReadMe.

astropy reads the description. The rows are cut here, since astropy cuts a shifted row through its numbers.
"""

import re
from fnmatch import fnmatch
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.decoding import read_text
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._tables.fixed_width import data_lines, fixed_width_rows, is_data
from bayeshgrv.velocities._tables.from_astropy import reading, with_unit
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

_DESCRIPTION = re.compile(r"^[# ]*Byte-by-byte Description(?: of files?:(.*))?", re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"#?(-{6,}|={6,})\s*")


def recognises(file: TableFile) -> bool:
    """Match by the description's heading."""
    return bool(_DESCRIPTION.search(file.first_lines) or _description_in_readme(file))


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table."""
    if "\nFile Summary:" in file.first_lines:
        raise InputError(f"{file.path}: this is a catalogue's ReadMe. Give the table, with this beside it.")
    if _DESCRIPTION.search(file.first_lines):
        # The last ruled line ends the header and its notes, unless it closes the table.
        last_row = next((n for n in reversed(range(len(file.lines))) if is_data(file.lines[n])), 0)
        start = next((n + 1 for n in reversed(range(last_row)) if _RULE.fullmatch(file.lines[n])), 0)
        header = [line.removeprefix("#") for line in file.lines[:start]]
    else:
        start, header = 0, _description_in_readme(file)

    columns = _columns(header, file)
    lines = data_lines(file.lines, start, len(file.lines))
    rows = fixed_width_rows(lines, [slice(column.start, column.end) for column in columns], file.path)
    entries = TextTable(
        path=file.path,
        names=[with_unit(column.name, column.unit) for column in columns],
        rows=_without_nulls(rows, [getattr(column, "null", None) or "" for column in columns]),
        line_numbers=list(lines),
        comments=[line for line in header if line.startswith("Table:")],
        descriptions=[column.description for column in columns],
    )
    return [VelocityTable(entries, marks_missing=True)]


def _columns(header: list[str], file: TableFile) -> list[Any]:
    from astropy.io import ascii

    reader = ascii.Cds()
    reader.data.fill_values = []
    with reading(file.path, "byte-by-byte description"):
        reader.header.get_cols([line.strip() for line in header if line.strip()])
    columns = reader.header.cols
    if not columns or any(not 0 <= column.start < column.end < 100_000 for column in columns):
        raise InputError(
            f"{file.path}: its byte-by-byte description gives no sound ranges of bytes. Fetch the table "
            "again."
        )
    return columns


def _without_nulls(rows: LazyRows, nulls: list[str]) -> LazyRows:
    """Empty the entries that a column's description declares to be missing, as in `?=-99.9`."""

    def value(entry: str, null: str) -> str:
        try:
            return "" if float(entry) == float(null) else entry
        except ValueError:
            return "" if entry == null else entry

    return LazyRows(
        len(rows),
        row_at=lambda row: [value(*pair) for pair in zip(rows[row], nulls, strict=True)],
        column_at=lambda column: [value(entry, nulls[column]) for entry in rows.column(column)],
    )


def _description_in_readme(file: TableFile) -> list[str]:
    """Return a ReadMe's lines from this file's description on; none if there is no such ReadMe."""
    name = file.path.name.removesuffix(".gz")
    for readme in (file.path.with_name(spelling) for spelling in ("ReadMe", "ReadMe.txt")):
        try:
            text = read_text(readme) if readme.is_file() else ""
        except InputError:
            continue  # It is no catalogue's.
        for heading in _DESCRIPTION.finditer(text):
            if any(fnmatch(name, pattern) for pattern in re.split(r"[, ]+", heading[1] or "")):
                return text[heading.start() :].split("\n")
    return []
