"""FITS tables, binary or ASCII, in any extension."""

import io

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.fits_structure import SIGNATURE, checked_length
from bayeshgrv._core.limits import MAX_FITS_BYTES
from bayeshgrv._core.text.decoding import read_bytes
from bayeshgrv.velocities._tables.from_astropy import from_astropy, reading
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match by the first bytes."""
    return file.first_bytes.startswith(SIGNATURE)


def read(file: TableFile) -> list[VelocityTable]:
    """Read every table that has rows. The primary header may name the star and the instrument."""
    from astropy.io import fits
    from astropy.table import Table

    data, tables = read_bytes(file.path, MAX_FITS_BYTES), []
    checked_length(data, file.path)
    with reading(file.path, "FITS file"), fits.open(io.BytesIO(data)) as hdus:
        for hdu in hdus:
            if not isinstance(hdu, fits.BinTableHDU | fits.TableHDU) or not hdu.header["NAXIS2"]:
                continue
            # astropy writes a `Time` as two numbers a row, and only its own reading joins them.
            table = Table.read(hdu, astropy_native="JDREF" in hdu.header, unit_parse_strict="silent")
            for number, column in enumerate(hdu.columns, start=1):
                if comment := hdu.header.get(f"TCOMM{number}") or hdu.header.comments[f"TTYPE{number}"]:
                    table[column.name].info.description = comment
            for keyword in ("OBJECT", "INSTRUME"):
                table.meta.setdefault(keyword, hdus[0].header.get(keyword))
            tables.append(from_astropy(table, file.path, title=hdu.name))
    if not tables:
        raise InputError(f"{file.path}: this FITS file has no table. For spectra use run or measure.")
    return tables
