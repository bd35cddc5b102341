"""IPAC tables, as the NASA Exoplanet Archive has them: keywords, a header between bars, and fixed widths."""

from itertools import takewhile

from bayeshgrv.velocities._tables.from_astropy import from_astropy, reading
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match a header between bars over rows without any. A Markdown table has bars in its rows too."""
    lines = [line for line in file.first_lines.split("\n") if line.strip() and line[0] not in "\\#"]
    header = list(takewhile(lambda line: line.startswith("|"), lines))
    return 0 < len(header) < len(lines) and "|" not in lines[len(header)] and len(header) <= 4


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table. Values are set to the right, so a character under a bar starts the next one."""
    from astropy.io import ascii

    lines = [line for line in file.lines if not line.startswith("#")]
    with reading(file.path, "IPAC table"):
        return [from_astropy(ascii.read(lines, format="ipac", definition="right", guess=False), file.path)]
