"""The tables of the CARMENES data release, which are SERVAL's with nightly zero points."""

from dataclasses import replace

from bayeshgrv.velocities._layouts.serval import with_spectrum_flags
from bayeshgrv.velocities._tables.table import VelocityTable


def describe(table: VelocityTable) -> VelocityTable | None:
    """AVC is RVC less the nightly zero point. It is empty where the drift was not measured."""
    if not {"avc", "e_avc", "rvc"} <= set(table.entries.keys):
        return None
    described = replace(table, layout="the CARMENES release", rv_column=table.entries.find(["avc"]))
    return with_spectrum_flags(replace(described, rv_unit="m/s"))
