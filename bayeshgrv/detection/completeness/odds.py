"""The posterior probability that the search would give a simulated planet, without sampling again.

A circular orbit of known period is linear in two amplitudes. So for each draw of the noise's parameters, the
likelihood with and without the planet follows from a few sums, whatever its K and its phase. The other
elements are integrated out by Laplace's method.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.completeness.aliases import Aliases
from bayeshgrv.detection.completeness.ensemble import NoiseEnsemble, SineFits, normal_matrix, wave_products
from bayeshgrv.detection.completeness.prior import PlanetPrior
from bayeshgrv.detection.periodogram.sinusoids import Residuals

# Each period is tried with so many phases, each under its own draw of the noise. It must be even.
TRIALS = 16
_UNDERFLOW = -30.0  # Smaller exponents add nothing to a sum, and are slow.


class Probabilities(NamedTuple):
    """Each is (periods, trials)."""

    on_peak: Array  # That a planet lies on the simulated one's peak.
    on_any_alias: Array  # That it lies there or on an alias.


class SimulatedPlanets:
    """Planets at some of an ensemble's periods, in `TRIALS` phases, whose K is still open.

    Each is added to the star's own residuals. Their sinusoid at its period is first replaced by one that is
    drawn from the noise model, so that the result does not depend on a chance peak there.

    Attributes:
        phasor: (periods, trials, 2): the cosine's and the sine's amplitude for a K of 1 m/s.
    """

    def __init__(
        self,
        ensemble: NoiseEnsemble,
        chosen: slice,
        period: Array,
        prior: PlanetPrior,
        others: float,
        window_frequencies: Array,
        rng: np.random.Generator,
    ) -> None:
        """`period` are the ensemble's `chosen` ones, and the star has `others` planets on average."""
        self._period, self._prior, self._others = period, prior, others
        self._baseline = float(np.ptp(ensemble.typical.time))
        self._frequency_information = _frequency_information(ensemble.typical, period)
        typical = SineFits(*(array[chosen] for array in ensemble.typical_fits))
        self._root = np.linalg.cholesky(typical.normal)
        self._own_sinusoid = typical.best[:, None]
        self._fits = SineFits(*(array[:, chosen] for array in ensemble.fits))
        self._log_weight = ensemble.log_weight

        phase = 2 * np.pi * (np.arange(TRIALS // 2) + rng.random((period.size, 1))) / (TRIALS // 2)
        self.phasor = np.tile(np.stack([np.cos(phase), np.sin(phase)], axis=-1), (1, 2, 1))
        # Each phase has a draw of the noise and its opposite, which halves the Monte Carlo error.
        white_noise = rng.standard_normal((period.size, TRIALS // 2, 2))
        self._noise = np.hstack([white_noise, -white_noise]) @ np.linalg.inv(self._root)
        # The measured frequency's miss in sigmas, and the Δχ² that an eccentricity takes from the noise.
        self._frequency_miss = rng.standard_normal((period.size, TRIALS))
        self._from_eccentricity = rng.chisquare(2, (period.size, TRIALS))
        self._aliases = Aliases.of(ensemble.typical, period, window_frequencies, prior, TRIALS, rng)

        delta_chi2 = np.sum(self._fits.projection * self._fits.best, axis=-1)
        log_area = np.log(2 * np.pi) - np.log(np.linalg.det(self._fits.normal)) / 2
        # The amplitudes are fitted, so this does not depend on K.
        self._log_with_planet = special.logsumexp(
            self._log_weight[:, None] + delta_chi2 / 2 + log_area, axis=0
        )

    @property
    def least_error(self) -> float:
        """The error of K in m/s, at the period and the phase where that is smallest."""
        return float(np.linalg.norm(self._root, ord=2, axis=(1, 2)).max() ** -1)

    def probabilities(self, k: float) -> Probabilities:
        """Return the search's posterior probabilities, if the planets have this K in m/s."""
        measured = k * self.phasor + self._noise
        in_sigmas = measured @ self._root
        information = np.sum((measured @ self._frequency_information) * measured, axis=-1)
        frequency_error = np.maximum(information, 1e-30) ** -0.5
        log_odds = (
            self._log_with_planet[:, None]
            - self._log_without_planet(measured)
            + self._log_prior_of_amplitudes(measured)
            + self._log_of_period(frequency_error)
            + self._log_of_eccentricity(np.sum(in_sigmas**2, axis=-1))
            + np.log(self._others + 1)
        )
        log_with_aliases = log_odds + self._aliases.log_ratio(in_sigmas)
        # A period that is measured beyond the baseline is called a trend.
        frequency = 1 / self._period[:, None] + self._frequency_miss * frequency_error
        on_any_alias = special.expit(log_with_aliases) * (frequency * self._baseline > 1)
        within_half_a_peak = special.erf(0.5 / self._baseline / frequency_error / np.sqrt(2))
        return Probabilities(
            on_any_alias * np.exp(log_odds - log_with_aliases) * within_half_a_peak, on_any_alias
        )

    def _log_without_planet(self, measured: Array) -> Array:
        """The log evidence if the noise must explain the sinusoid."""
        added = measured - self._own_sinusoid
        squares = (added[..., :, None] * added[..., None, :]).reshape(*added.shape[:2], 4)
        normal, projection = self._fits
        rise = squares @ normal.reshape(*normal.shape[:2], 4).transpose(1, 2, 0)
        rise += 2 * added @ projection.transpose(1, 2, 0)
        log_terms = self._log_weight - rise / 2
        highest = log_terms.max(axis=-1)
        return highest + np.log(np.exp(np.maximum(log_terms - highest[..., None], _UNDERFLOW)).sum(axis=-1))

    def _log_prior_of_amplitudes(self, measured: Array) -> Array:
        """Their density in the plane. It has a pole at zero, which a sinusoid's error smooths."""
        error = np.linalg.det(self._root)[:, None] ** -0.5
        k = np.maximum(np.linalg.norm(measured, axis=-1), error)
        return np.log(self._prior.of_k(k) / (2 * np.pi * k**2))

    def _log_of_period(self, frequency_error: Array) -> Array:
        """The Bayes factor of freeing the period."""
        width = np.minimum(np.sqrt(2 * np.pi) * frequency_error, 1 / self._baseline)
        density_in_frequency = self._prior.of_period(self._period) * self._period
        return np.log(density_in_frequency[:, None] * width) + self._frequency_miss**2 / 2

    def _log_of_eccentricity(self, delta_chi2: Array) -> Array:
        """The same for the eccentricity, which adds a harmonic of amplitude e K."""
        resolved = delta_chi2 * self._prior.eccentricity_variance  # Its prior's variance over its error's.
        return self._from_eccentricity / 2 * resolved / (1 + resolved) - np.log1p(resolved)


def _frequency_information(residuals: Residuals, period: Array) -> Array:
    """Return (periods, 2, 2) F, such that amplitudes a give the frequency a variance of 1 / (a F a)."""
    waves = wave_columns(residuals.time, 1 / period)
    cos, sin = np.split(waves, 2, axis=1)
    by_frequency = residuals.project(2 * np.pi * residuals.time[:, None] * np.hstack([-sin, cos]))
    white = residuals.project(waves)
    shared = wave_products(white, by_frequency)  # What other amplitudes could make up for.
    in_amplitudes = shared.mT @ np.linalg.solve(normal_matrix(white, residuals), shared)
    return wave_products(by_frequency, by_frequency) - in_amplitudes
