"""Reasons to doubt that a signal is a planet at that period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshgrv._core.errors import listing
from bayeshgrv._core.units import Array
from bayeshgrv.detection._periodogram import highest_peaks, same_peak
from bayeshgrv.detection._signals import Search, Signal
from bayeshgrv.orbits import Problem
from bayeshgrv.velocities import SHAPE_TERMS

# An alias has about the window's share of its signal's power. So many peaks count, if they are this high.
_WINDOW_PEAKS, _STRONG_WINDOW = 8, 0.3
_HARMONICS = (2, 3, 4)
# The p-value, over all columns together, below which a period counts as present in one of them.
_ACTIVE = 0.001


@dataclass(frozen=True, eq=False)
class _Sampling:
    """The rhythm of the observations: their span in days, and the window's strong peaks in cycles a day."""

    baseline: float
    frequencies: Array

    def link(self, period: float, other: float) -> float | None:
        """Return the period of the window's peak that turns one period into the other, if one does."""
        for beat in (abs(1 / period - 1 / other), 1 / period + 1 / other):
            matches = self.frequencies[same_peak(self.frequencies, beat, self.baseline)]
            if matches.size:
                return float(1 / matches[0])
        return None


def cautions(problem: Problem, search: Search) -> Iterator[str]:
    """Yield a warning for each doubt about the signals."""
    sampling = _sampling(search, problem.baseline)
    for index, signal in enumerate(search.signals):
        doubts = (
            *_about_period(signal, search.level, sampling),
            *_about_earlier_signals(signal, search.signals[:index], sampling),
            *_about_activity(signal, problem),
        )
        yield from (f"The {signal.period:.6g} d signal {doubt}" for doubt in doubts)
    if search.power[-1].max() > search.threshold[-1]:
        period = search.period[np.argmax(search.power[-1])]
        yield (
            f"The residuals still have a significant peak at {period:.5g} d: another planet, "
            "activity or a drift."
        )


def _sampling(search: Search, baseline: float) -> _Sampling:
    peaks = highest_peaks(search.window, _WINDOW_PEAKS)
    frequencies = 1 / search.period[peaks]
    beyond_central_peak = frequencies > 1 / baseline
    return _Sampling(baseline, frequencies[(search.window[peaks] > _STRONG_WINDOW) & beyond_central_peak])


def _about_period(signal: Signal, level: float, sampling: _Sampling) -> Iterator[str]:
    if signal.false_alarm > level:
        yield f"is not significant: its false-alarm probability is {signal.false_alarm:.2g}."
    if signal.period > sampling.baseline:
        baseline = f"{sampling.baseline:.4g} d"
        yield f"is longer than the baseline of {baseline}, so its period and K are poorly known."
    if signal.rivals:
        rivals = (
            f"{rival:.6g} d (an alias)" if sampling.link(rival, signal.period) else f"{rival:.6g} d"
            for rival in signal.rivals
        )
        yield f"has rivals that fit nearly as well: {listing(rivals)}. The fit covers only its own period."
    if rhythm := sampling.link(signal.period, np.inf):
        yield f"lies on a {rhythm:.4g} d peak of the window, so it may be an alias of a slow drift."


def _about_earlier_signals(signal: Signal, earlier: Sequence[Signal], sampling: _Sampling) -> Iterator[str]:
    for other in earlier:
        fast, slow = sorted([signal.period, other.period])
        if any(same_peak(1 / fast, harmonic / slow, sampling.baseline) for harmonic in _HARMONICS):
            yield (
                f"is a harmonic of the {other.period:.6g} d signal. It may be that orbit's "
                "eccentricity (try --eccentric), stellar activity, or a planet in resonance."
            )
        elif rhythm := sampling.link(fast, slow):
            yield f"may be an alias of the {other.period:.6g} d signal, by the {rhythm:.4g} d sampling."


def _about_activity(signal: Signal, problem: Problem) -> Iterator[str]:
    shape_terms = [name for name in SHAPE_TERMS if name in problem.data.columns]
    regressors = problem.regressors.names if problem.regressors else []
    columns = list(dict.fromkeys([*shape_terms, *regressors]))
    active = [name for name in columns if _p_value(problem, name, signal.period) * len(columns) < _ACTIVE]
    if active:
        kind = "line-shape terms" if set(active) <= set(SHAPE_TERMS) else "activity columns"
        yield f"also shows in the {kind} ({listing(active)}), so it may be stellar activity."


def _p_value(problem: Problem, column: str, period: float) -> float:
    """Return the p-value of the F-test for a sinusoid in a column, beside one mean for each group."""
    data, groups = problem.data, len(problem.groups)
    values = data.columns[column]
    error = data.columns.get(f"{column}_err", np.ones(values.size))
    known = np.isfinite(values) & (error > 0)
    weight = error[known] ** -2.0

    # Epochs close in time vary together, so those of a group within a night or a twentieth of the period
    # count as one visit.
    time_bin = ((data.time - data.time[0]) / min(period / 20, 0.5)).astype(int)
    _, visit = np.unique((time_bin * groups + problem.group)[known], return_inverse=True)

    def by_visit(by_epoch: Array) -> Array:
        return np.bincount(visit, weight * by_epoch[known]) / np.bincount(visit, weight)

    angle = 2 * np.pi * problem.days / period
    observed = by_visit(values)
    group_means = [by_visit(problem.group == index) for index in range(groups)]
    sinusoid = [by_visit(np.cos(angle)), by_visit(np.sin(angle))]
    freedom = observed.size - groups - 2
    if freedom < 1:
        return 1.0
    without = _sum_of_squares(observed, group_means)
    with_sinusoid = _sum_of_squares(observed, group_means + sinusoid)
    f_statistic = max(without - with_sinusoid, 0) / 2 / max(with_sinusoid / freedom, 1e-300)
    return float(special.fdtrc(2, freedom, f_statistic))


def _sum_of_squares(observed: Array, terms: list[Array]) -> float:
    matrix = np.column_stack(terms)
    return float(np.sum((observed - matrix @ np.linalg.lstsq(matrix, observed)[0]) ** 2))
