"""Which periods are searched, and on what grid of frequencies."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FREQUENCIES
from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.parameters import bulk
from bayeshgrv.model.priors.prior import Prior

# Frequencies to a peak's width of 1 / baseline. A peak between two of them then loses a few per cent at most.
_OVERSAMPLING = 8
# Even a narrow range gets this many, to show the shape of its peak.
_LEAST_FREQUENCIES = 25
# In days. Hardly a planet is faster than the first. The second serves where the sampling cannot tell the
# shorter periods from their aliases, or the data span too long for so many frequencies.
_SHORTEST_PERIOD, _SHORTEST_IF_ALIASED = 0.25, 0.5
# In cycles a day: twice the solar and the sidereal day's frequency, which fold the shortest periods onto
# others.
_TWICE_DAILY = (2.0, 2.0054758)
# An alias has about this share of its signal's power, or more, if all epochs are at one time of night.
_SAME_TIME_OF_NIGHT = 0.9
# A rough period is searched within this share of it: at least, and at most where its peak is wide.
_GUESS_RANGE = (0.03, 0.3)


@dataclass(frozen=True, eq=False)
class FrequencyGrid:
    """`size` frequencies from `first`, `step` apart, in cycles per day."""

    first: float
    step: float
    size: int

    @property
    def frequency(self) -> Array:
        """The frequencies."""
        return self.first + self.step * np.arange(self.size)

    @property
    def width(self) -> float:
        """From the first frequency to the last."""
        return self.step * (self.size - 1)


def frequency_grid(
    shortest: float, longest: float, baseline: float, oversampling: int = _OVERSAMPLING
) -> FrequencyGrid:
    """Cover a range of periods finely enough that no peak falls between two frequencies."""
    width = 1 / shortest - 1 / longest
    size = max(int(width * baseline * oversampling) + 2, _LEAST_FREQUENCIES) if width > 0 else 1
    if size > MAX_FREQUENCIES:
        raise InputError(
            f"Periods from {shortest:g} d over {baseline:g} d of data need more than the limit of "
            f"{MAX_FREQUENCIES:,} frequencies. Check the times, or raise --min-period."
        )
    return FrequencyGrid(1 / longest, width / max(size - 1, 1), size)


def same_peak(frequency: Array | float, other: float, baseline: float) -> Array:
    """Tell whether frequencies lie within half a peak's width, which is 1 / baseline, of another."""
    return np.abs(frequency - other) * baseline < 0.5


def period_range(problem: Problem) -> tuple[float, float]:
    """Return the shortest and the longest period of a planet that is not yet known, in days."""
    spec = problem.spec
    if spec.blind and spec.blind.period:
        shortest, longest = _range_of_prior(spec.blind.period)
        shortest, longest = max(shortest, spec.min_period or 0), min(longest, spec.max_period or np.inf)
        if shortest >= longest:
            raise InputError(f"min_period and max_period leave nothing of the prior {spec.blind.period}.")
        return shortest, longest
    longest = spec.max_period or 2 * problem.baseline
    # A series within one night is searched over at least a decade of periods.
    shortest = spec.min_period or min(_shortest_resolved(problem), longest / 10)
    if shortest >= longest:
        raise InputError(
            f"min_period is {shortest:g} d, but the search ends at {longest:g} d. Set max_period too."
        )
    return shortest, longest


def range_near(period: Prior | float, problem: Problem) -> tuple[float, float]:
    """Return the shortest and the longest period that a prior or a rough value allows."""
    if isinstance(period, Prior):
        return _range_of_prior(period)
    half_a_peak = 0.5 * period / problem.baseline
    share = float(np.clip(half_a_peak, *_GUESS_RANGE))
    return period * (1 - share), period * (1 + share)


def grid_for(period: Prior | float | None, problem: Problem) -> FrequencyGrid:
    """Return the frequencies that are searched for a planet of whose period this much is known."""
    shortest, longest = period_range(problem) if period is None else range_near(period, problem)
    return frequency_grid(shortest, longest, problem.baseline)


def _range_of_prior(prior: Prior) -> tuple[float, float]:
    low, _, high = bulk(prior, "period")
    # A prior may reach down to zero, where the frequencies have no end.
    return max(low, min(high, _SHORTEST_IF_ALIASED) / 10), high


def _shortest_resolved(problem: Problem) -> float:
    window = max(abs(np.mean(np.exp(2j * np.pi * sampling * problem.days))) ** 2 for sampling in _TWICE_DAILY)
    too_many = problem.baseline * _OVERSAMPLING / _SHORTEST_PERIOD >= MAX_FREQUENCIES
    return _SHORTEST_IF_ALIASED if window > _SAME_TIME_OF_NIGHT or too_many else _SHORTEST_PERIOD
