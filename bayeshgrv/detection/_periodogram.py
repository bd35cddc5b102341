"""The periodogram of a sinusoid that is fitted together with offsets, a trend and earlier planets.

astropy's Lomb-Scargle allows for one mean only, so the other terms are projected out here.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FREQUENCIES
from bayeshgrv._core.units import Array
from bayeshgrv.orbits import LocalFit, MeanFit

# Frequencies to a peak's width of 1 / baseline. A peak between two of them then loses a few per cent at most.
_OVERSAMPLING = 8
# Even a narrow band gets this many, to show the shape of its peak.
_LEAST_FREQUENCIES = 25
# Work is cut into pieces of this many epochs times frequencies, to bound the memory.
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


def make_band(shortest: float, longest: float, baseline: float, oversampling: int = _OVERSAMPLING) -> Band:
    """Cover a range of periods finely enough that no peak falls between two frequencies."""
    width = 1 / shortest - 1 / longest
    size = max(int(width * baseline * oversampling) + 2, _LEAST_FREQUENCIES) if width > 0 else 1
    if size > MAX_FREQUENCIES:
        raise InputError(
            f"Periods from {shortest:g} d over {baseline:g} d of data need more than the limit of "
            f"{MAX_FREQUENCIES:,} frequencies. Check the times, or raise --min-period."
        )
    return Band(1 / longest, width / max(size - 1, 1), size)


def same_peak(frequency: Array | float, other: float, baseline: float) -> Array:
    """Tell whether frequencies lie within half a peak's width, which is 1 / baseline, of another."""
    return np.abs(frequency - other) * baseline < 0.5


