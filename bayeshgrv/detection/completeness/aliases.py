"""The other periods that the sampling makes of a planet's, which compete for its probability."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.completeness.ensemble import normal_matrix, wave_products
from bayeshgrv.detection.completeness.prior import PlanetPrior
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.sinusoids import Residuals


class Aliases(NamedTuple):
    """Those of each trial period."""

    overlap: Array  # (aliases, periods, 2, 2): between their sinusoids and its own, each made orthonormal.
    noise: Array  # (aliases, periods, trials, 2), in sigmas: the noise that they do not share with it.
    log_prior: Array  # (aliases, periods, 1): their prior odds against it, for the same Δχ².

    @classmethod
    def of(
        cls,
        residuals: Residuals,
        period: Array,
        window: Array,
        prior: PlanetPrior,
        trials: int,
        rng: np.random.Generator,
    ) -> "Aliases":
        """Return those at the `window` function's peaks, which are in cycles a day."""
        frequency = np.abs(1 / period + np.r_[window, -window][:, None]) + 1e-12
        own = residuals.project(wave_columns(residuals.time, 1 / period))
        own_root = np.linalg.cholesky(normal_matrix(own, residuals))
        overlap, log_area = np.zeros((*frequency.shape, 2, 2)), np.zeros(frequency.shape)
        for number, of_alias in enumerate(frequency):
            waves = residuals.project(wave_columns(residuals.time, of_alias))
            root = np.linalg.cholesky(normal_matrix(waves, residuals))
            overlap[number] = np.linalg.solve(own_root, np.linalg.solve(root, wave_products(waves, own)).mT)
            # An alias that the sampling hides is no likelier for that, as it would need a far larger K.
            log_area[number] = np.minimum(np.log(np.linalg.det(own_root) / np.linalg.det(root)), 0)

        unshared = np.sqrt(np.maximum(1 - np.sum(overlap**2, axis=(2, 3), keepdims=True) / 2, 0))
        noise = unshared * rng.standard_normal((*frequency.shape, trials, 2))
        by_frequency = prior.of_period(1 / frequency) / frequency / (prior.of_period(period) * period)
        is_own_peak = same_peak(frequency - 1 / period, 0.0, np.ptp(residuals.time))
        return cls(overlap, noise, np.where(is_own_peak, -np.inf, np.log(by_frequency) + log_area)[..., None])

    def log_ratio(self, in_sigmas: Array) -> Array:
        """Return the odds of all the peaks together over those of the planet's own, in the logarithm.

        `in_sigmas` are the (periods, trials, 2) measured amplitudes of its orthonormal sinusoids.
        """
        loss = np.sum(in_sigmas**2, axis=-1) - np.sum((in_sigmas @ self.overlap + self.noise) ** 2, axis=-1)
        return np.logaddexp.reduce(self.log_prior - loss / 2, axis=0, initial=0.0)
