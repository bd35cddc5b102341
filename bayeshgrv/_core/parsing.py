"""Single entries of a text table: numbers, dates, names and units."""

import re
from datetime import UTC, date, datetime, timedelta

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import DAY, MJD_ZERO, RJD_ZERO, as_days

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "\\nodata", "nodata", "-", "--", "...", "—", "–"}
)
# Digits with either decimal mark and any grouping, and an exponent that may be Fortran's "d".
_NUMBER = re.compile(r"[+-]?(\d[\d,.']*|[.,]\d+)([eEdD][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-|\\pm)\s*")
"""What stands between a value and its error."""
_WITH_ERROR = re.compile(rf"(?:{_NUMBER.pattern}){PLUS_MINUS.pattern}(?:{_NUMBER.pattern})", re.IGNORECASE)
# An error in brackets, or one on either side.
_OTHER_ERROR = re.compile(r"[+-]?[\d.,]+\s*(\([\d.,]+\)|[\^_{(]*[+-][\d.,]+[\s\^_{}/,]*[+-][\d.,]+[})]*)")
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d.*)?")
_OTHER_DATE = re.compile(r"\d\d?[-/.]\w{1,3}[-/.]\d{2,4}([T ]\d\d?:\d\d.*)?")
_MJD_EPOCH = datetime(1858, 11, 17, tzinfo=UTC)
_IN_M_S = {"km": 1000.0, "cm": 0.01, "m": 1.0}
# m/s, m s-1, m s^{-1}, m_s and mps, and the same for km and cm.
SPEED = re.compile(r"(?<![a-z])(km|cm|m)(?: ?/ ?s(?:ec)?|[ .]?s(?:\^|\*\*)?\{?(?:-1|⁻¹)|_s|ps)(?![a-z])")
# The last is the guard itself, which is guarded in turn so that it comes back.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def is_value(entry: str) -> bool:
    """Tell whether an entry looks like a number, with or without its error, or a date."""
    if _NUMBER.fullmatch(entry) or is_date(entry) or _OTHER_DATE.fullmatch(entry):
        return True
    return bool(_WITH_ERROR.fullmatch(entry) or _OTHER_ERROR.fullmatch(entry))


def error_notation_fault(entry: str) -> str:
    """Say what is wrong with an entry that holds its own error; nothing if it is no such entry."""
    if _OTHER_ERROR.fullmatch(entry):
        return (
            "has its error in brackets or on two sides, which is ambiguous. Write one error, as "
            "12.3 ± 1.0, or give the errors a column of their own"
        )
    if _WITH_ERROR.fullmatch(entry):
        return "has an error, but most of its column has none. Write all its rows in the same way"
    return ""


def is_date(entry: str) -> bool:
    """Tell whether an entry looks like a year-month-day date."""
    return bool(_DATE.fullmatch(entry))


def to_number(entry: str, decimal_comma: bool | None) -> float:
    """Parse an entry; `decimal_comma` is None where the table does not show which mark it uses."""
    if entry.lower() in MISSING:
        return float("nan")
    if not _NUMBER.fullmatch(entry):
        raise ValueError(error_notation_fault(entry) or "is not a number. Mend the cell, or empty it")
    text = entry.lower().replace("d", "e").replace("'", "")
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


def whole_number(entry: str) -> int | None:
    """Return an entry's value if it is whole, however it is written: NumPy saves 1 as 1.0000e+00."""
    try:
        value = float(entry)
    except ValueError:
        return None
    return int(value) if value.is_integer() else None


def date_to_jd(text: str) -> float:
    """Convert an ISO date, UTC unless it names a zone, to a Julian date."""
    dashed = text.strip().replace("/", "-")
    zero_padded = re.sub(r"(?<![\d.])(\d)(?![\d])", r"0\1", dashed)
    moment = datetime.fromisoformat(zero_padded.removesuffix(" UTC"))
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return MJD_ZERO + (moment - _MJD_EPOCH) / timedelta(days=1)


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
    moment = _MJD_EPOCH + timedelta(seconds=round((jd - MJD_ZERO) * DAY))
    return moment.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")


def column_key(name: str) -> str:
    """Reduce a column name to lower-case words joined by `_`, without its unit."""
    without_brackets = re.sub(r"[\[(].*?[\])]", " ", name.lower().replace("σ", " sigma "))
    without_unit = re.sub(r"_(kms|ms|cms)$", "", SPEED.sub(" ", without_brackets))
    return "_".join(re.findall(r"[^\W_]+", without_unit))


def speed_units(text: str) -> set[float]:
    """Return the factor to m/s of each velocity unit named in `text`."""
    lower = text.lower()
    abbreviated = re.findall(r"(?:^|[_\[(])(km|cm|m)s(?:$|[\])])", lower)  # As in rv_kms.
    return {_IN_M_S[length] for length in SPEED.findall(lower) + abbreviated}


def guard_formula(text: str) -> str:
    """Guard an entry that a spreadsheet would run as a formula; `unguard_formula` undoes it."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def unguard_formula(entry: str) -> str:
    """Undo `guard_formula`."""
    return entry[1:] if entry.startswith("'") and entry[1:].lstrip(" ").startswith(_FORMULA_STARTS) else entry
