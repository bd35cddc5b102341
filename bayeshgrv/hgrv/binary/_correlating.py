"""Two stars in the Fourier transforms of some epochs' lines, where a shift is a factor.

Shifts are in points here. Arrays of them are (2, epochs).
"""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import vertex
from bayeshgrv._core.units import Array

# In epochs: the ridge that keeps the two spectra apart at the frequencies at which they never move apart.
_RIDGE = 0.02
# Two pairs of shifts fit alike if their sums of squares differ by less than this factor. Spectra that were
# learned from a few epochs favour the pair that each had then by nearly as much.
_SAME_FIT = 2.0

Line = tuple[float, float]
"""The slope and the intercept of the second star's shifts against the first's."""


class Transforms(NamedTuple):
    """Those of some epochs, up to the highest frequency that the lines have."""

    values: Array  # (epochs, frequencies).
    frequency: Array  # (frequencies,), in radians to a point.
    length: int  # In points.
    reach: int  # The largest shift that is tried.

    def moved(self, shifts: Array) -> Array:
        """Return the factors that move a spectrum by some shifts; the last axis is the frequency."""
        return np.exp(-1j * np.multiply.outer(shifts, self.frequency))

    def correlation(self, cross_spectrum: Array, reach: int) -> Array:
        """Return the correlation at the lags from -reach to reach."""
        return np.fft.irfft(cross_spectrum, self.length)[..., np.arange(-reach, reach + 1)]


def transforms_of(lines: Array, width: float, reach: int) -> Transforms:
    """Take (epochs, points) lines whose sigma is `width` points, and smooth the noise by half of that."""
    from scipy.fft import next_fast_len

    length = next_fast_len(lines.shape[1] + 2 * reach, real=True)
    frequency = 2 * np.pi * np.fft.rfftfreq(length)
    frequency = frequency[frequency < 4 / width]  # There a Gaussian's transform has fallen to 0.0003.
    values = np.fft.rfft(lines, length)[:, : frequency.size] * np.exp(-0.5 * (frequency * width / 2) ** 2)
    return Transforms(values, frequency, length, reach)


def disentangled(epochs: Transforms, shifts: Array, *, leave_out: bool = False) -> tuple[Array, Array]:
    """Return both stars' (2, frequencies) spectra by least squares, and each epoch's sum of squares.

    With `leave_out` they are (2, epochs, frequencies), each made from the other epochs. An epoch's noise, and
    any error of its shifts, then cannot draw it back to where it was.
    """
    factors = epochs.moved(shifts)
    terms = np.array([*(np.conj(factors) * epochs.values), np.conj(factors[0]) * factors[1]])
    sums = terms.sum(axis=1, keepdims=True)
    first, second, overlap = sums - terms if leave_out else sums
    count = len(epochs.values) - leave_out + _RIDGE
    determinant = count**2 - np.abs(overlap) ** 2
    spectra = (
        np.array([count * first - overlap * second, count * second - np.conj(overlap) * first]) / determinant
    )
    squares = np.sum(np.abs(epochs.values - np.sum(factors * spectra, axis=0)) ** 2, axis=1)
    return spectra if leave_out else spectra[:, 0], squares


def best_shifts(epochs: Transforms, spectra: Array, line: Line) -> Array:
    """Correlate with both spectra at once (Zucker and Mazeh 1994), for all pairs of shifts on a line.

    The second shift is the line's slope times the first, plus its intercept. From the best pair, both then
    move freely. `spectra` are as from `disentangled`.
    """
    reach, (slope, intercept) = epochs.reach, line
    lags = np.arange(-reach, reach + 1)
    first, second = np.nonzero(np.abs(lags - slope * lags[:, None] - intercept) <= max(abs(slope), 1.0))
    count = len(epochs.values)
    with_first, with_second = (epochs.correlation(epochs.values * np.conj(one), reach) for one in spectra)
    overlap = np.broadcast_to(
        epochs.correlation(spectra[0] * np.conj(spectra[1]), 2 * reach), (count, 4 * reach + 1)
    )
    shifts = np.zeros((2, count))
    for epoch in range(count):
        fit = (
            with_first[epoch, first] + with_second[epoch, second] - overlap[epoch, second - first + 2 * reach]
        )
        shifts[:, epoch] = lags[first[fit.argmax()]], lags[second[fit.argmax()]]

    spectra = spectra if spectra.ndim == 3 else spectra[:, None]
    shifts, squares = _between_points(epochs, spectra, shifts)
    other, its_squares = _between_points(epochs, spectra, mirrored(epochs, spectra[:, 0], shifts))
    return np.where(is_likelier(other, its_squares, shifts, squares, line), other, shifts)


def mirrored(epochs: Transforms, spectra: Array, shifts: Array) -> Array:
    """Put the stars on the other sides of their centre of light, which fits like stars nearly as well."""
    strength = np.linalg.norm(spectra, axis=1)
    overlap = epochs.correlation(spectra[0] * np.conj(spectra[1]), 2 * epochs.reach)
    separation = shifts[0] - shifts[1] + (highest_peak(overlap) - 2 * epochs.reach)
    return shifts + 2 * np.outer((-strength[1], strength[0]), separation) / max(strength.sum(), 1e-300)


def is_likelier(shifts: Array, squares: Array, others: Array, their_squares: Array, line: Line) -> Array:
    """Tell where some shifts are likelier than others. If they fit alike, those nearer the line are."""
    fits_alike = (squares < _SAME_FIT * their_squares) & (their_squares < _SAME_FIT * squares)
    return np.where(fits_alike, off_line(shifts, line) < off_line(others, line), squares < their_squares)


def off_line(shifts: Array, line: Line) -> Array:
    """Return how far each second shift lies from the line's."""
    return np.abs(shifts[1] - line[0] * shifts[0] - line[1])


def highest_peak(correlation: Array) -> float:
    """It lies between the points, as a tenth of a point leaves more of a bright star than a faint one has."""
    peak = 1 + int(np.argmax(correlation[1:-1]))
    around = correlation[peak - 1 : peak + 2]
    return peak + (vertex(*around) if 2 * around[1] > around[0] + around[2] else 0.0)


def _between_points(epochs: Transforms, spectra: Array, shifts: Array) -> tuple[Array, Array]:
    """Take Gauss-Newton steps of at most half a point. Return the shifts and each epoch's sum of squares."""
    for _ in range(3):
        stars = epochs.moved(shifts) * spectra
        slopes = -1j * epochs.frequency * stars
        matrix = np.einsum("aef,bef->eab", np.conj(slopes), slopes).real
        right = np.einsum("aef,ef->ea", np.conj(slopes), epochs.values - stars.sum(axis=0)).real
        step = np.einsum("eab,eb->ae", np.linalg.pinv(matrix), right)
        shifts = shifts + np.clip(step, -0.5, 0.5)
    return shifts, np.sum(np.abs(epochs.values - np.sum(epochs.moved(shifts) * spectra, axis=0)) ** 2, axis=1)
