"""VizieR's text exports: aligned under "Details of Columns", or delimited under lines of "#Column"."""

import re
from itertools import pairwise
from typing import NamedTuple

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.delimited import comment_text, split
from bayeshgrv._core.text.headers import padded
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._tables.fixed_width import data_lines, fixed_width_rows
from bayeshgrv.velocities._tables.from_astropy import with_unit
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

_DETAILS = "#---Details of Columns"
# As in "RV (m/s) (F6.1) Radial velocity": the name, perhaps a unit, the Fortran format, the description.
_ALIGNED_COLUMN = re.compile(r"#?\s+(\S+)(?:\s+\((.*?)\))??\s+\([A-Za-z]\d[\d.]*\)\s*(.*)")
_DELIMITED_COLUMN = re.compile(r"#Column[\t ]+(\S+)\s+\(.*?\)\s*(.*)")
_RULE = re.compile(r"#?-+([ \t;|]+-+)+[\s;|]*")


class _Column(NamedTuple):
    name: str
    unit: str | None
    description: str


def recognises(file: TableFile) -> bool:
    """Match by the list of columns and the ruled line under it."""
    lines = file.first_lines.split("\n")
    return any(map(_lists_columns, lines)) and any(map(_RULE.fullmatch, lines))


def read(file: TableFile) -> list[VelocityTable]:
    """Read every table that has rows."""
    lines = file.lines
    starts = [n for n, line in enumerate(lines) if _lists_columns(line) and not _continues_list(lines, n)]
    tables = [_table(file, start, stop) for start, stop in pairwise([*starts, len(lines)])]
    if not any(tables):
        raise InputError(
            f"{file.path}: this VizieR export has no rows of data. Check the query, and export it again."
        )
    return [table for table in tables if table]


def _lists_columns(line: str) -> bool:
    return line.startswith(_DETAILS) or bool(_DELIMITED_COLUMN.match(line))


def _continues_list(lines: list[str], index: int) -> bool:
    return index > 0 and lines[index - 1].startswith("#Column")


def _table(file: TableFile, start: int, stop: int) -> VelocityTable | None:
    lines = file.lines
    rules = [
        n for n in range(start, stop) if lines[n][:2].strip("#")[:1] == "-" and _RULE.fullmatch(lines[n])
    ]
    is_aligned = lines[start].startswith(_DETAILS)
    # An aligned table has its names, wrapped to the columns' widths, between two ruled lines.
    header_rules = rules[: 2 if is_aligned else 1]
    body = data_lines(lines, header_rules[-1] + 1, stop) if rules else {}
    if not body:
        return None
    rule = lines[header_rules[-1]]
    fields = [slice(*dashes.span()) for dashes in re.finditer("#?-+", rule)]
    delimiter = rule[fields[0].stop]
    above = lines[start : rules[0]]
    columns = _aligned_columns(above) if is_aligned else _delimited_columns(above, delimiter)
    if len(columns) != len(fields):
        raise InputError(
            f"{file.path}: {len(columns)} columns are described, but {len(fields)} are ruled. Export the "
            "table again, without editing it."
        )

    texts = list(body.values())
    delimited = LazyRows(len(texts), lambda row: padded(split(texts[row], delimiter), len(columns)))
    heading = _heading(lines, start)
    entries = TextTable(
        path=file.path,
        names=[with_unit(column.name, column.unit) for column in columns],
        rows=fixed_width_rows(body, fields, file.path) if is_aligned else delimited,
        line_numbers=list(body),
        comments=[heading.get("Title", "")],
        descriptions=[column.description for column in columns],
    )
    return VelocityTable(entries, title=heading.get("Name", "").rpartition("/")[2], marks_missing=True)


def _aligned_columns(lines: list[str]) -> list[_Column]:
    return [_Column(*match.groups()) for line in lines if (match := _ALIGNED_COLUMN.fullmatch(line))]


def _delimited_columns(lines: list[str], delimiter: str) -> list[_Column]:
    """The list has the descriptions. A line of names and a line of units follow it."""
    descriptions = {match[1].lower(): match[2] for line in lines if (match := _DELIMITED_COLUMN.match(line))}
    rows = [split(line.rstrip(delimiter), delimiter) for line in lines if not line.startswith("#")]
    names, units = [*rows, [], []][:2]
    with_units = zip(names, padded(units, len(names)), strict=True)
    return [_Column(name, unit, descriptions.get(name.lower(), "")) for name, unit in with_units]


def _heading(lines: list[str], start: int) -> dict[str, str]:
    """Return the "Name" and "Title" just above a list of columns."""
    pairs = (comment_text(line).partition(":") for line in lines[max(start - 3, 0) : start])
    return {key: value.strip() for key, _, value in pairs}
