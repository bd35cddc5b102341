"""The periodogram of a sinusoid that is fitted together with offsets, a trend and earlier planets.

astropy's Lomb-Scargle allows for one mean only, so the other terms are projected out here.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import local_maxima
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.fourier import FourierSums
from bayeshgrv.detection.periodogram.grid import FrequencyGrid
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import SparseWhitener, Whitener
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit

# Work is cut into pieces of this many epochs times frequencies, to bound the memory.
_CHUNK = 2_000_000


class WaveSums(NamedTuple):
    """Sums over the epochs of a whitened wave u = cos + i sin. Each is (frequencies,)."""

    norm: Array  # Of |u|^2.
    square: Array  # Of u^2.


class Sinusoids(NamedTuple):
    """A sinusoid fitted at each frequency. Each array is (frequencies,)."""

    delta_chi2: Array  # The chi-square that it removes.
    amplitude: Array  # Its K, in m/s.
    best_error: Array  # The error of K in m/s, at the phase that the epochs cover best.
    worst_error: Array  # The same at the phase that they cover worst.

    @property
    def error(self) -> Array:
        """The geometric mean of the two errors."""
        return np.sqrt(self.best_error * self.worst_error)


class Residuals:
    """What a fit leaves for another signal to explain.

    Attributes:
        whiten: The fit's noise.
        time: (epochs,): days from the problem's reference.
        basis: (rows, terms): orthonormal, for everything that the fit could absorb by a small change.
        residual: (rows,): whitened, and without what lies in the basis.
        freedom: Its degrees of freedom.
        least_chi_square: What the stated errors alone would leave. The noise is never scaled below it.
    """

    def __init__(self, problem: Problem, whiten: Whitener, terms: Array, residual: Array) -> None:
        self.whiten, self.time = whiten, problem.days
        white_terms = whiten(np.column_stack([terms, whiten.from_indicators]))
        directions = white_terms / np.maximum(np.linalg.norm(white_terms, axis=0), 1e-300)
        axes, singular_values, _ = np.linalg.svd(directions, full_matrices=False)
        self.basis = axes[:, singular_values > 1e-6]  # Terms that repeat others take no freedom.
        self.residual = self.project(residual - whiten.expected)
        self.freedom = self.time.size - self.basis.shape[1]
        stated_share = min(float(np.mean(problem.data.error**2 * whiten.weight)), 1.0)
        self.least_chi_square = max(self.freedom - 2, 0) * stated_share

    @classmethod
    def of(cls, fit: LocalFit) -> "Residuals":
        """Return the residuals of a fit, allowing for a small change of each of its free parameters."""
        mean = MeanFit(fit.problem, fit.values)
        return cls(fit.problem, fit.whitener, mean.derivatives(np.zeros(len(mean.free))), fit.residual)

    @property
    def chi_square(self) -> float:
        """The sum of the squared residuals."""
        return max(float(self.residual @ self.residual), 1e-300)

    @property
    def ridge(self) -> float:
        """What keeps a sinusoid's normal equations solvable at a frequency that the sampling hides."""
        return float(1e-9 * self.whiten.weight.sum())

    def project(self, columns: Array) -> Array:
        """Whiten, and remove what the fit could absorb."""
        white = self.whiten(columns)
        return white - self.basis @ (self.basis.T @ white)

    def left_after(self, power: Array | float) -> Array:
        """Return the chi-square that sets the noise's scale, once a signal has removed this share of it."""
        return np.maximum((1 - np.asarray(power)) * self.chi_square, self.least_chi_square)

    def power(self, grid: FrequencyGrid) -> Array:
        """Return the share of chi-square that a sinusoid at each frequency removes."""
        return self.power_of(self.sinusoids(grid))

    def power_of(self, fits: Sinusoids) -> Array:
        """Return the share of chi-square that each of these fits removes."""
        return np.clip(fits.delta_chi2 / self.chi_square, 0, 1 - 1e-15)

    def sinusoids(self, grid: FrequencyGrid, plain: WaveSums | None = None) -> Sinusoids:
        """Fit a sinusoid at each frequency. Residuals with one noise can share their `plain` sums."""
        signal, (norm, square) = self._projected_sums(grid, plain)
        # The eigenvalues of the normal equations.
        norm = np.maximum(norm, np.abs(square)) + self.ridge
        largest, smallest = (norm + np.abs(square)) / 2, (norm - np.abs(square)) / 2
        coefficients = (norm * signal - square * signal.conj()) / (2 * largest * smallest)
        return Sinusoids(
            delta_chi2=np.maximum((coefficients * signal.conj()).real, 0),
            amplitude=np.abs(coefficients),
            best_error=largest**-0.5,
            worst_error=smallest**-0.5,
        )

    def _projected_sums(self, grid: FrequencyGrid, plain: WaveSums | None = None) -> tuple[Array, WaveSums]:
        """Return the sum of the residual times the wave, and the wave's own sums without the basis."""
        plain = plain or wave_sums(self.whiten, self.time, grid)
        rows = self.whiten.transposed(np.column_stack([self.residual, self.basis])).T
        sums_of = FourierSums(self.time, grid)
        norm, square = plain.norm.copy(), plain.square.copy()
        for direction in rows[1:]:
            along = sums_of(direction)
            norm -= along.real**2 + along.imag**2
            square -= along * along
        return sums_of(rows[0]), WaveSums(norm, square)


def wave_sums(whiten: Whitener, time: Array, grid: FrequencyGrid) -> WaveSums:
    """Return the sums of each frequency's whitened wave."""
    if grid.size < time.size / 4 and not isinstance(whiten, SparseWhitener):
        # Under a Gaussian process so few waves cost less than the inverse covariance does.
        sums = []
        for frequency in np.array_split(grid.frequency, math.ceil(grid.size * time.size / _CHUNK)):
            angle = 2 * np.pi * time[:, None] * frequency
            wave = whiten(np.cos(angle)) + 1j * whiten(np.sin(angle))
            sums.append([np.sum(np.abs(wave) ** 2, axis=0), np.sum(wave**2, axis=0)])
        norm, square = np.hstack(sums)
        return WaveSums(norm.real, square)

    # They are sums over the pairs of epochs that share noise, of waves in their times' difference and sum.
    own_weight, pieces = whiten.precision()
    norm, square = np.full(grid.size, own_weight.sum()), FourierSums(2 * time, grid)(own_weight)
    for later, earlier, precision in pieces:
        if precision.size:
            norm += FourierSums(time[later] - time[earlier], grid)(2 * precision).real
            square += FourierSums(time[later] + time[earlier], grid)(2 * precision)
    if whiten.lost_precision.size:
        for along in map(FourierSums(time, grid), whiten.lost_precision.T):
            norm -= along.real**2 + along.imag**2
            square -= along * along
    return WaveSums(norm, square)


def window(time: Array, grid: FrequencyGrid) -> Array:
    """Return the spectral window, which is 1 at frequencies that the sampling cannot tell from zero."""
    mean_wave = FourierSums(time - time[0], grid)(np.full(time.size, 1 / time.size))
    return np.abs(mean_wave) ** 2


def highest_peaks(power: Array, count: int) -> Array:
    """Return the places of the highest local maxima, the ends of the grid included."""
    peaks = local_maxima(power)
    return peaks[np.argsort(-power[peaks], kind="stable")[:count]]
