"""A planet's minimum mass and the size of its orbit, and the masses of a double-lined binary."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import DAY, Array, as_array


def minimum_mass(*, period: Any, k: Any, stellar_mass: Any, eccentricity: Any = 0.0) -> Array:
    """Return M sin i, from the full mass function with the orbit taken as edge-on. The arguments broadcast.

    Args:
        period: In days.
        k: The semi-amplitude in m/s.
        stellar_mass: In solar masses.
        eccentricity: From 0 to below 1.

    Returns:
        The minimum mass in Earth masses.

    Example:
        >>> import bayeshgrv as bh
        >>> print(f"{bh.orbits.minimum_mass(period=365.25, k=0.0895, stellar_mass=1):.2f}")
        1.00
    """
    from astropy.constants import GM_earth, GM_sun

    gm_star = as_array(stellar_mass, "Msun", "stellar_mass") * GM_sun.value
    if not np.all(gm_star > 0):
        raise InputError("stellar_mass must be positive.")
    seconds, e = DAY * as_array(period, "d", "period"), as_array(eccentricity, "", "eccentricity")
    # The ratio q of the masses solves q = q0 (1 + q)^(2/3), where q0 is what a weightless planet would give.
    q0 = np.cbrt(seconds / (2 * np.pi * gm_star)) * as_array(k, "m/s", "k") * np.sqrt(1 - e * e)
    q = q0 + q0**3  # Right in both limits, so Newton's method needs far fewer than its 30 steps.
    for _ in range(30):
        miss = q - q0 * np.cbrt(1 + q) ** 2
        q = q - miss / (1 - 2 * q0 / (3 * np.cbrt(1 + q)))
    return q * gm_star / GM_earth.value


def circular_semi_amplitude(*, period: Array, msini: Array, stellar_mass: float) -> Array:
    """Invert `minimum_mass` for a circular orbit: return K in m/s."""
    from astropy.constants import GM_earth, GM_sun

    gm_planet = msini * GM_earth.value
    gm_total = stellar_mass * GM_sun.value + gm_planet
    return gm_planet * np.cbrt(2 * np.pi / (DAY * period) / gm_total**2)


def semi_major_axis(*, period: Any, stellar_mass: Any, planet_mass: Any = 0.0) -> Array:
    """Return the size of the planet's orbit about the star, from Kepler's third law.

    Args:
        period: In days.
        stellar_mass: In solar masses.
        planet_mass: In Earth masses.

    Returns:
        The semi-major axis in au.

    Example:
        >>> import bayeshgrv as bh
        >>> print(f"{bh.orbits.semi_major_axis(period=365.25, stellar_mass=1):.2f}")
        1.00
    """
    from astropy.constants import GM_earth, GM_sun, au

    gm_star = as_array(stellar_mass, "Msun", "stellar_mass") * GM_sun.value
    gm_planet = as_array(planet_mass, "Mearth", "planet_mass") * GM_earth.value
    seconds = DAY * as_array(period, "d", "period")
    return np.cbrt((gm_star + gm_planet) * (seconds / (2 * np.pi)) ** 2) / au.value


def total_mass_sin3i(*, period: Array, k1: Array, k2: Array, eccentricity: Array) -> Array:
    """Return (M1 + M2) sin^3 i in solar masses, for days and m/s. It is Kepler's third law."""
    from astropy.constants import GM_sun

    speed = (k1 + k2) * np.sqrt(1 - eccentricity**2)  # 2 pi a sin i / P.
    return DAY * period * speed**3 / (2 * np.pi * GM_sun.value)
