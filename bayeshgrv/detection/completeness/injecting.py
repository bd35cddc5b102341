"""From a search to its completeness: simulated planets at every period and K, judged as it would."""

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import announce, note
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.completeness.counted import COUNTED, counted_signals
from bayeshgrv.detection.completeness.ensemble import NoiseEnsemble
from bayeshgrv.detection.completeness.maps import (
    AMPLITUDES,
    FEW_NIGHTS,
    PERIOD_STEP,
    PERIODS,
    Completeness,
    ForOccurrence,
)
from bayeshgrv.detection.completeness.noise_draws import noise_draws
from bayeshgrv.detection.completeness.odds import TRIALS, SimulatedPlanets
from bayeshgrv.detection.completeness.prior import PlanetPrior
from bayeshgrv.detection.completeness.vetoes import Vetoes
from bayeshgrv.detection.counting import most_planets
from bayeshgrv.detection.periodogram.grid import period_range
from bayeshgrv.detection.periodogram.signals import DETECTED
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.posterior import BlindPosterior, fit_of_detected
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.velocities import night_numbers

# With the `TRIALS` of each, these give a bin's probability to about 0.03.
_PERIODS_IN_BIN = 12
# The highest peaks of the window function, whose aliases compete with a planet's own period.
_WINDOW_PEAKS = 12
_STAGE = "Simulating planets"


def estimate_completeness(
    blind: BlindPosterior, *, seed: int = 0, progress: Progress = no_progress
) -> Completeness:
    """Return the probability that the search would call one more planet a `planet`, by period and K.

    The planets are on circular orbits, beside the detected signals and under the star's own noise model.

    Args:
        blind: From `search_planets`.
        seed: The same seed gives the same result on one installation.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        That probability on a grid of periods in days and semi-amplitudes in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> print(bh.detection.estimate_completeness(found).at(period=10, k=30) > 0.9)
        True
    """
    fit = fit_of_detected(blind) if isinstance(blind, BlindPosterior) else None
    if fit is None:
        raise InputError("The completeness needs the result of search_planets, with verdicts. Search again.")
    rng, problem = np.random.default_rng(seed), fit.problem
    if night_numbers(problem.data.time).max() + 1 < FEW_NIGHTS:
        text = f"With under {FEW_NIGHTS} nights, the search finds fewer planets than the completeness says."
        announce(note("completeness-few-nights", text))
    with threadpool_limits(1):
        as_planet, as_counted = _recovered_shares(blind, fit, rng, progress)
    if len(blind.detected) >= most_planets(problem.with_planets([])):
        # The search would try no more. The occurrence must still know that the star could show planets.
        as_planet[:] = 0
    counted = Completeness(PERIODS, AMPLITUDES, as_counted, blind.spec.stellar_mass)
    for_occurrence = ForOccurrence(counted, counted_signals(blind, problem, rng))
    return Completeness(PERIODS, AMPLITUDES, as_planet, blind.spec.stellar_mass, for_occurrence)


def _recovered_shares(
    blind: BlindPosterior, fit: LocalFit, rng: np.random.Generator, progress: Progress
) -> Array:
    """Return (2, periods, amplitudes): the shares that are planets, and that count for the occurrence."""
    shares = np.zeros((2, PERIODS.size, AMPLITUDES.size))
    progress(_STAGE, 0, PERIODS.size)
    within_bin = (np.arange(_PERIODS_IN_BIN) + rng.random((PERIODS.size, _PERIODS_IN_BIN))) / _PERIODS_IN_BIN
    every_period = PERIODS[:, None] * PERIOD_STEP ** (within_bin - 0.5)
    shortest, longest = period_range(fit.problem)
    # No signal beyond the baseline is a planet.
    its_bin, column = np.nonzero(
        (every_period > shortest) & (every_period < min(longest, fit.problem.baseline))
    )
    period = every_period[its_bin, column]
    if period.size:
        ensemble = NoiseEnsemble(fit, noise_draws(blind, fit, rng), period)
        prior, vetoes = PlanetPrior(fit.problem), Vetoes(blind, fit)
        others = float(blind.count_probability @ np.arange(blind.count_probability.size))
        window = WindowPeaks.of(fit.problem, count=_WINDOW_PEAKS, least_power=0.0).frequencies
        for number in np.unique(its_bin):
            chosen = slice(*np.searchsorted(its_bin, [number, number + 1]))
            planets = SimulatedPlanets(ensemble, chosen, period[chosen], prior, others, window, rng)
            shares[:, number] = _recovered(planets, period[chosen], vetoes) / (_PERIODS_IN_BIN * TRIALS)
            progress(_STAGE, number, PERIODS.size)
    progress(_STAGE, PERIODS.size, PERIODS.size)
    return shares


def _recovered(planets: SimulatedPlanets, period: Array, vetoes: Vetoes) -> Array:
    """Return (2, amplitudes): how many are planets, and how many count."""
    probable = np.zeros((2, period.size, AMPLITUDES.size))
    # A planet that is smaller than the error of its K is never found; a peak there would be the noise's.
    for step in np.flatnonzero(planets.least_error < AMPLITUDES):
        on_peak, on_any_alias = planets.probabilities(AMPLITUDES[step])
        probable[0, :, step:] = np.sum(on_peak >= DETECTED, axis=1, keepdims=True)
        probable[1, :, step:] = np.sum(on_any_alias >= COUNTED, axis=1, keepdims=True)
        if np.all(on_peak >= DETECTED):  # Larger planets are then detected too.
            break
    for row, phasor in enumerate(planets.phasor[:, 0]):
        any_probable = probable[1, row] > 0
        probable[:, row, any_probable] *= vetoes.passes(period[row], phasor, AMPLITUDES[any_probable])
    return probable.sum(axis=1)
