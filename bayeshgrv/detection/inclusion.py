"""From the draws of all numbers of planets to signals: the probability that a planet lies on each peak.

That is the true inclusion probability of Hara et al. (2022), for an interval as wide as a periodogram's peak.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.numerics import weighted_median
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.signals import Signal
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.model.values import Values

# Peaks are listed down to this probability, and up to so many.
_LEAST_PROBABILITY, _MOST_SIGNALS = 0.01, 40
# Two peaks are one signal if draws have both less than this share as often as they would by chance.
_EXCLUSIVE = 0.25


def signals_of(
    draws: Sequence[Values], count_probability: Array, window_peaks: WindowPeaks
) -> tuple[Signal, ...]:
    """Return the peaks by falling probability, with their draws' medians. `false_alarm` is left at 1."""
    planets = {name: padded(draws, name) for name in ("period", "k", "eccentricity")}
    weight = draw_weights(draws, count_probability)
    frequency = 1 / planets["period"]
    signals: list[Signal] = []
    holders: list[Array] = []  # For each signal, which draws have it.
    while len(signals) < _MOST_SIGNALS and np.isfinite(frequency).any():
        rows, columns = _densest_peak(frequency, weight, window_peaks.baseline)
        probability = min(float(weight[rows].sum()), 1.0)
        if probability < _LEAST_PROBABILITY:
            break
        period, k, e = (weighted_median(values[rows, columns], weight[rows]) for values in planets.values())
        frequency[rows, columns] = np.nan
        # A second planet on a listed peak is mostly a faint copy of the first, and no signal of its own.
        is_copy = any(same_peak(1 / period, 1 / one.period, window_peaks.baseline) for one in signals)
        if probability > 0.5 or not is_copy:
            signals.append(
                Signal(period=period, k=k, eccentricity=e, false_alarm=1.0, probability=probability)
            )
            holders.append(np.isin(np.arange(weight.size), rows))
    order = np.argsort([-weight[held].sum() for held in holders], kind="stable")
    return _with_aliases([signals[i] for i in order], [holders[i] for i in order], weight, window_peaks)


def probability_at(
    periods: Sequence[float], draws: Sequence[Values], count_probability: Array, baseline: float
) -> float:
    """Return the probability that there is a planet on the peak of each of these periods at once."""
    shares = []
    for of_count in draws:
        on_peak = same_peak(1 / of_count["period"][:, :, None] - 1 / np.array(periods), 0.0, baseline)
        shares.append(on_peak.any(axis=1).all(axis=1).mean())
    return min(float(count_probability @ shares), 1.0)


def padded(draws: Sequence[Values], name: str) -> Array:
    """Return an element for the draws of all numbers, as (draws, most planets) with NaN for none."""
    most = len(draws) - 1
    widths = [((0, 0), (0, most - count)) for count in range(most + 1)]
    return np.vstack([np.pad(one[name], widths[n], constant_values=np.nan) for n, one in enumerate(draws)])


def draw_weights(draws: Sequence[Values], count_probability: Array) -> Array:
    """Return the posterior weight of each row of `padded`."""
    draws_of_a_count = len(draws[0]["period"])
    return np.repeat(count_probability / draws_of_a_count, draws_of_a_count)


def _densest_peak(frequency: Array, weight: Array, baseline: float) -> tuple[Array, Array]:
    """Return the rows and columns of the planets on the most probable peak, at most one from each draw."""
    rows, columns = np.nonzero(np.isfinite(frequency))
    order = np.argsort(frequency[rows, columns])
    rising, weights = frequency[rows, columns][order], weight[rows[order]]
    below = np.r_[0, np.cumsum(weights)]
    ends = np.searchsorted(rising, rising + 1 / baseline)
    first = int(np.argmax(below[ends] - below[:-1]))

    # The fullest interval may hold a neighbour's tail too, so it is centred on its peak.
    centre = weighted_median(rising[first : ends[first]], weights[first : ends[first]])
    centre = max(centre, 0.5 / baseline)
    distance = np.nan_to_num(np.abs(frequency - centre), nan=np.inf)
    rows = np.flatnonzero(distance.min(axis=1) * baseline <= 0.5)
    return rows, distance[rows].argmin(axis=1)


def _with_aliases(
    signals: list[Signal], holders: list[Array], weight: Array, window_peaks: WindowPeaks
) -> tuple[Signal, ...]:
    """Tie a peak to a likelier one if the sampling turns one into the other, and few draws have both."""
    for weak, signal in enumerate(signals):
        for strong, other in enumerate(signals[:weak]):
            by_chance = weight[holders[weak]].sum() * weight[holders[strong]].sum()
            exclusive = weight[holders[weak] & holders[strong]].sum() < _EXCLUSIVE * by_chance
            if other.alias_of is None and exclusive and window_peaks.link(signal.period, other.period):
                signals[weak] = replace(signal, alias_of=other.period)
                signals[strong] = replace(other, rivals=(*other.rivals, signal.period))
                break
    return tuple(signals)
