"""Noise-free stellar spectra to observe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import interpolate, special

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import Array, C, as_array, assign
from bayeshgrv.spectra import Spectrum, normalise, stitch

PROFILES = ("gaussian", "voigt", "blended")
STEP = 150.0
"""The star's own grid, in m/s: a twentieth of a line's sigma, so that interpolating it adds no error."""
# In m/s: the continuum that is kept beyond the outermost lines, and the least gap that counts as wide.
_MARGIN = 100_000.0
_WIDEST = (900.0, 60_000.0)
# A Sun-like forest: its lines per Ångström, and the range of their sigmas in m/s.
_LINE_DENSITY, _LINE_WIDTHS = 1.6, (2200, 3200)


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
        """Multiply Voigt lines of Gaussian sigma `width` and Lorentzian half width `damping`, in Å."""
        centre, width = np.atleast_1d(as_array(centre, "AA", "centre")), as_array(width, "AA", "width")
        wavelength = even_grid(centre.min() * (1 - _MARGIN / C), centre.max() * (1 + _MARGIN / C))
        flux = np.ones(wavelength.size)
        for mu, d, sigma, gamma in np.broadcast(centre, depth, width, as_array(damping, "AA", "damping")):
            # Each line is cut off far out in its wings, and lowered to meet the continuum there.
            reach = 8 * sigma + 60 * gamma
            near = slice(*np.searchsorted(wavelength, [mu - reach, mu + reach]))
            edge, top = special.voigt_profile([reach, 0.0], sigma, gamma)
            profile = special.voigt_profile(wavelength[near] - mu, sigma, gamma)
            flux[near] *= 1 - d * (profile - edge) / (top - edge)
        return cls(wavelength, flux)

    @classmethod
    def from_spectrum(cls, spectrum: Spectrum) -> "Star":
        """Take a real spectrum, with its noise, as the star.

        Gaps are bridged by straight lines. The flux beside a wide one is dropped too, since it falls in
        steps that belong to the detector and must not move with the star.
        """
        flat = normalise(stitch(spectrum))
        grid = flat.wavelength[np.isfinite(flat.wavelength)]
        wavelength, flux = flat.wavelength[flat.good], flat.flux[flat.good]
        velocity, sound = C * np.log(wavelength), np.ones(wavelength.size, bool)
        for gap in np.flatnonzero(np.diff(velocity) > _MARGIN):
            sound &= (velocity < velocity[gap] - _MARGIN) | (velocity > velocity[gap + 1] + _MARGIN)
        return cls(grid, np.interp(grid, wavelength[sound], flux[sound]))

    @classmethod
    def random(
        cls,
        wavelength_range: tuple[float, float] = (5000.0, 5050.0),
        *,
        profile: str = "voigt",
        seed: int = 0,
    ) -> "Star":
        """Invent a Sun-like forest of lines: `gaussian`, `voigt`, or `blended` (Voigt, with companions)."""
        require_choice("line profile", profile, PROFILES)
        low, high = checked_range(wavelength_range)
        rng, count = np.random.default_rng(seed), max(round(_LINE_DENSITY * (high - low)), 1)
        # Each line has an equal slot of the range, and shallow ones are the more common.
        centre = low + (np.arange(count) + rng.uniform(0.15, 0.85, count)) * (high - low) / count
        depth = 0.05 + 0.75 * rng.beta(1, 1.6, count)
        width = centre * rng.uniform(*_LINE_WIDTHS, count) / C
        if profile == "blended":
            separation = width * rng.uniform(1, 3, count) * rng.choice([-1, 1], count)
            centre = np.r_[centre, centre + separation]
            depth = np.r_[depth, depth * rng.uniform(0, 0.6, count)]
            width = np.r_[width, width]
        damping = 0.0 if profile == "gaussian" else 0.4 * width * depth  # Stronger lines have stronger wings.
        return cls.from_lines(centre, depth, width, damping=damping)


def checked_range(wavelength_range: tuple[float, float]) -> tuple[float, float]:
    """Return a range in Ångström that a spectrograph could cover."""
    low, high = (float(as_array(end, "AA", "wavelength_range")) for end in wavelength_range)
    if not _WIDEST[0] < low < high < _WIDEST[1]:
        raise InputError(f"The wavelength range must rise, between {_WIDEST[0]:.0f} and {_WIDEST[1]:.0f} Å.")
    return low, high


def even_grid(low: float, high: float) -> Array:
    """Return wavelengths that are `STEP` m/s apart."""
    return np.exp(np.arange(np.log(low), np.log(high), STEP / C))
