"""Where to try a planet, by Bayesian periodograms of what some particles leave unexplained.

Nothing here needs to be exact: a poor proposal costs precision, but does not change what is sampled.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.detection.iterative.starts import keplerian_grid
from bayeshgrv.detection.periodogram.grid import frequency_grid
from bayeshgrv.detection.periodogram.keplerian import keplerian_periodogram
from bayeshgrv.detection.periodogram.sinusoids import Residuals, Sinusoids, highest_peaks, wave_sums
from bayeshgrv.detection.smc.compiled.records import Gaussians, Histogram, Proposal, no_gaussians
from bayeshgrv.detection.smc.model import SearchModel
from bayeshgrv.detection.smc.priors import PlanetPriors
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.values import Values, taken

# Cells to a peak's width. The moves find the top of a peak, so fewer serve than for a periodogram.
_OVERSAMPLING = 5
# Periods beyond the baseline share few cells of frequency, so more are added, evenly in the logarithm.
_LONG_CELLS = 40
# The frequency comes from the prior, from the periodogram, and from two flattened forms of it, which keep the
# lesser peaks in play: its square root, and one whose highest peak stands so far above the median.
_FREQUENCY_SHARES, _FLAT_CONTRAST = (0.15, 0.4, 0.25, 0.2), 10.0
# This share of the draws ignores the prior of the eccentricity, which may all but exclude the true one.
_ANY_ECCENTRICITY = 0.1
# So many peaks of the Keplerian periodogram get this share of the draws. The widths are those of its grid.
_KEPLERIAN_PEAKS, _KEPLERIAN_SHARE = 5, 0.12
_KEPLERIAN_WIDTHS = np.array([0.04, 0.1, 0.1, 0.8])  # Of the frequency, in peak widths; the shape; the scale.
# In so few epochs red noise can swallow a very eccentric orbit. In more, the slow search is not repeated.
_FEW_EPOCHS = 100


class Periodograms:
    """The proposals for a planet with given priors, beside the planets of some particles.

    Args:
        problem: With the particles' planets.
        particles: (particles, entries) values. The first one's noise serves for all.
        as_white: Take all that the first one leaves as white noise instead.
    """

    def __init__(
        self, model: SearchModel, priors: PlanetPriors, problem: Problem, particles: Values, as_white: bool
    ) -> None:
        self.model, self.priors, self.problem, self.as_white = model, priors, problem, as_white
        self.particles = [taken(particles, row) for row in range(len(particles["offset"]))]
        self.grid = frequency_grid(priors.period.low, priors.period.high, problem.baseline, _OVERSAMPLING)
        first = self.particles[0]
        self.whiten = whitener(problem.noise, first, problem.data.rv - problem.mean(first))
        if as_white:
            self.whiten = whitener(problem.noise, with_white_noise(problem, first))
        self.plain = wave_sums(self.whiten, problem.days, self.grid)

    def of_new_planet(self) -> Proposal:
        """Return the proposal for one more planet."""
        residuals = [
            self._residuals(values, as_circular=row % 2 == 1) for row, values in enumerate(self.particles)
        ]
        fits = in_threads(lambda one: one.sinusoids(self.grid, self.plain), residuals)
        sinusoids_only = self.as_white and len(self.problem.data) > _FEW_EPOCHS
        edges = np.linspace(self.priors.eccentricity.low, self.priors.eccentricity.high, 50)
        of_prior = np.diff(self.priors.eccentricity.cdf(edges))
        return Proposal(
            frequency=self._frequencies(fits),
            eccentricity=_histogram(
                edges, (1 - _ANY_ECCENTRICITY) * of_prior + _ANY_ECCENTRICITY / of_prior.size
            ),
            log_scale=self._scales(fits),
            peaks=no_gaussians() if sinusoids_only else self._eccentric_peaks(residuals[0]),
        )

    def of_replacement(self, new_planet: Proposal) -> Proposal:
        """Return a proposal that serves for a new planet, or to replace any one that the particles have."""

        def without(task: tuple[Values, int]) -> Sinusoids:
            values, index = task
            left = self.problem.data.rv - self.problem.mean(values) + self.problem.mean.planet(values, index)
            return Residuals(self.problem, self.whiten, self.model.design, left).sinusoids(
                self.grid, self.plain
            )

        searched = range(len(self.model.constrained), len(self.problem.planets))
        fits = in_threads(without, [(values, index) for values in self.particles for index in searched])
        return new_planet._replace(
            frequency=_mixed(new_planet.frequency, self._frequencies(fits)),
            log_scale=_mixed(new_planet.log_scale, self._scales(fits)),
        )

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The edges of the cells of frequency, and each cell's prior probability."""
        grid, period = self.grid, self.priors.period
        coarse_until = min(grid.first + _LONG_CELLS * grid.step, 1 / period.low)
        edges = np.union1d(np.geomspace(grid.first, coarse_until, _LONG_CELLS)[1:-1], grid.frequency)
        return edges, np.maximum(-np.diff(period.cdf(1 / edges)), 1e-300)

    def _residuals(self, values: Values, as_circular: bool) -> Residuals:
        """Orbits taken as circular leave their harmonics, of which one may be another planet."""
        if as_circular:
            values = values | {"eccentricity": np.zeros_like(values["eccentricity"])}
        waves = wave_columns(self.problem.days, 1 / values["period"][len(self.model.constrained) :])
        terms = np.column_stack([self.model.design, waves])
        return Residuals(self.problem, self.whiten, terms, self.problem.data.rv - self.problem.mean(values))

    def _frequencies(self, fits: Sequence[Sinusoids]) -> Histogram:
        edges, prior = self._cells
        probability = _FREQUENCY_SHARES[0] * len(fits) * prior
        for fit in fits:
            log_odds = np.interp((edges[1:] + edges[:-1]) / 2, self.grid.frequency, _log_odds(fit))
            flattest = min(_FLAT_CONTRAST / max(log_odds.max() - np.median(log_odds), 1e-9), 0.3)
            for share, power in zip(_FREQUENCY_SHARES[1:], (1, 0.5, flattest), strict=True):
                probability += share * special.softmax(power * log_odds + np.log(prior))
        return _histogram(edges, probability)

    def _scales(self, fits: Sequence[Sinusoids]) -> Histogram:
        """From the prior of K, from its part that could hide in the noise, and from the highest peaks."""
        k = self.priors.k
        # Given K, the scale lies within these many e-folds of it in all but 2 of 10,000 draws.
        edges = np.linspace(np.log(k.quantile(1e-4)) - 2, np.log(k.quantile(1 - 1e-4)) + 4, 100)

        def given(amplitudes: Array) -> Array:
            below = np.exp(-0.5 * (amplitudes[:, None] / np.exp(edges)) ** 2)
            return np.diff(below, axis=1).mean(axis=0)

        levels = (np.arange(200) + 0.5) / 200
        hidden_share = max(float(k.cdf(4 * np.median(fits[0].error))), 0.01)
        at_peaks = np.concatenate([fit.amplitude[highest_peaks(fit.delta_chi2, 2)] for fit in fits])
        probability = (
            0.15 * given(k.quantile(levels))
            + 0.45 * given(k.quantile(hidden_share * levels))
            + 0.4 * given(np.clip(at_peaks, *k.quantile(np.array([0.01, 0.99]))))
        )
        return _histogram(edges, probability + 1e-5)

    def _eccentric_peaks(self, residuals: Residuals) -> Gaussians:
        baseline = self.problem.baseline
        if not self.priors.planet.eccentric or self.grid.width * baseline < 1:
            return no_gaussians()
        frequency = keplerian_grid(self.grid, baseline).frequency
        orbits = keplerian_periodogram(residuals, frequency)
        peaks = highest_peaks(orbits.delta_chi2, _KEPLERIAN_PEAKS)
        delta_chi2, frequency = np.maximum(orbits.delta_chi2[peaks], 1e-9), frequency[peaks]
        radius, anomaly = np.sqrt(orbits.eccentricity[peaks]), -2 * np.pi * orbits.periastron[peaks]
        # A sinusoid of amplitude K removes K^2 / 2 times the total weight, and a spike somewhat less.
        k = np.sqrt(3 * delta_chi2 / self.whiten.weight.sum())
        widths = _KEPLERIAN_WIDTHS * [1 / baseline, 1, 1, 1]
        return Gaussians(
            share=_KEPLERIAN_SHARE * special.softmax(_FLAT_CONTRAST * delta_chi2 / delta_chi2[0]),
            mean=np.column_stack([frequency, radius * np.cos(anomaly), radius * np.sin(anomaly), np.log(k)]),
            root=np.tile(np.diag(widths), (peaks.size, 1, 1)),
            span=np.column_stack([frequency, frequency]),
        )


def with_white_noise(problem: Problem, values: Values) -> Values:
    """Move the variance of the processes that forget into the jitter. The linear terms keep theirs."""
    forgetting = [one.amplitude for one in problem.noise.processes if one.timescale]
    variance = values["jitter"] ** 2 + sum(values[name] ** 2 for name in forgetting)
    return values | {name: 0 * values[name] for name in forgetting} | {"jitter": np.sqrt(variance)}


def no_proposal() -> Proposal:
    """Return what stands in for a proposal while there is no planet."""
    unit = _histogram(np.array([0.0, 1.0]), np.ones(1))
    return Proposal(unit, unit, unit, no_gaussians())


def _log_odds(fit: Sinusoids) -> Array:
    """The log Bayes factor of a sinusoid, up to a constant, for a prior that is uniform in log K."""
    return fit.delta_chi2 / 2 + 2 * np.log(fit.error / (fit.amplitude + fit.error))


def _histogram(edges: Array, probability: Array) -> Histogram:
    cumulative = np.r_[0.0, np.cumsum(probability)]
    return Histogram(edges, cumulative / cumulative[-1])


def _mixed(first: Histogram, second: Histogram) -> Histogram:
    return Histogram(first.edges, (first.cumulative + second.cumulative) / 2)
