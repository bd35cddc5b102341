"""The HARPS RVBank (Trifonov et al. 2020), under its own names or those of the CDS."""

from dataclasses import replace

from bayeshgrv.velocities._layouts.serval import with_spectrum_flags
from bayeshgrv.velocities._tables.table import VelocityTable

# SERVAL's velocities minus the nightly zero points come first: they are the bank's own product.
_VELOCITIES = ("rv_mlc_nzp", "drvmlcnzp", "rv_drs_nzp", "rvdrsnzp", "rv_mlc", "drvmlc")


def describe(table: VelocityTable) -> VelocityTable | None:
    """Match by the names of its velocities. No column names the instrument."""
    if (rv_column := table.entries.find(_VELOCITIES)) is None:
        return None
    described = replace(table, layout="the HARPS RVBank", rv_column=rv_column, rv_unit="m/s")
    return with_spectrum_flags(replace(described, spectrograph="HARPS"))
