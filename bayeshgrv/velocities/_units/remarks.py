"""What a table's comments say of the unit of its velocities."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bayeshgrv._core import parsing
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._columns import Roles

_OTHER_QUANTITY = re.compile(
    r"berv|bary\w* (corr|vel)|fwhm|\bbis|systemic|gamma|sin ?i|\bk\b|amplitude|offset|drift|turbul|rotat"
    r"|v_?ma?[ci]|broad|width|resol|dispers|span|\bstep|grid|window|range|projected|equatorial|tangential"
    r"|transverse|space vel|escape|earth|wind\b|orbital|jitter|\brms|scatter|contrast|\bcrx|pixel|speed"
)
_VELOCITY = re.compile(r"\b(rvs?|vrad|v_?r|mnvel|vels?|velocit(y|ies)|doppler)\b|\brv_|_rv\b")
_ERRORS = re.compile(r"err|uncert|sigma|\be_|svrad")
# A remark such as "3 km/s" gives a value, and states no unit.
_A_VALUE = re.compile(r"(?<![\w-])\d[\d.]*\s*$")
# A remark of these words alone, as "All units are", can only mean the table's measurements.
_FILLER = re.compile(
    r"\b(units?|values?|value_units|data|measurements?|everything|all|both|are|is|in|of|the|given|expressed"
    r"|and|columns?|cols?|\d+|d|days?|times?|\w*jd\w*)\b|[\W_]"
)


class UnitRemarks(NamedTuple):
    """The factors to m/s that the comments give: for velocities, for errors, and for something unknown."""

    rv: set[float]
    error: set[float]
    unattributed: set[float]


def unit_remarks(table: TextTable, roles: Roles) -> UnitRemarks:
    """Sort each unit in the comments by what it is said of. The columns' own descriptions come first."""
    remarks = UnitRemarks(set(), set(), set())
    for factors, column in ((remarks.rv, roles.rv), (remarks.error, roles.error)):
        factors.update(factor for _, factor in _statements(table.description(column).lower()))
    if remarks.rv:
        return remarks

    other_columns = {key for column, key in enumerate(table.keys) if column not in roles.taken}
    for line in table.comments:
        for subject, factor in _statements(line.lower()):
            # "RV and FWHM in km/s" is about both.
            parts = [part for part in re.split(r"\band\b|&", subject) if _FILLER.sub("", part)]
            ours = [
                part
                for part in parts
                if not _OTHER_QUANTITY.search(part) and other_columns.isdisjoint(re.findall(r"\w{2,}", part))
            ]
            if not parts or any(_VELOCITY.search(part) and not _ERRORS.search(part) for part in ours):
                remarks.rv.add(factor)
            elif any(map(_ERRORS.search, ours)) and (len(ours) == len(parts) or _VELOCITY.search(subject)):
                remarks.error.add(factor)
            elif len(ours) == len(parts):
                remarks.unattributed.add(factor)
    return remarks


def _statements(line: str) -> Iterator[tuple[str, float]]:
    """Yield each unit in a line with the words that lead up to it, back to the last unit or comma."""
    start = 0
    for unit in parsing.SPEED.finditer(line):
        before, start = line[start : unit.start()], unit.end()
        if _A_VALUE.search(before) and not re.search(r"col\w*\.? \d+\s*$", before):
            continue
        after = re.split(r"[,;.]", line[start:])[0]
        clauses = [clause for clause in re.split(r"[,;]|\. ", before) if _FILLER.sub("", clause)]
        if not clauses and not parsing.SPEED.search(after):
            clauses = [after]  # As in "km/s for the bisector".
        yield (clauses[-1] if clauses else ""), parsing.speed_units(unit[0]).pop()
