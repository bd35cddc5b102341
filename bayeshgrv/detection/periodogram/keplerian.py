"""A Keplerian periodogram, for orbits too eccentric to show in that of a sinusoid."""

import math
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.kepler import true_anomaly

# Lower ones are found from the sinusoid. Each has a spike about a third as long as the one before.
_ECCENTRICITIES = (0.45, 0.7, 0.85, 0.93)
_PHASE_BINS = 64
# Keeps a spike that no epoch has seen from explaining everything.
_RIDGE = 1e-3
# Work is cut into pieces of this many epochs times frequencies, which stay in the processor's cache.
_CHUNK = 100_000


class KeplerianPeriodogram(NamedTuple):
    """The best orbit at each frequency. Each array is (frequencies,)."""

    delta_chi2: Array  # The chi-square that it removes.
    eccentricity: Array  # One of a few.
    periastron: Array  # Its phase in turns, from the problem's reference.


def keplerian_periodogram(residuals: Residuals, frequency: Array) -> KeplerianPeriodogram:
    """Fit A cos(f) + B sin(f) + constant, with f the true anomaly, for every eccentricity and periastron.

    The epochs are binned in phase, so that all those shapes cost one product of matrices.
    """
    weight = residuals.whiten.weight
    weighted_residual = residuals.whiten.at_epochs(residuals.residual) * weight**0.5
    # Only starts for a fit are wanted, so single precision will do, for weights that sum to one.
    total_weight = weight.sum()
    cos, sin = (shapes.astype(np.float32) for shapes in _binned_shapes())

    def best_shapes(piece: Array) -> tuple[Array, Array]:
        phase_bin = np.floor(piece[:, None] * residuals.time * _PHASE_BINS + 0.5).astype(int) % _PHASE_BINS
        w = _folded(phase_bin, weight / total_weight)
        wy = _folded(phase_bin, weighted_residual / total_weight**0.5)
        # The normal equations of A and B, as (frequencies, shapes), with the constant taken out.
        sum_cos, sum_sin = w @ cos, w @ sin
        cos_cos = w @ cos**2 - sum_cos * sum_cos + _RIDGE
        sin_sin = w @ sin**2 - sum_sin * sum_sin + _RIDGE
        cos_sin = w @ (cos * sin) - sum_cos * sum_sin
        y_cos, y_sin = wy @ cos, wy @ sin
        determinant = cos_cos * sin_sin - cos_sin**2
        delta_chi2 = (sin_sin * y_cos**2 - 2 * cos_sin * y_cos * y_sin + cos_cos * y_sin**2) / determinant
        return delta_chi2.max(axis=1), delta_chi2.argmax(axis=1)

    # The shapes themselves take as much memory as a few hundred epochs.
    pieces = np.array_split(frequency, math.ceil(frequency.size * max(weight.size, 400) / _CHUNK))
    improvements, shapes = zip(
        *in_threads(best_shapes, [piece for piece in pieces if piece.size]), strict=True
    )
    which_eccentricity, periastron_bin = np.divmod(np.concatenate(shapes), _PHASE_BINS)
    return KeplerianPeriodogram(
        delta_chi2=np.concatenate(improvements, dtype=float),
        eccentricity=np.take(_ECCENTRICITIES, which_eccentricity),
        periastron=periastron_bin / _PHASE_BINS,
    )


def _binned_shapes() -> tuple[Array, Array]:
    """Return (bins, eccentricities x periastron bins): each bin's mean cos(f), and its mean sin(f)."""
    bins = np.arange(_PHASE_BINS)
    since_periastron = (bins[:, None] - bins) % _PHASE_BINS
    across_each_bin = 2 * np.pi * (bins[:, None] + np.linspace(-0.4, 0.4, 5)) / _PHASE_BINS
    cosines, sines = [], []
    for eccentricity in _ECCENTRICITIES:
        cos, sin = true_anomaly(across_each_bin, eccentricity)
        cosines.append(cos.mean(axis=1)[since_periastron])
        sines.append(sin.mean(axis=1)[since_periastron])
    return np.hstack(cosines), np.hstack(sines)


def _folded(phase_bin: Array, values: Array) -> Array:
    """Return (frequencies, bins) sums of (epochs,) values, for (frequencies, epochs) bins."""
    frequencies = len(phase_bin)
    flat_bin = (phase_bin + _PHASE_BINS * np.arange(frequencies)[:, None]).ravel()
    sums = np.bincount(flat_bin, np.tile(values, frequencies), frequencies * _PHASE_BINS)
    return sums.reshape(frequencies, _PHASE_BINS).astype(np.float32)
