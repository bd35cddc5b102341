"""PyORBIT's data files: time, value and error, then the numbers of each row's jitter, offset and subset."""

from dataclasses import replace

from bayeshgrv._core.parsing import whole_number
from bayeshgrv.velocities._tables.table import VelocityTable

_JITTER, _OFFSET = 3, 4
# They count from 0, and -1 means none.
_NUMBERS, _LOWEST = set(range(-1, 100)), {-1, 0}


def recognises(table: VelocityTable) -> bool:
    """Match by the names or, without a header, by two or three columns of such numbers."""
    entries = table.entries
    if entries.names:
        is_shaped = entries.keys[_JITTER : _OFFSET + 1] == ["jitter", "offset"]
    else:
        is_shaped = entries.width in (_OFFSET + 1, _OFFSET + 2)
    if not is_shaped:
        return False
    last = _OFFSET + 1 if entries.names else entries.width
    columns = [set(map(whole_number, entries.text(column))) for column in range(_JITTER, last)]
    return all(numbers <= _NUMBERS and numbers & _LOWEST for numbers in columns)


def describe(table: VelocityTable) -> VelocityTable | None:
    """Rows that share a jitter are one instrument, and those that share an offset one group."""
    if not recognises(table):
        return None
    jitters, offsets = (
        [f"{number:.0f}" for number in table.entries.numbers(column)] for column in (_JITTER, _OFFSET)
    )
    return replace(
        table,
        layout="PyORBIT",
        instruments=jitters if len(set(jitters)) > 1 else None,
        groups=offsets if len(set(offsets)) > 1 or len(set(jitters)) > 1 else None,
    )
