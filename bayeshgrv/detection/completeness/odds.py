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
from bayeshgrv.detection.completeness.noise_draws import NoiseDraws
from bayeshgrv.detection.completeness.prior import PlanetPrior
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit

# Each period is tried with so many phases, each under its own draw of the noise. It must be even.
TRIALS = 16
# A draw of the noise whose weight is this far below the best, in the logarithm, cannot explain a planet away.
# What a planet pays for its period, K and phase is 10 to 20.
_NEGLIGIBLE = 22.0


class SineFits(NamedTuple):
    """The normal equations of a sinusoid at each period, beside all that the fit could absorb."""

    normal: Array  # (..., periods, 2, 2), in (s/m)^2: for the cosine and the sine.
    projection: Array  # (..., periods, 2), in s/m: the residuals' product with each.

    @property
    def best(self) -> Array:
        """(..., periods, 2): the amplitudes that fit the residuals, in m/s."""
        return np.linalg.solve(self.normal, self.projection[..., None])[..., 0]


class NoiseEnsemble:
    """A star's residuals under each draw of its noise, with a sinusoid fitted at each trial period.

    Attributes:
        typical: The residuals under the typical noise.
        typical_fits: Their sinusoids.
        fits: The sinusoids under each draw.
        log_weight: (draws,): the posterior weight of each without a further planet, up to a constant.
    """

    def __init__(self, fit: LocalFit, draws: NoiseDraws, period: Array) -> None:
        mean = MeanFit(fit.problem, fit.values)
        self._fit, self._terms = fit, mean.derivatives(np.zeros(len(mean.free)))
        self._residual, self._waves = fit.residual, wave_columns(fit.problem.days, 1 / period)
        self.typical = self._residuals(draws.typical)
        self.typical_fits = self._sine_fits(self.typical)

        log_weight = draws.log_weights(np.array([self._log_likelihood(values) for values in draws.values]))
        (kept,) = np.nonzero(log_weight > log_weight.max() - _NEGLIGIBLE)
        fits = [self._sine_fits(self._residuals(draws.values[draw])) for draw in kept]
        self.fits, self.log_weight = SineFits(*map(np.array, zip(*fits, strict=True))), log_weight[kept]

    def _residuals(self, values: Values) -> Residuals:
        whiten = whitener(self._fit.problem.noise, values, self._residual)
        return Residuals(self._fit.problem, whiten, self._terms, self._residual)

    def _log_likelihood(self, values: Values) -> float:
        """The fitted terms are integrated out, under flat priors."""
        residuals = self._residuals(values)
        rank = min(residuals.basis.shape[1], self._terms.shape[1])
        lengths = np.linalg.svd(residuals.whiten(self._terms), compute_uv=False)[:rank]
        return -residuals.chi_square / 2 - residuals.whiten.log_volume - float(np.log(lengths).sum())

    def _sine_fits(self, residuals: Residuals) -> SineFits:
        white = residuals.project(self._waves)
        projection = np.column_stack(np.split(residuals.residual @ white, 2))
        return SineFits(_products(white, white) + _ridge(residuals), projection)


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
        # The measured frequency's miss in sigmas, and the Δχ² of the noise in the two parts of an eccentricity.
        self._frequency_miss = rng.standard_normal((period.size, TRIALS))
        self._from_eccentricity = rng.chisquare(2, (period.size, TRIALS))
        self._aliases = _Aliases.of(ensemble.typical, period, window_frequencies, prior, rng)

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
        return highest + np.log(np.exp(np.maximum(log_terms - highest[..., None], -_NEGLIGIBLE)).sum(axis=-1))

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


class _Aliases(NamedTuple):
    """The other periods that the sampling makes of each. They compete for its probability."""

    overlap: Array  # (aliases, periods, 2, 2): between their sinusoids and its own, each made orthonormal.
    noise: Array  # (aliases, periods, trials, 2), in sigmas: the noise that they do not share with it.
    log_prior: Array  # (aliases, periods, 1): their prior odds against it, for the same Δχ².

    @classmethod
    def of(
        cls, residuals: Residuals, period: Array, window: Array, prior: PlanetPrior, rng: np.random.Generator
    ) -> "_Aliases":
        frequency = np.abs(1 / period + np.r_[window, -window][:, None]) + 1e-12
        own = residuals.project(wave_columns(residuals.time, 1 / period))
        own_root = np.linalg.cholesky(_products(own, own) + _ridge(residuals))
        overlap, log_area = np.zeros((*frequency.shape, 2, 2)), np.zeros(frequency.shape)
        for number, of_alias in enumerate(frequency):
            waves = residuals.project(wave_columns(residuals.time, of_alias))
            root = np.linalg.cholesky(_products(waves, waves) + _ridge(residuals))
            overlap[number] = np.linalg.solve(own_root, np.linalg.solve(root, _products(waves, own)).mT)
            # An alias that the sampling hides is no likelier for that, as it would need a far larger K.
            log_area[number] = np.minimum(np.log(np.linalg.det(own_root) / np.linalg.det(root)), 0)

        unshared = np.sqrt(np.maximum(1 - np.sum(overlap**2, axis=(2, 3), keepdims=True) / 2, 0))
        noise = unshared * rng.standard_normal((*frequency.shape, TRIALS, 2))
        by_frequency = prior.of_period(1 / frequency) / frequency / (prior.of_period(period) * period)
        is_own_peak = same_peak(frequency - 1 / period, 0.0, np.ptp(residuals.time))
        return cls(overlap, noise, np.where(is_own_peak, -np.inf, np.log(by_frequency) + log_area)[..., None])

    def log_ratio(self, in_sigmas: Array) -> Array:
        """Return the odds of all the peaks together over those of the planet's own."""
        loss = np.sum(in_sigmas**2, axis=-1) - np.sum((in_sigmas @ self.overlap + self.noise) ** 2, axis=-1)
        return np.logaddexp.reduce(self.log_prior - loss / 2, axis=0, initial=0.0)


def _frequency_information(residuals: Residuals, period: Array) -> Array:
    """Return (periods, 2, 2) F, such that amplitudes a give the frequency a variance of 1 / (a F a)."""
    waves = wave_columns(residuals.time, 1 / period)
    cos, sin = np.split(waves, 2, axis=1)
    by_frequency = residuals.project(2 * np.pi * residuals.time[:, None] * np.hstack([-sin, cos]))
    white = residuals.project(waves)
    shared = _products(white, by_frequency)  # What other amplitudes could make up for.
    in_amplitudes = shared.mT @ np.linalg.solve(_products(white, white) + _ridge(residuals), shared)
    return _products(by_frequency, by_frequency) - in_amplitudes


def _products(first: Array, second: Array) -> Array:
    """Return (periods, 2, 2) products between two sets of columns, each the cosines and then the sines."""
    return np.einsum("nip,njp->pij", *(columns.reshape(len(columns), 2, -1) for columns in (first, second)))


def _ridge(residuals: Residuals) -> Array:
    """It keeps the normal equations solvable at a period that the sampling hides."""
    return 1e-9 * residuals.whiten.weight.sum() * np.eye(2)
