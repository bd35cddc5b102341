"""What a known program's or survey's columns mean, in whatever format they came.

One file for each, with the functions `recognises` and `describe`.
"""

from bayeshgrv.velocities._layouts import carmenes, hires, measured, orvara, pyorbit, rvbank, serval, systemic
from bayeshgrv.velocities._tables.table import VelocityTable

_LAYOUTS = (measured, hires, serval, rvbank, carmenes, pyorbit, orvara, systemic)


def with_layout(table: VelocityTable) -> VelocityTable:
    """Add what the first layout that recognises the table knows of it."""
    for layout in _LAYOUTS:
        if layout.recognises(table):
            return layout.describe(table)
    return table
