"""Barycentric corrections and dates from astropy, with its built-in ephemeris and no network."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import J2000, YEAR
from bayeshgrv.spectra._headers.facts import Clock, Moment
from bayeshgrv.spectra._headers.sky import Position, Site

# The Earth's rotation moves the pole nowhere, so it stands in for a site that is not known.
_POLE = Site(longitude=0.0, latitude=90.0)
# The Julian dates of 1900 and 2100, between which the built-in ephemeris holds.
EPHEMERIS_SPAN = (2_415_020.5, 2_488_069.5)
# In m/s for an arcsecond: the Earth's 30 km/s, turned by that angle.
_PER_ARCSECOND = 0.145
# In m/s for a second: the acceleration of the Earth's rotation, at most.
_PER_SECOND = 0.034
# In m/s: what is left out, which is the star's parallax and radial motion, and a site a few km off.
_FLOOR = 0.5
# astropy's settings are global, and files are read on several threads.
_SETTINGS_LOCK = threading.Lock()


class Sighting(NamedTuple):
    """A star as it is seen at one moment from one site."""

    bjd_tdb: float  # When its light passes the barycentre.
    berv: float  # The barycentric correction in m/s: wavelengths are to be multiplied by 1 + berv / c.
    sun_velocity: float  # The Sun's velocity towards the star in m/s, which a heliocentric correction leaves.
    altitude: float  # In degrees above the horizon.


def correction_error(moment: Moment, position: Position) -> float:
    """Return how far off a computed correction may be, in m/s."""
    return math.hypot(_PER_ARCSECOND * position.error, _PER_SECOND * moment.total_error, _FLOOR)


@lru_cache(maxsize=4096)  # A file that is read again costs nothing more.
def sight(moment: Moment, position: Position, site: Site | None) -> Sighting:
    """Compute a star's barycentric correction and date. Without a site, the Earth's rotation is left out."""
    from astropy import coordinates, units

    if not EPHEMERIS_SPAN[0] < moment.jd < EPHEMERIS_SPAN[1]:
        raise InputError(f"The time {moment.jd:g} is no full Julian date, which the correction needs.")
    with _offline():
        longitude, latitude, height, _ = site or _POLE
        location = coordinates.EarthLocation.from_geodetic(longitude, latitude, height)
        star = _star(position, moment.jd)
        time = _at_the_telescope(moment, star, location)
        direction = star.cartesian
        zenith = location.get_gcrs_posvel(time)[0]
        sun_velocity = coordinates.get_body_barycentric_posvel("sun", time)[1]
        return Sighting(
            bjd_tdb=float((time.tdb + time.light_travel_time(star)).jd),
            berv=float(star.radial_velocity_correction(obstime=time).to_value(units.m / units.s)),
            sun_velocity=float(sun_velocity.dot(direction).to_value(units.m / units.s)),
            altitude=math.degrees(math.asin(min(float(zenith.dot(direction) / zenith.norm()), 1.0))),
        )


@contextmanager
def _offline() -> Iterator[None]:
    """Use the tables that came with astropy, however old.

    Beyond their end the Earth's orientation is off by under a second, which is 0.03 m/s.
    """
    from astropy.coordinates import solar_system_ephemeris
    from astropy.utils import iers
    from astropy.utils.exceptions import AstropyWarning

    with (
        _SETTINGS_LOCK,
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        solar_system_ephemeris.set("builtin"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "ERFA function .*dubious year")
        warnings.filterwarnings("ignore", category=AstropyWarning)
        yield


def _star(position: Position, jd: float) -> Any:
    """Return the star's ICRS direction on a date."""
    from astropy import units
    from astropy.coordinates import SkyCoord

    axes = {} if position.equinox == 2000 else {"frame": "fk5", "equinox": f"J{position.equinox}"}
    star = SkyCoord(position.ra, position.dec, unit="deg", **axes).icrs
    east, north = position.proper_motion
    if east or north:
        distance = math.hypot(east, north) * (jd - J2000) / YEAR * units.mas
        star = star.directional_offset_by(math.atan2(east, north) * units.rad, distance)
    return star


def _at_the_telescope(moment: Moment, star: Any, location: Any) -> Any:
    """Return the `Time` at which the light reached the telescope."""
    from astropy.time import Time

    scale = "tdb" if moment.clock in (Clock.BJD_TDB, Clock.BJD) else "utc"
    time = Time(moment.jd, format="jd", scale=scale, location=location)
    if moment.clock is Clock.UTC:
        return time
    # The travel time changes by under 0.05 s while the light travels, so one step back is enough.
    return time - time.light_travel_time(star, "heliocentric" if moment.clock is Clock.HJD else "barycentric")
