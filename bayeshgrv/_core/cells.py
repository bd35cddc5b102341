"""Single cells of a text table: numbers, dates, names and units."""

import re
from datetime import UTC, date, datetime, timedelta

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, as_days

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "\\nodata", "nodata", "-", "--", "...", "—", "–"}
)
_NUMBER = re.compile(r"[+-]?(\d[\d,.']*|[.,]\d+)([eEdD][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d.*)?")
_OTHER_DATE = re.compile(r"\d\d?[-/.]\w{1,3}[-/.]\d{2,4}([T ]\d\d?:\d\d.*)?")
_MJD_EPOCH = datetime(1858, 11, 17, tzinfo=UTC)
_SPEEDS = {"km": 1000.0, "cm": 0.01, "m": 1.0}
_SPEED = re.compile(r"(?<![a-z])(km|cm|m)(?: ?/ ?s(?:ec)?|[ .]?s(?:\^|\*\*)?\{?(?:-1|⁻¹)|_s|ps)(?![a-z])")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def is_value(cell: str) -> bool:
    """Tell whether a cell looks like a number or a date."""
    return bool(_NUMBER.fullmatch(cell) or is_date(cell) or _OTHER_DATE.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Tell whether a cell looks like a year-month-day date."""
    return bool(_DATE.fullmatch(cell))


def to_number(cell: str, decimal_comma: bool | None) -> float:
    """Parse a cell; `decimal_comma` is None where the table does not show which mark it uses."""
    if cell.lower() in MISSING:
        return float("nan")
    if not _NUMBER.fullmatch(cell):
        raise ValueError("is not a number")
    text = cell.lower().replace("d", "e").replace("'", "")
    if "," in text and decimal_comma is None:
        raise ValueError("has a comma that may mark decimals or thousands; write it with a decimal point")
    mark, grouping = (",", ".") if decimal_comma else (".", ",")
    if grouping in text:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{mark}]\d*)?", text):
            raise ValueError("does not use the same decimal mark as the other rows")
        text = text.replace(grouping, "")
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        raise ValueError("is not a number") from None


def date_to_jd(text: str) -> float:
    """Convert an ISO date, UTC unless it names a zone, to a Julian date."""
    padded = re.sub(r"(?<![\d.])(\d)(?![\d])", r"0\1", text.strip().replace("/", "-"))
    moment = datetime.fromisoformat(padded.removesuffix(" UTC"))
    return MJD_ZERO + (moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_EPOCH) / timedelta(days=1)


def to_instant(value: object, name: str) -> float:
    """Convert an ISO date, a date object, an astropy `Time` or a number to a Julian date."""
    try:
        if isinstance(value, date):
            return date_to_jd(value.isoformat())
        if isinstance(value, str):
            return date_to_jd(value) if is_date(value.strip()) else float(value)
        return float(as_days(value, name))
    except (TypeError, ValueError):
        raise InputError(f"{name} '{value}' is not a date. Write it as 2019-08-01 or as a full JD.") from None


def date_label(jd: float) -> str:
    """Name a time for people: its calendar date where it is a full Julian date."""
    if not RJD_ZERO < jd < 2.6e6:
        return f"{jd:g}"
    moment = _MJD_EPOCH + timedelta(seconds=round((jd - MJD_ZERO) * 86400))
    return moment.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")


def key(name: str) -> str:
    """Reduce a column name to lower-case words joined by `_`, without its unit."""
    bare = _SPEED.sub(" ", re.sub(r"[\[(].*?[\])]", " ", name.lower()))
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"_(kms|ms|cms)$", "", bare)))


def speed_units(text: str) -> set[float]:
    """Return the factor to m/s of each velocity unit named in `text`."""
    lower = text.lower()
    found = _SPEED.findall(lower) + re.findall(r"(?:^|[_\[(])(km|cm|m)s(?:$|[\])])", lower)
    return {_SPEEDS[prefix] for prefix in found}


def as_text_cell(text: str) -> str:
    """Guard a cell that a spreadsheet would run as a formula; `from_text_cell` undoes it."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    """Undo `as_text_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip(" ").startswith(_FORMULA_STARTS) else cell
