"""The periodogram of a sinusoid that is fitted together with offsets, a trend and earlier planets.

astropy's Lomb-Scargle allows for one mean only, so the other terms are projected out here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FREQUENCIES
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._least_squares import MeanFit, State

OVERSAMPLING = 8
_CHUNK = 2_000_000


@dataclass(frozen=True, eq=False)
class Band:
    """`size` frequencies from `first`, `step` apart, in cycles per day."""

    first: float
    step: float
    size: int

    @property
    def frequency(self) -> Array:
        """The frequencies."""
        return self.first + self.step * np.arange(self.size)


def make_band(shortest: float, longest: float, baseline: float, oversampling: int = OVERSAMPLING) -> Band:
    """Cover a range of periods finely enough that no peak falls between two frequencies."""
    width = 1 / shortest - 1 / longest
    size = max(int(width * baseline * oversampling) + 2, 25) if width > 0 else 1
    if size > MAX_FREQUENCIES:
        raise InputError(
            f"Periods from {shortest:g} d over {baseline:g} d of data need more than the limit of "
            f"{MAX_FREQUENCIES:,} frequencies. Check the times, or raise --min-period."
        )
    return Band(1 / longest, width / max(size - 1, 1), size)


class Residuals:
    """A fit's whitened residuals, and an orthonormal basis of everything that the fit could absorb."""

    def __init__(self, state: State) -> None:
        problem, self.white = state.problem, state.whitener
        fit = MeanFit(problem, state.values)
        columns = self.white(fit.derivatives(np.zeros(len(fit.free))))
        columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        axes, strengths, _ = np.linalg.svd(columns, full_matrices=False)
        self.basis, self.time = axes[:, strengths > 1e-6], problem.data.time - problem.reference
        self.residual = self.project(state.residual)
        self.free = self.time.size - self.basis.shape[1]

    def project(self, columns: Array) -> Array:
        """Whiten, and remove what the fit could absorb."""
        white = self.white(columns)
        return white - self.basis @ (self.basis.T @ white)

    def power(self, band: Band) -> Array:
        """Return the share of chi-square that a sinusoid at each frequency removes."""
        # With c and s the projected cosine and sine: the sums of r (c + i s), c^2 + s^2 and (c + i s)^2.
        if self.white.root.ndim == 2:
            pieces = np.array_split(band.frequency, -(-band.size * self.time.size // _CHUNK))
            signal, total, square = np.hstack([self._correlated(piece) for piece in pieces])
        else:
            weight = self.white.weight
            sums = fourier_sums(self.time, np.column_stack([self.residual, self.basis]).T * weight**0.5, band)
            double = fourier_sums(2 * self.time, weight[None], band)[0]
            signal, total = sums[0], weight.sum() - np.sum(np.abs(sums[1:]) ** 2, axis=0)
            square = double - np.sum(sums[1:] ** 2, axis=0)
        # The ridge keeps frequencies at which the sampling hides a sinusoid from dividing zero by zero.
        total = total.real + 1e-9 * self.white.weight.sum()
        explained = (
            2
            * (total * np.abs(signal) ** 2 - (signal**2 * square.conj()).real)
            / (total**2 - np.abs(square) ** 2)
        )
        return np.clip(explained / max(self.residual @ self.residual, 1e-300), 0, 1 - 1e-15)

    def false_alarm(self, power: Array | float, band: Band) -> Array:
        """Return an upper bound on the chance that noise peaks this high in the band (Baluev 2008)."""
        free, weight = self.free, self.white.weight
        if free < 3:
            return np.ones(np.shape(power))
        spread = np.average((self.time - np.average(self.time, weights=weight)) ** 2, weights=weight)
        width = band.step * (band.size - 1) * np.sqrt(4 * np.pi * spread)
        factor = np.exp(special.gammaln(free / 2) - special.gammaln((free - 1) / 2))
        crossings = factor * width * np.sqrt(power) * (1 - power) ** ((free - 3) / 2)
        return -np.expm1(np.log1p(-np.minimum((1 - power) ** ((free - 2) / 2), 1 - 1e-16)) - crossings)

    def _correlated(self, frequency: Array) -> Array:
        angle = 2 * np.pi * self.time[:, None] * frequency
        wave = self.project(np.cos(angle)) + 1j * self.project(np.sin(angle))
        return np.stack([self.residual @ wave, np.sum(np.abs(wave) ** 2, axis=0), np.sum(wave**2, axis=0)])


def fourier_sums(time: Array, rows: Array, band: Band) -> Array:
    """Return sum(row exp(2 pi i f t)) for each row and frequency.

    Each frequency is a coarse one plus a fine one, which turns the sums into one product of matrices.
    """
    fine = int(np.ceil(np.sqrt(band.size)))
    coarse = band.first + band.step * np.arange(0, band.size, fine)
    result = np.zeros((len(rows), coarse.size, fine), complex)
    for part in np.array_split(np.arange(time.size), -(-time.size * fine // _CHUNK)):
        left = np.exp(2j * np.pi * coarse[:, None] * time[part])
        right = np.exp(2j * np.pi * time[part, None] * (band.step * np.arange(fine)))
        for index, row in enumerate(rows):
            result[index] += (left * row[part]) @ right
    return result.reshape(len(rows), -1)[:, : band.size]


def window(time: Array, band: Band) -> Array:
    """Return the spectral window, which is 1 at frequencies that the sampling cannot tell from zero."""
    return np.abs(fourier_sums(time - time[0], np.full((1, time.size), 1 / time.size), band)[0]) ** 2


def highest_peaks(power: Array, count: int) -> Array:
    """Return the places of the highest local maxima, the ends of the band included."""
    padded = np.r_[-np.inf, power, -np.inf]
    peaks = np.flatnonzero((power > padded[:-2]) & (power >= padded[2:]))
    return peaks[np.argsort(-power[peaks], kind="stable")[:count]]
