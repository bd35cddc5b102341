"""astropy's ECSV, whose header gives each column its own unit."""

from bayeshgrv.velocities._tables.from_astropy import from_astropy, reading
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match by the first line."""
    return file.first_lines.startswith("# %ECSV")


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table."""
    from astropy.io import ascii

    with reading(file.path, "ECSV file"):
        return [from_astropy(ascii.read(file.lines, format="ecsv", guess=False), file.path)]
