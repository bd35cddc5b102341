"""A first shift for a spectrum, good to a small part of a line's width, by cross-correlation."""

import math
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.numerics import local_maxima, vertex
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.knots import background
from bayeshgrv.hgrv.template._on_grid.lookup import Lookup
from bayeshgrv.hgrv.template._on_grid.scales import OVERSAMPLING
from bayeshgrv.hgrv.template._on_grid.slope import running_mean
from bayeshgrv.hgrv.template._resampling import local_means
from bayeshgrv.spectra import Pixels

# In m/s: enough for nearly any binary.
LARGEST_SHIFT = 300_000.0
# A few stretches of so many elements hold lines enough, at a small part of the whole spectrum's cost.
_STRETCHES, _STRETCH_ELEMENTS = 6, 2048
# Of peaks this nearly equal the smallest shift wins, since evenly spaced lines give several.
_NEARLY_EQUAL = 0.9
# No line is darker than black, and what is much brighter than the continuum is a cosmic ray.
CONTRAST_RANGE = (-1.0, 0.5)


@dataclass(frozen=True, eq=False)
class _TemplatePiece:
    """A piece of one order of the template, one point to an element. The arrays are (elements,)."""

    order: int
    log_wavelength: Array
    contrast: Array
    richness: float

    @property
    def element(self) -> float:
        """The width of an element in m/s."""
        return C * (self.log_wavelength[1] - self.log_wavelength[0])

    @property
    def padded_length(self) -> int:
        """A power of two with space for shifts of a third of the stretch, so that they do not wrap round."""
        return 1 << int(1.4 * self.contrast.size).bit_length()


class Correlator:
    """Finds first shifts against a few line-rich stretches, spread over a template."""

    def __init__(self, lookup: Lookup) -> None:
        self._stretches = _richest(_stretches_with_lines(lookup))
        self._transforms = [np.conj(np.fft.rfft(s.contrast, s.padded_length)) for s in self._stretches]

    def shift(self, pixels: Pixels) -> float:
        """Return the shift in m/s at which the spectrum best matches the template; 0 if none does."""
        if not self._stretches:
            return 0.0
        first = self._stretches[0]
        reach = max(min(int(LARGEST_SHIFT / first.element), first.contrast.size // 3), 2)
        shifts = first.element * np.arange(-reach, reach + 1)
        correlation = np.zeros(shifts.size)
        for stretch, transform in zip(self._stretches, self._transforms, strict=True):
            order = pixels.order(stretch.order)
            if order.stop == order.start:
                continue
            flux = local_means(
                stretch.log_wavelength, pixels.log_wavelength[order], pixels.flux[order], stretch.element / C
            )
            length = stretch.padded_length
            circular = np.fft.irfft(np.fft.rfft(_contrast(flux), length) * transform, length)
            lags = np.arange(length) - length // 2
            correlation += np.interp(shifts / stretch.element, lags, np.roll(circular, length // 2))
        return _peak(shifts, correlation, first.element)


def _stretches_with_lines(lookup: Lookup) -> list[_TemplatePiece]:
    stretches = []
    for order, points in lookup.grid.orders():
        one_to_an_element = np.arange(points.start, points.stop, OVERSAMPLING)
        for piece in np.array_split(one_to_an_element, math.ceil(one_to_an_element.size / _STRETCH_ELEMENTS)):
            flux = lookup.flux[piece]
            its_lines = running_mean(_contrast(flux), 1)
            # Lines persist over three elements, and noise does not.
            line_power = its_lines[3:] @ its_lines[:-3]
            # A third difference of white noise has 20 times its variance.
            noise_power = np.sum(np.diff(np.nan_to_num(flux, nan=1.0), n=3) ** 2) / 20
            if line_power > 0:
                richness = line_power / (noise_power + 0.01 * line_power)  # At most 100, even without noise.
                stretches.append(
                    _TemplatePiece(order, lookup.grid.log_wavelength(piece, order), its_lines, richness)
                )
    return stretches


def _richest(stretches: list[_TemplatePiece]) -> list[_TemplatePiece]:
    """Cut the spectrum into a few parts, and take the stretch that is richest in lines from each."""
    if not stretches:
        return []
    parts = np.array_split(np.arange(len(stretches)), min(_STRETCHES, len(stretches)))
    return [max((stretches[index] for index in part), key=lambda stretch: stretch.richness) for part in parts]


def _contrast(flux: Array) -> Array:
    """Return the lines as a share of their background; zero in gaps, and where there is no light."""
    level = background(flux, points_per_element=1)
    known = np.isfinite(flux) & (level > 0)
    return np.clip(np.divide(flux, level, out=np.ones(flux.size), where=known) - 1, *CONTRAST_RANGE)


def _peak(shifts: Array, correlation: Array, step: float) -> float:
    """Return the top of a parabola through the best peak and its two neighbours."""
    inner, peaks = correlation[1:-1], local_maxima(correlation)
    peaks = peaks[(peaks > 0) & (peaks <= inner.size) & (correlation[peaks] >= _NEARLY_EQUAL * inner.max())]
    if not peaks.size:
        return 0.0
    best = peaks[np.argmin(np.abs(shifts[peaks]))]
    return float(shifts[best] + step * vertex(*correlation[best - 1 : best + 2]))
