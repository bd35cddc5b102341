"""Comments like `# instrument = HARPS`, as Systemic's .vels files have them."""

import re
from dataclasses import replace

from bayeshgrv.velocities._tables.table import VelocityTable

_INSTRUMENT = re.compile(r"(?:instrument|spectrograph)\s*[=:]\s*(.+)", re.IGNORECASE)


def describe(table: VelocityTable) -> VelocityTable | None:
    """Match one such comment. Several name the instruments of a table that mixes them."""
    named = {match[1].strip() for line in table.entries.comments if (match := _INSTRUMENT.fullmatch(line))}
    return replace(table, spectrograph=named.pop()) if len(named) == 1 and not table.spectrograph else None
