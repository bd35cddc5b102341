"""The time of an exposure, from the keywords that many programs use."""

import re
import warnings
from typing import Any

from bayeshgrv._core.parsing import date_to_jd
from bayeshgrv._core.units import DAY, MJD_ZERO, RJD_ZERO, full_jd
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Clock, Fact, Moment

# Clouds and seeing move the light's mean time from the exposure's middle by about this share of its length.
UNWEIGHTED_SHARE = 0.05
# In seconds: half of a long exposure, for a start whose exposure is not stated.
UNKNOWN_HALF_EXPOSURE = 900.0

_BARYCENTRIC = {
    "BJD": Clock.BJD,
    "BJD_TDB": Clock.BJD_TDB,
    "BJDTDB": Clock.BJD_TDB,
    "BJD_UTC": Clock.BJD_UTC,
    "ESO DRS BJD": Clock.BJD_UTC,
    "TNG DRS BJD": Clock.BJD_UTC,
    "ESO QC BJD": Clock.BJD_TDB,
    "TNG QC BJD": Clock.BJD_TDB,
    "BARYMJD": Clock.BJD_TDB,
    "BMJD": Clock.BJD,
    "HJD": Clock.HJD,
}
_MIDDLES = ("MJD-AVG", "MJD-MID", "JD-MID", "DATE-AVG", "DATE-MID", "TMID")
_STARTS = ("MJD-OBS", "MJD-BEG", "DATE-BEG", "DATE-OBS", "JD-OBS", "JD-START")
_EXPOSURES = ("EXPTIME", "EXPOSURE", "EXP_TIME")
_TIMES_OF_DAY = ("TIME-OBS", "UTC-OBS", "UT", "UTC", "UTSTART")
# In seconds: how far each time scale of the FITS standard is ahead of TAI. TDB keeps within 2 ms of TT.
_AHEAD_OF_TAI = {"TAI": 0.0, "IAT": 0.0, "GPS": -19.0, **dict.fromkeys(("TT", "TDT", "ET", "TDB"), 32.184)}


def barycentric_time(header: Any) -> Fact[Moment] | None:
    """Return the header's BJD, or else its HJD."""
    jd = julian_date(header, *_BARYCENTRIC)
    return None if jd is None else common.dated(jd, _BARYCENTRIC[jd.source])


def utc_midpoint(header: Any) -> Fact[Moment] | None:
    """Return the middle of the exposure by the observatory's clock, or at the place that TREFPOS names."""
    middle = _stated_midpoint(header)
    if middle is None:
        return None
    moment, source = middle.value, middle.source
    scale = common.text(header, "TIMESYS").upper().partition("(")[0].strip()  # As in "TT(TAI)".
    if scale in _AHEAD_OF_TAI:
        moment = moment._replace(jd=_utc_of_tai(moment.jd - _AHEAD_OF_TAI[scale] / DAY))
        source += f", on {scale}"
    place = common.text(header, "TREFPOS").upper()
    if place.startswith("BAR") and scale == "TDB":
        return Fact(middle.value._replace(clock=Clock.BJD_TDB), f"{middle.source}, by TREFPOS")
    if place.startswith(("BAR", "HEL")):
        clock = Clock.BJD_UTC if place.startswith("BAR") else Clock.HJD
        return Fact(moment._replace(clock=clock), f"{source}, by TREFPOS")
    return Fact(moment, source)


def _utc_of_tai(jd: float) -> float:
    import erfa

    with warnings.catch_warnings():
        # It warns of years whose leap seconds are not known yet. Each would be 0.03 m/s.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return float(sum(erfa.taiutc(jd, 0.0)))


def _stated_midpoint(header: Any) -> Fact[Moment] | None:
    """Return the middle of the exposure, taking the header's times as UTC."""
    length = common.optional(header, *_EXPOSURES)
    if middle := julian_date(header, *_MIDDLES):
        return Fact(Moment(middle.value, Clock.UTC, UNWEIGHTED_SHARE * (length or 0.0)), middle.source)
    start, end = julian_date(header, *_STARTS), julian_date(header, "MJD-END")
    if start and end and end.value > start.value:
        length = (end.value - start.value) * DAY
        return Fact(middle_of(start.value, length), f"{start.source} and {end.source}")
    if start and length is not None:
        return Fact(middle_of(start.value, length), f"{start.source} and half the exposure")
    # A bare JD or MJD is the middle to some programs, and the start to others.
    if jd := julian_date(header, "JD", "MJD") or start:
        error = UNKNOWN_HALF_EXPOSURE if length is None else length / 2
        return Fact(Moment(jd.value, Clock.UTC, error), f"{jd.source}, taken as the middle")
    return None


def middle_of(start: float, length: float) -> Moment:
    """Return the middle of an exposure of `length` seconds that starts at a Julian date in UTC."""
    return Moment(start + length / 2 / DAY, Clock.UTC, UNWEIGHTED_SHARE * length)


def julian_date(header: Any, *keys: str) -> Fact[float] | None:
    """Return the first of `keys` that holds a Julian date, full, reduced or modified, or a date and time."""
    for key in keys:
        if (count := common.optional(header, key)) is not None and "DATE" not in key:
            zero = MJD_ZERO if "MJD" in key or key == "TMID" else RJD_ZERO
            return Fact(full_jd(count, zero), key)
        if (jd := _calendar_date(header, key)) is not None:
            return Fact(jd, key)
    return None


def _calendar_date(header: Any, key: str) -> float | None:
    """A date without its time of day is no time."""
    date = common.text(header, key)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", date):
        hours = (common.text(header, other) for other in _TIMES_OF_DAY)
        date += "T" + next((hour for hour in hours if ":" in hour), "")
    try:
        return date_to_jd(date) if ":" in date else None
    except ValueError:
        return None
