"""Comments like `# instrument = HARPS`, as Systemic's .vels files have them."""

import re
from dataclasses import replace

from bayeshgrv.velocities._tables.table import VelocityTable

_INSTRUMENT = re.compile(r"(?:instrument|spectrograph)\s*[=:]\s*(.+)", re.IGNORECASE)


def recognises(table: VelocityTable) -> bool:
    """Match one such comment. Several name the instruments of a table that mixes them."""
    return len(_instruments(table)) == 1 and not table.spectrograph


def describe(table: VelocityTable) -> VelocityTable:
    """Take the instrument."""
    return replace(table, spectrograph=_instruments(table).pop())


def _instruments(table: VelocityTable) -> set[str]:
    return {match[1].strip() for line in table.entries.comments if (match := _INSTRUMENT.fullmatch(line))}
