"""SERVAL's .rvc.dat files: nine columns and no header."""

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv.velocities._table import TableFile, VelocityTable

_COLUMNS = 9
_VELOCITY, _DRIFT = 1, 3


def recognises(file: TableFile) -> bool:
    """Match by the name and the width."""
    return ".rvc." in file.path.name.lower() and not file.as_text.names and file.as_text.width == _COLUMNS


def read(file: TableFile) -> VelocityTable:
    """Name the rows without a drift, if others have one. SERVAL counts a missing drift as zero."""
    entries = file.as_text
    has_velocity, has_drift = (np.isfinite(entries.numbers(column)) for column in (_VELOCITY, _DRIFT))
    lines = np.array(entries.line_numbers)[has_velocity & ~has_drift]
    if not (lines.size and has_drift.any()):
        return VelocityTable(entries)
    warning = (
        f"{file.path.name}: the instrument's drift is missing in {lines.size} of {has_drift.size} rows, "
        f"which are not corrected for it: lines {listing(lines, 12)}."
    )
    return VelocityTable(entries, warnings=(warning,))
