"""The .vels files of the Keck HIRES survey: seven columns and no header."""

from bayeshgrv.velocities._table import InstrumentChange, TableFile, VelocityTable

_COLUMNS = ("bjd", "rv", "rv_err", "s_index", "h_alpha", "photons", "exposure")
_DETECTOR_UPGRADE = InstrumentChange("HIRES", "2004-08-18")


def recognises(file: TableFile) -> bool:
    """Match by the name and the width, as Systemic's .vels files have three columns."""
    if ".vels" not in file.path.name.lower():
        return False
    return not file.as_text.names and file.as_text.width == len(_COLUMNS)


def read(file: TableFile) -> VelocityTable:
    """Name the columns, and start a new offset with the new detector."""
    return VelocityTable(file.as_text, column_names=_COLUMNS, change=_DETECTOR_UPGRADE)
