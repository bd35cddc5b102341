"""The .vels files of the Keck HIRES survey: seven columns and no header."""

from dataclasses import replace

from bayeshgrv.velocities._tables.table import VelocityTable

_COLUMNS = ("bjd", "rv", "rv_err", "s_index", "h_alpha", "photons", "exposure")


def recognises(table: VelocityTable) -> bool:
    """Match by the name and the width, as Systemic's .vels files have three columns."""
    return ".vels" in table.name.lower() and not table.entries.names and table.entries.width == len(_COLUMNS)


def describe(table: VelocityTable) -> VelocityTable:
    """Name the columns and the instrument."""
    return replace(
        table,
        layout="the HIRES survey",
        column_names=_COLUMNS,
        rv_unit="m/s",
        spectrograph="HIRES",
        always_names_eras=True,
    )
