"""The .vels files of the Keck HIRES survey: seven columns and no header."""

from dataclasses import replace

from bayeshgrv.velocities._tables.table import VelocityTable

_COLUMNS = ("bjd", "rv", "rv_err", "s_index", "h_alpha", "photons", "exposure")


def describe(table: VelocityTable) -> VelocityTable | None:
    """Match by the name and the width, as Systemic's .vels files have three columns."""
    if ".vels" not in table.name.lower() or table.entries.names or table.entries.width != len(_COLUMNS):
        return None
    described = replace(table, layout="the HIRES survey", column_names=_COLUMNS, rv_unit="m/s")
    return replace(described, spectrograph="HIRES", always_names_eras=True)
