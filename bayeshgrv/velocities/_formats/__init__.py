"""One file for each format of velocity table, with the functions `recognises` and `read`."""

from pathlib import Path

from bayeshgrv.velocities._formats import hires, measured, serval
from bayeshgrv.velocities._table import TableFile, VelocityTable

# They are asked in this order. A format that is not text must come before those that look at the text.
_FORMATS = (measured, hires, serval)


def read_velocity_table(path: Path) -> VelocityTable:
    """Read a file in the first format that recognises it, or else as plain delimited text."""
    file = TableFile(path)
    for table_format in _FORMATS:
        if table_format.recognises(file):
            return table_format.read(file)
    return VelocityTable(file.as_text)
