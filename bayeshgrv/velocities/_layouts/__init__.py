"""What a known program's or survey's columns mean, in whatever format they came.

One file for each, whose `describe` returns None for a table that is not of its layout.
"""

from bayeshgrv.velocities._layouts import carmenes, hires, measured, orvara, pyorbit, rvbank, serval, systemic
from bayeshgrv.velocities._tables.table import VelocityTable

_LAYOUTS = (measured, hires, serval, rvbank, carmenes, pyorbit, orvara, systemic)


def with_layout(table: VelocityTable) -> VelocityTable:
    """Add what the first layout that recognises the table knows of it."""
    return next(filter(None, (layout.describe(table) for layout in _LAYOUTS)), table)
