"""A rotating star with one spot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.simulate._stars import STEP, Star, even_grid

_LIMB_DARKENING = 0.6  # The Sun's linear coefficient in the visible.


@dataclass(frozen=True, kw_only=True)
class Spot:
    """One small spot on a rotating star that is seen side-on.

    The star's own spectrum is that of a point on its surface, and rotation broadens it. The spot dims the
    light of one velocity, and moves it to the red by holding back convection.

    Attributes:
        period: Of the rotation, in days.
        size: The share of the star's light that comes from such an area at the centre of the disc.
        vsini: The equator's speed in m/s.
        latitude: In degrees.
        brightness: Relative to the quiet surface: about 0.55 for a sunspot, and 1 for a plage.
        redshift: The convective blueshift that the spot lacks, in m/s.
    """

    period: float = 23.0
    size: float = 0.01
    vsini: float = 4000.0
    latitude: float = 30.0
    brightness: float = 0.55
    redshift: float = 350.0

    def __post_init__(self) -> None:
        sound = self.period > 0 and 0 <= self.size < 1 and self.brightness >= 0
        if not (sound and self.vsini > 2 * STEP and abs(self.latitude) < 90):
            raise InputError(
                "A spot needs a positive period, a size from 0 to 1, a brightness from 0, a vsini above "
                f"{2 * STEP:.0f} m/s and a latitude within 90 degrees."
            )


def light_of(star: Star, spot: Spot | None) -> Callable[[Array, float, float], Array]:
    """Return the normalised flux as a function of wavelength, the star's velocity and time."""
    if spot is None:
        return lambda wavelength, rv, time: star(wavelength, rv)
    disc, cos_latitude = _rotating(star, spot.vsini), np.cos(np.radians(spot.latitude))

    def light(wavelength: Array, rv: float, time: float) -> Array:
        longitude = 2 * np.pi * time / spot.period
        mu = max(cos_latitude * np.cos(longitude), 0.0)  # The cosine of its angle from the disc's centre.
        share = spot.size * mu * (1 - _LIMB_DARKENING * (1 - mu))
        speed = rv + spot.vsini * cos_latitude * np.sin(longitude)
        change = spot.brightness * star(wavelength, speed + spot.redshift) - star(wavelength, speed)
        return (disc(wavelength, rv) + share * change) / (1 + share * (spot.brightness - 1))

    return light


def _rotating(star: Star, vsini: float) -> Star:
    """Return the spectrum of the whole limb-darkened disc, without its spot."""
    wavelength, half = even_grid(*star.wavelength[[0, -1]]), int(vsini / STEP)
    # The rotation profile: each velocity is a strip across the disc.
    chord_squared = 1 - (np.arange(-half, half + 1) * STEP / vsini) ** 2
    kernel = 2 * (1 - _LIMB_DARKENING) * np.sqrt(chord_squared) + np.pi / 2 * _LIMB_DARKENING * chord_squared
    return Star(wavelength, 1 + signal.fftconvolve(star(wavelength) - 1, kernel / kernel.sum(), mode="same"))
