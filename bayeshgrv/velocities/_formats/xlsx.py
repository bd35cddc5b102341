"""Excel workbooks. Each sheet is one table."""

import io
import zipfile
from datetime import date

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_TABLE_BYTES
from bayeshgrv._core.text.decoding import read_bytes
from bayeshgrv.velocities._tables.from_astropy import reading
from bayeshgrv.velocities._tables.grids import CellGrid, tables_of
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def recognises(file: TableFile) -> bool:
    """Match by the first bytes. Other spreadsheets and archives match too, to be refused by name."""
    return file.first_bytes.startswith((_ZIP, _OLD_EXCEL))


def read(file: TableFile) -> list[VelocityTable]:
    """Read every sheet that has numbers. A formula gives the value that was saved with it."""
    import openpyxl

    content = io.BytesIO(read_bytes(file.path, MAX_TABLE_BYTES))
    with reading(file.path, "workbook"):
        _require_workbook(content, file)
        workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
        grids = []
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table short.
            rows = enumerate(sheet.iter_rows(values_only=True), start=1)
            grids.append(CellGrid([(number, _cells(row)) for number, row in rows if row], title=sheet.title))
    return tables_of(grids, file.path, place="row")


def _require_workbook(content: io.BytesIO, file: TableFile) -> None:
    members = zipfile.ZipFile(content).infolist() if file.first_bytes.startswith(_ZIP) else []
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(
            f"{file.path}: this is an .xls or .ods spreadsheet, or a zip archive. "
            "Save the table as .xlsx or CSV, or unpack it."
        )
    if sum(member.file_size for member in members) > MAX_TABLE_BYTES:
        raise InputError(f"{file.path}: unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MiB.")


def _cells(row: tuple[object, ...]) -> list[str]:
    """Write the values as text, up to the last. A cell with a format alone may lie far to the right."""
    cells = [
        cell.isoformat() if isinstance(cell, date) else "" if cell is None else str(cell) for cell in row
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells
