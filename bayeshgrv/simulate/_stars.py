"""Noise-free stellar spectra to observe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import interpolate, signal, special

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import Array, C, as_array, assign
from bayeshgrv.spectra._continuum import normalise
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._stitching import stitch

PROFILES = ("gaussian", "voigt", "blended")
_STEP, _MARGIN, _LIMB_DARKENING = 150.0, 100_000.0, 0.6
_WIDEST = (900.0, 60_000.0)


@dataclass(frozen=True, eq=False, repr=False)
class Star:
    """A normalised spectrum at rest, taken as exact and interpolated by a cubic spline.

    Attributes:
        wavelength: Rising vacuum Ångström. The flux is 1 beyond them.
        flux: At each wavelength.
    """

    wavelength: Array
    flux: Array

    def __post_init__(self) -> None:
        wavelength, flux = as_array(self.wavelength, "AA", "wavelength"), as_array(self.flux, "", "flux")
        if wavelength.shape != flux.shape or not (
            np.all(np.diff(wavelength) > 0) and np.isfinite(flux).all()
        ):
            raise InputError("A star needs rising wavelengths, and a finite flux for each.")
        assign(self, wavelength=wavelength, flux=flux)

    def __repr__(self) -> str:
        return f"<Star {self.wavelength[0]:.1f}-{self.wavelength[-1]:.1f} Å>"

    def __call__(self, wavelength: Array, rv: float = 0.0) -> Array:
        """Return the flux seen at these wavelengths when the star recedes at `rv` m/s."""
        return np.nan_to_num(self._spline(as_array(wavelength, "AA", "wavelength") / (1 + rv / C)), nan=1.0)

    @cached_property
    def _spline(self) -> Any:
        return interpolate.CubicSpline(self.wavelength, self.flux, extrapolate=False)

    @classmethod
    def from_lines(cls, centre: Array, depth: Array, width: Array, *, damping: Array | float = 0.0) -> "Star":
        """Multiply Voigt lines together. `width` is the Gaussian sigma, `damping` the Lorentzian half width, in Å."""
        centre, width = np.atleast_1d(as_array(centre, "AA", "centre")), as_array(width, "AA", "width")
        wavelength = _even_grid(centre.min() * (1 - _MARGIN / C), centre.max() * (1 + _MARGIN / C))
        flux = np.ones(wavelength.size)
        for mu, d, sigma, gamma in np.broadcast(centre, depth, width, as_array(damping, "AA", "damping")):
            reach = 8 * sigma + 60 * gamma
            near = slice(*np.searchsorted(wavelength, [mu - reach, mu + reach]))
            edge, top = special.voigt_profile([reach, 0.0], sigma, gamma)
            flux[near] *= 1 - d * (special.voigt_profile(wavelength[near] - mu, sigma, gamma) - edge) / (
                top - edge
            )
        return cls(wavelength, flux)

    @classmethod
    def from_spectrum(cls, spectrum: Spectrum) -> "Star":
        """Take a real spectrum, with its noise, as the star. Gaps are bridged by straight lines."""
        flat = normalise(stitch(spectrum))
        wavelength, flux, known = flat.wavelength[0], flat.flux[0], np.isfinite(flat.wavelength[0])
        return cls(
            wavelength[known], np.interp(wavelength[known], wavelength[flat.good[0]], flux[flat.good[0]])
        )

    @classmethod
    def random(
        cls,
        wavelength_range: tuple[float, float] = (5000.0, 5050.0),
        *,
        profile: str = "voigt",
        seed: int = 0,
    ) -> "Star":
        """Invent a Sun-like forest of lines: `gaussian`, `voigt`, or `blended` (Voigt lines with companions)."""
        require_choice("line profile", profile, PROFILES)
        low, high = checked_range(wavelength_range)
        rng, count = np.random.default_rng(seed), max(round(1.6 * (high - low)), 1)
        centre = low + (np.arange(count) + rng.uniform(0.15, 0.85, count)) * (high - low) / count
        depth, width = 0.05 + 0.75 * rng.beta(1, 1.6, count), centre * rng.uniform(2200, 3200, count) / C
        if profile == "blended":
            centre = np.r_[centre, centre + width * rng.uniform(1, 3, count) * rng.choice([-1, 1], count)]
            depth, width = np.r_[depth, depth * rng.uniform(0, 0.6, count)], np.r_[width, width]
        return cls.from_lines(
            centre, depth, width, damping=0.0 if profile == "gaussian" else 0.4 * width * depth
        )


def checked_range(wavelength_range: tuple[float, float]) -> tuple[float, float]:
    """Return a range in Ångström that a spectrograph could cover."""
    low, high = (float(as_array(end, "AA", "wavelength_range")) for end in wavelength_range)
    if not _WIDEST[0] < low < high < _WIDEST[1]:
        raise InputError(f"The wavelength range must rise, between {_WIDEST[0]:.0f} and {_WIDEST[1]:.0f} Å.")
    return low, high


def _even_grid(low: float, high: float) -> Array:
    return np.exp(np.arange(np.log(low), np.log(high), _STEP / C))


@dataclass(frozen=True, kw_only=True)
class Spot:
    """One dark spot on the equator of a rotating star, seen side-on.

    The star's own spectrum is that of a point on its surface. Rotation broadens it, and the spot takes away
    the light of one velocity.

    Attributes:
        period: Of the rotation, in days.
        size: The share of the star's light that the spot hides at the centre of the disc.
        vsini: The equator's speed in m/s.
    """

    period: float = 23.0
    size: float = 0.008
    vsini: float = 4000.0

    def __post_init__(self) -> None:
        if not (self.period > 0 and 0 <= self.size < 1 and self.vsini > 2 * _STEP):
            raise InputError(
                f"A spot needs a positive period, a size from 0 to 1 and a vsini above {2 * _STEP:.0f} m/s."
            )


def rotating(star: Star, spot: Spot) -> Star:
    """Return the spectrum of the whole limb-darkened disc, without its spot."""
    wavelength, half = _even_grid(*star.wavelength[[0, -1]]), int(spot.vsini / _STEP)
    chord = 1 - (np.arange(-half, half + 1) * _STEP / spot.vsini) ** 2
    kernel = 2 * (1 - _LIMB_DARKENING) * np.sqrt(chord) + np.pi / 2 * _LIMB_DARKENING * chord
    return Star(wavelength, 1 + signal.fftconvolve(star(wavelength) - 1, kernel / kernel.sum(), mode="same"))


def hidden_light(spot: Spot, time: float) -> tuple[float, float]:
    """Return the share of the light that the spot hides at a time, and that light's velocity."""
    longitude = 2 * np.pi * time / spot.period
    facing = max(float(np.cos(longitude)), 0.0)
    return spot.size * facing * (1 - _LIMB_DARKENING * (1 - facing)), spot.vsini * float(np.sin(longitude))
