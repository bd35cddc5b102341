"""Whether the activity indicators show a signal's period, by their fast parts or by their cycle."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayeshgrv._core.numerics import residuals_of, wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.indicator_noise import (
    SLOWEST_ROTATION,
    ShownRotation,
    nightly_series,
    parts_of_indicators,
    shown_rotation,
)
from bayeshgrv.model.indicator_parts import would_show_cycle
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import noise_choice
from bayeshgrv.velocities import LINE_INDICATORS, SHAPE_TERMS, night_numbers

# The p-value, over all indicators together, below which a period counts as present in one of them.
_PRESENT = 0.001
# An indicator has a cycle if that holds this share of its variance, beside a straight line.
_LEAST_CYCLE = 0.2
# A signal follows a cycle from this correlation on. Two slow curves have few independent points, so a weaker
# one is often chance.
_FOLLOWS = 0.8
# A spot changes the lines' shape by a tenth or so of its shift. This much is left by a pure shift's rounding.
_LEAST_SHAPE_PER_SHIFT = 0.01


class Follower(NamedTuple):
    """An indicator whose cycle a signal follows."""

    name: str
    correlation: float


class _Cycle(NamedTuple):
    """An indicator's slow part, on the nights where it is known."""

    rows: Array  # (nights,): the first epoch of each.
    line: Array  # (nights, terms): an orthonormal basis of the offsets and a straight line.
    values: Array  # (nights,): what is left beside those, with a length of 1.


class IndicatorTests:
    """The indicators of one series. `rotation` is what they show, if anything."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._parts = problem, parts_of_indicators(problem)
        self.names = list(self._parts)
        self.would_show_cycle = would_show_cycle(problem, self._parts.values())
        _, self._nights = np.unique(night_numbers(problem.data.time), return_index=True)
        every_series = nightly_series(problem, self._parts)
        if choice := noise_choice(problem.spec):
            self.rotation = (
                ShownRotation(choice.rotation, [], choice.rotation_is_firm) if choice.rotation else None
            )
        else:
            self.rotation = shown_rotation(every_series, problem.baseline)
        period = self.rotation.period if self.rotation else None
        self._fast = {
            name: (series.days, series.values[:, index], series.best_noise(index, period))
            for series in every_series
            for index, name in enumerate(series.names)
        }
        self._cycles = {name: cycle for name in self._parts if (cycle := self._cycle_of(name))}
        self._shape_scatter = _shape_scatter(problem.data.columns)
        self._present_at: dict[float, list[str]] = {}  # The completeness asks about a period for every K.

    def showing(self, period: float, k: float) -> list[str]:
        """Return those whose fast part has a sinusoid of this period, beyond their own correlated noise."""
        if period not in self._present_at:
            self._present_at[period] = [name for name in self._fast if self._is_present(name, period)]
        return [name for name in self._present_at[period] if self._could_make(name, k)]

    def followed_by(self, curve: Array, period: float, k: float) -> Follower | None:
        """Return the indicator whose cycle a slow signal's (epochs,) curve follows best, if any."""
        if period < SLOWEST_ROTATION:
            return None
        followers = []
        for name, (rows, line, cycle) in self._cycles.items():
            signal = curve[rows] - line @ (line.T @ curve[rows])
            if (length := np.linalg.norm(signal)) > 0 and self._could_make(name, k):
                followers.append(Follower(name, float(cycle @ signal / length)))
        best = max(followers, key=lambda one: abs(one.correlation), default=None)
        return best if best and abs(best.correlation) > _FOLLOWS else None

    def _is_present(self, name: str, period: float) -> bool:
        days, values, whiten = self._fast[name]
        white = whiten(np.column_stack([values, wave_columns(days, 1 / period)]))
        left = np.sum(residuals_of(white[:, 1:], white[:, 0]) ** 2) / np.sum(white[:, 0] ** 2)
        p_value = special.betainc((days.size - 3) / 2, 1, min(left, 1.0))  # The F-test.
        return bool(p_value * len(self._fast) < _PRESENT)

    def _cycle_of(self, name: str) -> _Cycle | None:
        part = self._parts[name]
        rows = self._nights[part.is_known[self._nights]]
        group = self._problem.group[rows]
        # Offsets and a straight line are the instrument's as often as the star's.
        line = linalg.orth(np.column_stack([group[:, None] == np.unique(group), self._problem.days[rows]]))
        cycle, fast_variance = residuals_of(line, part.slow[rows]), 1 - part.slow[rows].var()
        if not cycle.var() > _LEAST_CYCLE * (cycle.var() + fast_variance):
            return None
        return _Cycle(rows, line, cycle / np.linalg.norm(cycle))

    def _could_make(self, name: str, k: float) -> bool:
        """Only the line-shape terms are in m/s, and can be compared with K."""
        return name not in self._shape_scatter or self._shape_scatter[name] > _LEAST_SHAPE_PER_SHIFT * k


def _shape_scatter(columns: Mapping[str, Array]) -> dict[str, float]:
    """Return that of each line-shape term in m/s. The indicators that are made of them get the largest."""
    known = [name for name in SHAPE_TERMS if name in columns and np.isfinite(columns[name]).any()]
    scatter = {name: float(np.nanstd(columns[name])) for name in known}
    return scatter | dict.fromkeys(LINE_INDICATORS, max(scatter.values())) if scatter else {}
