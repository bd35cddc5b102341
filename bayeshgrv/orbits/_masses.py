"""A planet's minimum mass and the size of its orbit."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array


def minimum_mass(*, period: Any, k: Any, stellar_mass: Any, eccentricity: Any = 0.0) -> Array:
    """Return M sin i in Earth masses, from the full mass function with the orbit taken as edge-on.

    The period is in days, K in m/s and the star's mass in solar masses.
    """
    from astropy.constants import GM_earth, GM_sun

    star = as_array(stellar_mass, "Msun", "stellar_mass") * GM_sun.value
    if not np.all(star > 0):
        raise InputError("stellar_mass must be positive.")
    seconds, e = 86400 * as_array(period, "d", "period"), as_array(eccentricity, "", "eccentricity")
    root = np.cbrt(seconds / (2 * np.pi * star)) * as_array(k, "m/s", "k") * np.sqrt(1 - e * e)
    ratio = root + root**3
    for _ in range(30):
        # Newton's method on q = root (1 + q)^(2/3), with q the ratio of the masses.
        ratio = ratio - (ratio - root * np.cbrt(1 + ratio) ** 2) / (1 - 2 * root / (3 * np.cbrt(1 + ratio)))
    return ratio * star / GM_earth.value


def semi_major_axis(*, period: Any, stellar_mass: Any, planet_mass: Any = 0.0) -> Array:
    """Return the relative orbit's semi-major axis in au, for days, solar masses and Earth masses."""
    from astropy.constants import GM_earth, GM_sun, au

    total = as_array(stellar_mass, "Msun", "stellar_mass") * GM_sun.value
    total = total + as_array(planet_mass, "Mearth", "planet_mass") * GM_earth.value
    return np.cbrt(total * (86400 * as_array(period, "d", "period") / (2 * np.pi)) ** 2) / au.value
