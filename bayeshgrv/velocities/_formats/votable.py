"""VOTables, as VizieR, TOPCAT and the archives' query services write them."""

import io
import re

from bayeshgrv._core.errors import InputError
from bayeshgrv.velocities._tables.from_astropy import from_astropy, reading
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match by the root element."""
    return file.first_lines.startswith("<") and "<VOTABLE" in file.first_lines


def read(file: TableFile) -> list[VelocityTable]:
    """Read every table that has rows."""
    from astropy.io import votable

    # The text has been decoded, so the encoding that it declares no longer holds.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", '<?xml version="1.0" encoding="utf-8"?>', "\n".join(file.lines))
    if re.search(r"<(\w+:)?STREAM[^>]*\bhref", text):
        raise InputError(f"{file.path}: this VOTable only links to its data. Save it with its rows.")
    with reading(file.path, "VOTable"):
        elements = votable.parse(io.BytesIO(text.encode()), verify="ignore").iter_tables()
        tables = [
            from_astropy(element.to_table(use_names_over_ids=True), file.path, title=element.name or "")
            for element in elements
            if len(element.array)
        ]
    if not tables:
        raise InputError(
            f"{file.path}: this VOTable has no rows of data. Check the query, and export it again."
        )
    return tables
