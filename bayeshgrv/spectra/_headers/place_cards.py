"""The star's position and the telescope's site, from the keywords that many programs use."""

import math
import re
from typing import Any

from bayeshgrv.spectra._headers import common, sky
from bayeshgrv.spectra._headers.facts import Fact
from bayeshgrv.spectra._headers.sky import HOUR, Position, Site

# HARPS-N writes both RA and DEC in hours, and the degrees beside them.
_POSITIONS = (("RA-DEG", "DEC-DEG"), ("RA", "DEC"), ("OBJCTRA", "OBJCTDEC"), ("RA_OBJ", "DEC_OBJ"))
# Longitudes that count east. SITELONG is not among them, as it counts west at some observatories.
_SITES = (
    ("OBSGEO-L", "OBSGEO-B", "OBSGEO-H"),
    ("GEO_LONG", "GEO_LAT", "GEO_ELEV"),
    ("BSS_LONG", "BSS_LAT", "BSS_ELEV"),
    ("ESO TEL GEOLON", "ESO TEL GEOLAT", "ESO TEL GEOELEV"),
    ("GEOLON", "GEOLAT", "GEOELEV"),
    ("LONG-OBS", "LAT-OBS", "ALT-OBS"),
)
_SITE_NAMES = ("OBSERVAT", "SITENAME", "SITE", "ORIGIN", "TELESCOP")
# In degrees: how well a comment's hh:mm:ss must agree with the number before it.
_SAME_ANGLE = 0.01
# In metres: all of the Earth's surface lies between these.
_EARTH_RADII = (6.35e6, 6.39e6)


def header_position(cards: Any) -> Fact[Position] | None:
    """Return the catalogue's position where its proper motion is given, and else the telescope's."""
    catalogue = packed_position(cards, "ESO TEL TARG")
    pointing = next(filter(None, (position_under(cards, *keys) for keys in _POSITIONS)), None)
    if catalogue is None or pointing is None:
        return catalogue or pointing
    place = (pointing.value.ra, pointing.value.dec)
    if any(catalogue.value.proper_motion) and sky.separation(catalogue.value[:2], place) < sky.ELSEWHERE:
        return Fact(catalogue.value._replace(pointing=place), catalogue.source)
    return pointing


def position_under(cards: Any, ra_key: str, dec_key: str, *, hours: bool = False) -> Fact[Position] | None:
    """Return the position under two keywords. `hours` says that a plain right ascension is in hours."""
    ra = sky.parse_angle(common.text(cards, ra_key), HOUR)
    dec = sky.parse_angle(common.text(cards, dec_key), 1.0)
    if ra is None or dec is None or ra == dec == 0:
        return None
    unit: float | None = 1.0
    if common.optional(cards, ra_key) is not None and ra <= 24:
        unit = HOUR if hours else _unit_of_ra(cards, ra_key, ra)
    ra *= unit or 1.0
    if not sky.is_on_sky(ra, dec):
        return None
    equinox = common.optional(cards, "EQUINOX", "EPOCH") or 2000.0
    equinox = equinox if 1800 < equinox < 2200 else 2000.0
    position = Position(ra, dec, sky.POINTING_ERROR, equinox=equinox, may_be_hours=unit is None)
    return Fact(position, f"{ra_key}, {dec_key}")


def packed_position(cards: Any, prefix: str) -> Fact[Position] | None:
    """Return a position of J2000 from hhmmss.s and ddmmss.s, with its motion in arcseconds a year."""
    ra, dec = (common.optional(cards, f"{prefix} {key}") for key in ("ALPHA", "DELTA"))
    years = (common.optional(cards, f"{prefix} {key}") or 2000 for key in ("EPOCH", "EQUINOX"))
    if ra is None or dec is None or ra == dec == 0 or any(year != 2000 for year in years):
        return None
    ra, dec = sky.unpack_angle(ra, HOUR), sky.unpack_angle(dec, 1.0)
    east, north = (1000 * (common.optional(cards, f"{prefix} {key}") or 0.0) for key in ("PMA", "PMD"))
    if not sky.is_on_sky(ra, dec):
        return None
    return moving(Fact(Position(ra, dec, sky.UNMOVED_ERROR), f"{prefix} ALPHA, DELTA"), east, north)


def moving(position: Fact[Position], east: float | None, north: float | None) -> Fact[Position]:
    """Add a proper motion in milliarcseconds a year to a catalogue's position of J2000, if there is one."""
    motion = (east or 0.0, north or 0.0)
    if not any(motion):
        return position
    moved = position.value._replace(proper_motion=motion, error=sky.CATALOGUE_ERROR)
    return Fact(moved, f"{position.source}, with its proper motion")


def _unit_of_ra(cards: Any, key: str, ra: float) -> float | None:
    """Return the degrees in the unit of a right ascension below 24; None if nothing shows it."""
    comment = cards.comment(key).lower() if hasattr(cards, "comment") else ""
    if "DEG" in key or "deg" in comment:
        return 1.0
    if re.search(r"hour|hrs?\b|\[h\]", comment):
        return HOUR
    if written := re.search(r"\d\d?:\d\d:\d\d(\.\d+)?", comment):
        degrees = sky.parse_angle(written[0], HOUR) or 0.0
        return next((unit for unit in (1.0, HOUR) if abs(ra * unit - degrees) < _SAME_ANGLE), None)
    is_eso = any(key in cards for key in ("PRODCATG", "ESO PRO CATG", "ESO DRS VERSION", "ESO OBS TARG NAME"))
    return 1.0 if is_eso else None


def header_site(cards: Any) -> Fact[Site] | None:
    """Return the site by its coordinates, or else by its name."""
    for keys in _SITES:
        longitude, latitude = (_geographic_angle(common.text(cards, key)) for key in keys[:2])
        if longitude is not None and latitude is not None and (longitude or latitude):
            site = Site(longitude, latitude, common.optional(cards, keys[2]) or 0.0)
            if sky.is_on_earth(site):
                return Fact(site, keys[0])
    if geocentric := _geocentric_site(cards):
        return Fact(geocentric, "OBSGEO-X, Y, Z")
    named = [Fact(known, key) for key in _SITE_NAMES if (known := sky.known_site(common.text(cards, key)))]
    # A telescope's name resolves that of an observatory with several sites.
    return min(named, key=lambda fact: bool(fact.value.ambiguity), default=None)


def _geocentric_site(cards: Any) -> Site | None:
    """The standard gives metres from the Earth's centre."""
    x, y, z = (common.optional(cards, f"OBSGEO-{axis}") for axis in "XYZ")
    if x is None or y is None or z is None or not _EARTH_RADII[0] < math.hypot(x, y, z) < _EARTH_RADII[1]:
        return None
    from astropy.coordinates import EarthLocation

    longitude, latitude, height = EarthLocation.from_geocentric(x, y, z, unit="m").geodetic
    site = Site(float(longitude.deg), float(latitude.deg), float(height.to_value("m")))
    return site if sky.is_on_earth(site) else None


def _geographic_angle(written: str) -> float | None:
    """Read degrees that may end in their direction, as "17 53 20.6 W" does."""
    angle = sky.parse_angle(written.rstrip("NESW "), 1.0)
    return -angle if angle is not None and written.endswith(("S", "W")) else angle
