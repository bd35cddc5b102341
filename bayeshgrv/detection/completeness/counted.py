"""A star's signals as they count towards the occurrence of planets, each by its probability."""

import numpy as np

from bayeshgrv.detection.completeness.maps import CountedSignals
from bayeshgrv.detection.completeness.prior import PlanetPrior
from bayeshgrv.detection.inclusion import draw_weights, padded
from bayeshgrv.detection.periodogram.grid import range_near, same_peak
from bayeshgrv.detection.periodogram.signals import DETECTED, Signal, SignalVerdict
from bayeshgrv.detection.posterior import BlindPosterior
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import listed_planets

COUNTED = 0.1
"""From this probability on, with that of its aliases, a signal counts."""
_DRAWS = 400  # For each signal. They give its share in a bin to 0.025.


def counted_signals(blind: BlindPosterior, problem: Problem, rng: np.random.Generator) -> CountedSignals:
    """Return the planets, and the candidates that lack only probability, with draws from their posteriors."""
    period, k, eccentricity = (padded(blind.draws, name) for name in ("period", "k", "eccentricity"))
    weight = draw_weights(blind.draws, blind.count_probability)
    planets_in_draw = np.isfinite(period).sum(axis=1)

    probabilities, chosen, earlier = [], [], np.empty(0)
    for signal in (one for one in blind.signals if _may_be_planet(one, problem)):
        if same_peak(earlier, 1 / signal.period, problem.baseline).any():  # It would get the same draws.
            continue
        earlier = np.append(earlier, 1 / signal.period)
        peaks = 1 / np.array([signal.period, *signal.rivals])
        on_peak = same_peak(1 / period[..., None] - peaks, 0.0, problem.baseline).any(axis=-1)
        with_it = weight * on_peak.any(axis=1)
        if with_it.sum() >= COUNTED:
            # Evenly spaced in the cumulative weight, which is more exact than drawing at random.
            marks = (np.arange(_DRAWS) + rng.random()) / _DRAWS * with_it.sum()
            rows = np.searchsorted(np.cumsum(with_it), marks).clip(max=np.flatnonzero(with_it)[-1])
            # Where a draw has two planets on the peak, the smaller is a faint copy.
            chosen.append((rows, np.where(on_peak[rows], k[rows], -1.0).argmax(axis=1)))
            probabilities.append(min(with_it.sum(), 1.0))

    rows, columns = np.array(chosen, int).reshape(-1, 2, _DRAWS).transpose(1, 0, 2)
    period, k, prior = period[rows, columns], k[rows, columns], PlanetPrior(problem)
    return CountedSignals(
        probability=np.array(probabilities),
        period=period,
        k=k,
        eccentricity=eccentricity[rows, columns],
        prior_density=planets_in_draw[rows] * prior.of_period(period) * prior.of_k(k),
    )


def _may_be_planet(signal: Signal, problem: Problem) -> bool:
    if signal.alias_of is not None:  # It goes with the more probable one.
        return False
    if signal.verdict != SignalVerdict.PLANET:
        return signal.verdict == SignalVerdict.CANDIDATE and (signal.probability or 0) < DETECTED
    # The completeness is that of the velocities, so a planet that only a transit shows does not count.
    ranges = (
        range_near(one.period, problem) for one in listed_planets(problem.spec) if one.period is not None
    )
    is_listed = any(0.999 * shortest < signal.period < 1.001 * longest for shortest, longest in ranges)
    return not is_listed or signal.false_alarm <= problem.spec.false_alarm
