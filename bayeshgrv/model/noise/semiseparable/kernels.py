"""The quasi-periodic kernel and its semiseparable approximation. `xp` is NumPy or `pytensor.tensor`."""

from typing import Any, NamedTuple

import numpy as np

from bayeshgrv.model.noise.semiseparable.records import BEAT, DAMPING_IN_DECAYS, HARMONICS, WAVE_SHARE

# The harmonics are sums over half a rotation. So many phases are exact to rounding down to a smoothness of
# 0.06, below which the kept harmonics are all but equal.
_PHASES = np.pi * (np.arange(48) + 0.5) / 48
_COSINES = np.array(
    [(2 if harmonic else 1) * np.cos(harmonic * _PHASES) for harmonic in range(HARMONICS + 1)]
)


class PowerSpectrum(NamedTuple):
    """The semiseparable Gaussian process, which has unit variance."""

    rotation: Any  # In radians a day.
    damping: Any  # In e-folds a day.
    harmonics: Any  # (HARMONICS + 1,): the variance at each multiple of the rotation, from 0.

    def packed(self, xp: Any = np) -> Any:
        """Return the `shape` that the compiled code takes."""
        return xp.concatenate([xp.stack([self.rotation, self.damping]), self.harmonics])


def spectrum_of(period: Any, decay: Any, smoothness: Any, xp: Any = np) -> PowerSpectrum:
    """Cut the periodic factor's Fourier series short, and scale what is left to unit variance."""
    periodic = xp.exp((np.cos(_PHASES) - np.cos(_PHASES[0])) / (4 * smoothness**2))
    harmonics = xp.sum(_COSINES * periodic, axis=1)
    return PowerSpectrum(2 * np.pi / period, DAMPING_IN_DECAYS / decay, harmonics / xp.sum(harmonics))


def exact_correlation(period: Any, decay: Any, smoothness: Any, first: Any, second: Any, xp: Any = np) -> Any:
    """Return the quasi-periodic correlation between two sets of times, counted from near the data."""
    first_phase, second_phase = 2 * np.pi * first / period, 2 * np.pi * second / period
    # sin^2(pi lag / period) is (1 - cos) / 2, and this way the cosine needs no call for each pair.
    cosine = xp.cos(first_phase)[:, None] * xp.cos(second_phase)
    cosine = cosine + xp.sin(first_phase)[:, None] * xp.sin(second_phase)
    exponent = (cosine - 1) / (4 * smoothness**2) - ((first[:, None] - second) / decay) ** 2
    # Smaller numbers would become subnormal in the factorisation, which is many times slower.
    return xp.exp(xp.maximum(exponent, -60.0))


def semiseparable_correlation(
    period: Any, decay: Any, smoothness: Any, first: Any, second: Any, xp: Any = np
) -> Any:
    """Return the approximation to it as a full matrix, for where one is needed all the same."""
    spectrum, lag = spectrum_of(period, decay, smoothness, xp), xp.abs(first[:, None] - second)
    e_folds = xp.minimum(spectrum.damping * lag, 60.0)
    wave = WAVE_SHARE.real * (xp.cos(BEAT * e_folds) - 1) - WAVE_SHARE.imag * xp.sin(BEAT * e_folds)
    periodic = sum(
        spectrum.harmonics[harmonic] * xp.cos(harmonic * spectrum.rotation * lag)
        for harmonic in range(HARMONICS + 1)
    )
    return xp.exp(-e_folds) * (1 + wave) * periodic
