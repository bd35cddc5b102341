"""The names that the columns of velocity tables go by. The patterns match a column's key."""

import re
from collections.abc import Sequence

from bayeshgrv._core import parsing

VELOCITY = re.compile(
    r"(^|_)(rvc?\d*|vel|mnvel|vrad|vr|radvel|velocity|velocities)(_|$)|^v(_(?!span|mag|sin)|$)"
)
RARE_VELOCITY = re.compile(r"(^|_)(rvel|hrv|drv|rv(hel|bar)\w*|vhel\w*|vlos|radialvelocity|value)(_|$)")
# The Earth's velocity, a fit's by-products, and the flags, notes and references of the CDS.
NOT_THE_STARS = re.compile(r"bary|drift|berv|resid|model|guess|flag|(^|_)(res|fit|o_c)(_|$)|^[fnr]_")
ERROR = re.compile(
    r"(^|_)(e|err\w*|unc\w*|sig|sigma|sd|std|svrad|erv|e_?vel|[ds]rv|rve|rverr\w*|velerr)(_|$)"
)
GENERIC_ERROR = re.compile(
    r"e|((mean|internal|formal|1?_?sigma)_)?(err(or)?s?|unc(ert(ainty|ainties)?)?)|sig(ma)?|sd|errvel|svrad|erv|evel|[ds]rv|rve|(rv|vel)err(or)?"
)
# Whatever they hold, the first of these that a table has names its instruments.
PLAIN_INSTRUMENTS = ("instrument", "tel", "inst", "ins", "telescope", "spectrograph", "ins_name", "instr")
INSTRUMENT = re.compile(
    r"(instrument|instrume?|instr?|ins|tel|telescope|spectrograph|spectro|spectrometer)s?"
    r"(_?(name|id|code|no|nr|num|number|index|idx|flag|label|used))?"
)
# These do only if their values repeat.
MAYBE_INSTRUMENT = re.compile(
    r"(observatory|obs|data_?set|id_?set|set|source|origin|facility|site|spec|survey)(_?(name|id|code))?"
)
STAR = re.compile(r"(star|target|targ|object|obj|host|system)(_?(name|id))?|.*_objname")
MAYBE_STAR = re.compile(
    r"name|designation|ident(ifier)?|hd|hip|gj|gl|tic|toi|kic|koi|epic|karmn|simbad(_?name)?|gaia\w*"
    r"|(main|cps|source|tic)_?id"
)

_TIME = re.compile(r"(^|_)([bhmr]*jd\w*|barymjd|btjd|bkjd|time|t|epoch|date|julian)(_|$)")


def is_time(name: str) -> bool:
    """Tell whether a name could be that of a table's times."""
    return bool(_TIME.search(parsing.column_key(name)))


def is_velocity(name: str) -> bool:
    """Tell whether a name could be that of a table's velocities."""
    key = parsing.column_key(name)
    return bool(VELOCITY.search(key) or RARE_VELOCITY.search(key) or key.startswith("drv"))


def names_velocities(names: Sequence[str]) -> bool:
    """Tell whether a header has both times and velocities."""
    return any(map(is_time, names)) and any(map(is_velocity, names))


def plain_column_name(name: str) -> str:
    """Return a name in lower case and with underscores. Unlike its key, it keeps any unit."""
    return "_".join(name.lower().split())