class Residuals:
    """What a fit leaves for another signal to explain.

    Attributes:
        whiten: The fit's noise.
        time: (epochs,): days from the problem's reference.
        basis: (epochs, terms): orthonormal, for everything that the fit could absorb by a small change.
        residual: (epochs,): whitened, and without what lies in the basis.
        freedom: Its degrees of freedom.
    """

    def __init__(self, fit: LocalFit) -> None:
        self.whiten, self.time = fit.whitener, fit.problem.days
        mean = MeanFit(fit.problem, fit.values)
        derivatives = self.whiten(mean.derivatives(np.zeros(len(mean.free))))
        directions = derivatives / np.maximum(np.linalg.norm(derivatives, axis=0), 1e-300)
        axes, singular_values, _ = np.linalg.svd(directions, full_matrices=False)
        self.basis = axes[:, singular_values > 1e-6]  # Terms that repeat others take no freedom.
        self.residual = self.project(fit.residual)
        self.freedom = self.time.size - self.basis.shape[1]

    def project(self, columns: Array) -> Array:
        """Whiten, and remove what the fit could absorb."""
        white = self.whiten(columns)
        return white - self.basis @ (self.basis.T @ white)

    def power(self, band: Band) -> Array:
        """Return the share of chi-square that a sinusoid at each frequency removes.

        With r the residual and u = cos + i sin the projected wave, least squares needs three sums over the
        epochs: `signal` of r u, `norm` of |u|^2 and `square` of u^2.
        """
        signal, norm, square = (
            self._sums_one_by_one(band) if self.whiten.correlated else self._fast_sums(band)
        )
        # The ridge keeps frequencies at which the sampling hides a sinusoid from dividing zero by zero.
        norm = norm.real + 1e-9 * self.whiten.weight.sum()
        numerator = norm * np.abs(signal) ** 2 - (signal**2 * square.conj()).real
        explained = 2 * numerator / (norm**2 - np.abs(square) ** 2)
        return np.clip(explained / max(self.residual @ self.residual, 1e-300), 0, 1 - 1e-15)

    def false_alarm(self, power: Array | float, band: Band) -> Array:
        """Return an upper bound on the chance that noise peaks this high in the band (Baluev 2008).

        It is 1 - (1 - single) exp(-crossings): `single` is the chance at one frequency, and `crossings` the
        number of times that the periodogram of noise is expected to rise through this power.
        """
        freedom, weight = self.freedom, self.whiten.weight
        if freedom < 3:
            return np.ones(np.shape(power))
        time_variance = np.average((self.time - np.average(self.time, weights=weight)) ** 2, weights=weight)
        effective_baseline = np.sqrt(4 * np.pi * time_variance)
        independent_frequencies = band.step * (band.size - 1) * effective_baseline
        gamma_ratio = np.exp(special.gammaln(freedom / 2) - special.gammaln((freedom - 1) / 2))
        crossings = (
            gamma_ratio * independent_frequencies * np.sqrt(power) * (1 - power) ** ((freedom - 3) / 2)
        )
        single = np.minimum((1 - power) ** ((freedom - 2) / 2), 1 - 1e-16)
        return -np.expm1(np.log1p(-single) - crossings)

    def threshold(self, level: float, band: Band) -> float:
        """Return the power, to 0.0005, above which the false-alarm probability is below `level`."""
        powers = np.linspace(0, 1, 2001)[1:-1]
        return float(powers[self.false_alarm(powers, band) > level].max(initial=0.0))

    def _fast_sums(self, band: Band) -> tuple[Array, Array, Array]:
        """For independent epochs: the sums of the plain wave, less those of its parts along the basis."""
        weight = self.whiten.weight
        rows = np.column_stack([self.residual, self.basis]).T * weight**0.5
        sums = _fourier_sums(self.time, rows, band)
        signal, along_basis = sums[0], sums[1:]
        (plain_square,) = _fourier_sums(2 * self.time, weight[None], band)
        norm = weight.sum() - np.sum(np.abs(along_basis) ** 2, axis=0)
        return signal, norm, plain_square - np.sum(along_basis**2, axis=0)

    def _sums_one_by_one(self, band: Band) -> tuple[Array, Array, Array]:
        """Under a Gaussian process each wave has to be whitened itself."""
        sums = []
        for frequency in np.array_split(band.frequency, math.ceil(band.size * self.time.size / _CHUNK)):
            angle = 2 * np.pi * self.time[:, None] * frequency
            wave = self.project(np.cos(angle)) + 1j * self.project(np.sin(angle))
            sums.append([self.residual @ wave, np.sum(np.abs(wave) ** 2, axis=0), np.sum(wave**2, axis=0)])
        signal, norm, square = np.hstack(sums)
        return signal, norm, square


def _fourier_sums(time: Array, rows: Array, band: Band) -> Array:
    """Return (rows, frequencies): sum(row exp(2 pi i f t)) over the epochs.

    Each frequency is a coarse one plus a fine one, which turns the sums into one product of matrices.
    """
    fine = band.step * np.arange(math.ceil(math.sqrt(band.size)))
    coarse = band.first + band.step * np.arange(0, band.size, fine.size)
    sums = np.zeros((len(rows), coarse.size, fine.size), complex)
    for epochs in np.array_split(np.arange(time.size), math.ceil(time.size * fine.size / _CHUNK)):
        coarse_waves = np.exp(2j * np.pi * coarse[:, None] * time[epochs])
        fine_waves = np.exp(2j * np.pi * time[epochs, None] * fine)
        for index, row in enumerate(rows):
            sums[index] += (coarse_waves * row[epochs]) @ fine_waves
    return sums.reshape(len(rows), -1)[:, : band.size]


def window(time: Array, band: Band) -> Array:
    """Return the spectral window, which is 1 at frequencies that the sampling cannot tell from zero."""
    (mean_wave,) = _fourier_sums(time - time[0], np.full((1, time.size), 1 / time.size), band)
    return np.abs(mean_wave) ** 2


def highest_peaks(power: Array, count: int) -> Array:
    """Return the places of the highest local maxima, the ends of the band included."""
    padded = np.r_[-np.inf, power, -np.inf]
    peaks = np.flatnonzero((power > padded[:-2]) & (power >= padded[2:]))
    return peaks[np.argsort(-power[peaks], kind="stable")[:count]]
