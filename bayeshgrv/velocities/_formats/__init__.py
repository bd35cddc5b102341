"""How a file stores its tables: one file for each format, with the functions `recognises` and `read`.

`read` returns every table in the file. All have named columns of text, with the units in the names.
"""

from bayeshgrv.velocities._formats import (
    ecsv,
    fits,
    html,
    ipac,
    journal_text,
    latex,
    mrt,
    text,
    vizier,
    votable,
    xlsx,
)
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

# They are asked in this order. A format that is not text must come before those that look at the text.
_FORMATS = (fits, xlsx, votable, html, ecsv, mrt, vizier, ipac, latex, journal_text)


def is_plain_text(file: TableFile) -> bool:
    """Tell whether no format recognises a file."""
    return not any(table_format.recognises(file) for table_format in _FORMATS)


def read_tables(file: TableFile) -> list[VelocityTable]:
    """Read a file in the first format that recognises it, or else as plain delimited text."""
    for table_format in _FORMATS:
        if table_format.recognises(file):
            return table_format.read(file)
    return text.read(file)
