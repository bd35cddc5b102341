"""Places on the sky and on the Earth, as people and headers write them."""

import math
import re
from typing import NamedTuple

from bayeshgrv._core.errors import InputError, listing

HOUR = 15.0
"""An hour of right ascension, in degrees."""
# The Sun's light comes from bodies that move across the sky.
_SOLAR_SYSTEM_TARGETS = re.compile(
    r"(the )?(sun|sol|solar|moon|sky|ceres|pallas|juno|vesta|iris|europa|ganymede|callisto|venus|mars)\b",
    re.I,
)
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+)[ :hd°]+(\d+(?:\.\d*)?)(?:[ :m'′]+(\d+(?:\.\d*)?))?[ms'′\"″]*")


class Position(NamedTuple):
    """A star's place."""

    ra: float  # In degrees.
    dec: float  # In degrees.
    error: float  # How far off it may be on the day of the exposure, in arcseconds.
    # In milliarcseconds a year, eastward and northward, counted from J2000.
    proper_motion: tuple[float, float] = (0.0, 0.0)
    equinox: float = 2000.0  # The year of the axes.
    may_be_hours: bool = False  # Whether the right ascension was a bare number that hours would fit as well.
    # The telescope's (RA, Dec), where the position itself is a catalogue's.
    pointing: tuple[float, float] | None = None


# In arcseconds. A catalogue's position with its proper motion; without it, a near star's quarter century
# at 0.4 arcseconds a year; and a telescope's pointing.
CATALOGUE_ERROR, UNMOVED_ERROR, POINTING_ERROR = 1.0, 10.0, 30.0
ELSEWHERE = 0.5
"""In degrees: more than pointing and proper motion can put between two positions of one star."""
LARGEST_PARALLAX = 800.0
"""In milliarcseconds: a little above that of Proxima Centauri."""
LARGEST_AIRMASS = 40.0
"""That of the horizon."""
# In m/s: one astronomical unit a year.
_AU_A_YEAR = 4740.47


class Site(NamedTuple):
    """A telescope's place: degrees east and north, and metres above the sea."""

    longitude: float
    latitude: float
    height: float = 0.0
    ambiguity: str = ""  # What else its name may mean.


_ANDERSON_MESA = Site(-111.535, 35.097, 2198)
# astropy would download its list. A site that is 1 km off moves the correction by under 0.1 m/s.
SITES = {
    "Anderson Mesa": _ANDERSON_MESA,
    "Apache Point": Site(-105.820, 32.780, 2788),
    "Calar Alto": Site(-2.546, 37.224, 2168),
    "Cerro Tololo": Site(-70.807, -30.169, 2207),
    "Discovery Telescope": Site(-111.422, 34.744, 2360),
    "Haute-Provence": Site(5.713, 43.931, 650),
    "Kitt Peak": Site(-111.600, 31.958, 2096),
    "La Palma": Site(-17.889, 28.754, 2387),
    "La Silla": Site(-70.734, -29.258, 2400),
    "Las Campanas": Site(-70.692, -29.015, 2380),
    "Lick": Site(-121.643, 37.341, 1283),
    "Lowell": _ANDERSON_MESA._replace(
        ambiguity="Lowell is taken as Anderson Mesa, 40 km from its Discovery Telescope"
    ),
    "Mauna Kea": Site(-155.475, 19.826, 4145),
    "McDonald": Site(-104.015, 30.681, 2026),
    "Mount Hopkins": Site(-110.878, 31.681, 2320),
    "Paranal": Site(-70.405, -24.627, 2648),
    "Siding Spring": Site(149.067, -31.275, 1164),
    "Sutherland": Site(20.811, -32.376, 1798),
    "Tautenburg": Site(11.711, 50.980, 341),
    "Teide": Site(-16.510, 28.300, 2390),
}
_OTHER_NAMES = {
    "Apache Point": "apo",
    "Calar Alto": "caha",
    "Cerro Tololo": "ctio",
    "Discovery Telescope": "ldt dct lowelldiscoverytelescope discoverychanneltelescope happyjack",
    "Haute-Provence": "ohp",
    "Kitt Peak": "kpno wiyn",
    "La Palma": "orm tng roquedelosmuchachos",
    "La Silla": "esolasilla",
    "Las Campanas": "magellan",
    "Mauna Kea": "keck cfht subaru gemininorth",
    "McDonald": "het",
    "Mount Hopkins": "flwo flwo1 whipple",
    "Paranal": "vlt cerroparanal esoparanal",
    "Siding Spring": "aat sso",
    "Sutherland": "salt saao",
    "Tautenburg": "tls",
}


def known_site(name: str) -> Site | None:
    """Return an observatory by its name or its usual abbreviation, in any spelling."""
    wanted = _letters(name).removesuffix("observatory")
    for known, site in SITES.items():
        if wanted in (_letters(known), *_OTHER_NAMES.get(known, "").split()):
            return site
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def parse_site(text: str) -> Site:
    """Read an observatory's name, or `longitude,latitude,height`."""
    if site := known_site(text):
        return site
    parts = [part.strip() for part in text.split(",")]
    longitude, latitude, height = (parse_angle(part, 1.0) for part in [*parts, "0", "0"][:3])
    if len(parts) not in (2, 3) or longitude is None or latitude is None or height is None:
        raise InputError(
            f"The site '{text}' is not known. Give LON,LAT,HEIGHT in degrees east, degrees north and metres, "
            f"or one of: {listing(SITES, len(SITES))}."
        )
    site = Site(longitude, latitude, height)
    if not is_on_earth(site):
        raise InputError(f"The site '{text}' is not on the Earth. The order is longitude, latitude, height.")
    return site


def is_on_earth(site: Site) -> bool:
    """Tell whether the angles are possible, and the height lies between the Dead Sea's and Everest's."""
    return -180 <= site.longitude <= 360 and abs(site.latitude) <= 90 and -500 <= site.height <= 9000


def is_on_sky(ra: float, dec: float) -> bool:
    """Tell whether two angles in degrees can be a right ascension and a declination."""
    return 0 <= ra <= 360 and abs(dec) <= 90


def parse_angle(text: str, sexagesimal_unit: float) -> float | None:
    """Return degrees: a single number as it is, and a sexagesimal one in its unit, or as marked."""
    text = text.strip().replace("−", "-")
    if match := _SEXAGESIMAL.fullmatch(text):
        sign, whole, minutes, seconds = match.groups("0")
        if max(float(minutes), float(seconds)) > 60:
            return None
        size = float(whole) + float(minutes) / 60 + float(seconds) / 3600
        unit = 1.0 if re.search("[d°]", text) else sexagesimal_unit
        return -size * unit if sign == "-" else size * unit
    try:
        degrees = float(text)
    except ValueError:
        return None
    return degrees if math.isfinite(degrees) else None


def unpack_angle(packed: float, unit: float) -> float:
    """Return the degrees of hhmmss.s or ddmmss.s."""
    whole, rest = divmod(abs(packed), 10_000)
    minutes, seconds = divmod(rest, 100)
    return math.copysign(whole + minutes / 60 + seconds / 3600, packed) * unit


def separation(first: tuple[float, ...], second: tuple[float, ...]) -> float:
    """Return the angle between two (RA, Dec), all in degrees."""
    ra, dec, other_ra, other_dec = map(math.radians, (*first[:2], *second[:2]))
    along, across = math.sin((dec - other_dec) / 2), math.sin((ra - other_ra) / 2)
    haversine = along**2 + math.cos(dec) * math.cos(other_dec) * across**2
    return math.degrees(2 * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0))))


def transverse_velocity(proper_motion: float, parallax: float) -> float:
    """Return a star's speed across the sky in m/s, from milliarcseconds a year and milliarcseconds."""
    return _AU_A_YEAR * proper_motion / parallax


def is_solar_system_target(name: str) -> bool:
    """Tell whether a target is the Sun or a body that reflects it, and so has no fixed position."""
    return bool(_SOLAR_SYSTEM_TARGETS.match(name))
