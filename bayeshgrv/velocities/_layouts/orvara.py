"""orvara's files without their header: time, velocity, error, and the instrument's number from 0."""

from dataclasses import replace

from bayeshgrv._core.parsing import whole_number
from bayeshgrv.velocities._tables.table import VelocityTable

_INSTRUMENT = 3


def describe(table: VelocityTable) -> VelocityTable | None:
    """Match a fourth and last column that has every number from 0 to its largest, each in several rows."""
    entries = table.entries
    if entries.names or entries.width != _INSTRUMENT + 1:
        return None
    numbers = set(map(whole_number, set(entries.text(_INSTRUMENT))))
    is_match = numbers == set(range(len(numbers))) and 1 < len(numbers) <= len(entries.rows) / 2
    return replace(table, layout="orvara", instruments=entries.text(_INSTRUMENT)) if is_match else None
