"""Whether a period also shows in the star's activity indicators."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.signals import Signal
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.semiseparable.records import HARMONICS
from bayeshgrv.velocities import SHAPE_TERMS, column_errors, indicator_columns

# The p-value, over all columns together, below which a period counts as present in one of them.
_PRESENT = 0.001
# In days. Few stars rotate more slowly. A longer signal would be the magnetic cycle, and so would make up
# this share of the column's variance: a column with a long-term trend has some power at every long period.
_SLOWEST_ROTATION, _SHARE_OF_CYCLE = 150.0, 0.4
# A spot changes the lines' shape by a tenth or so of its shift. This much is left by a pure shift's rounding.
_LEAST_SHAPE_PER_SHIFT = 0.01
# In m/s: even the spots of T Tauri stars do less.
_LARGEST_K = 3000.0
# A column's long-term trend is a polynomial of this degree, for periods that fit so many times into the
# baseline.
_TREND_DEGREE, _CYCLES_BESIDE_TREND = 2, 4


class _Sinusoid(NamedTuple):
    """The p-value of the F-test for it, the share of the variance that it takes, and its amplitude."""

    p_value: float
    share: float
    amplitude: float


class PeriodicIndicators(NamedTuple):
    """The columns, with their p-values, that vary with `multiple` times a signal's period."""

    multiple: int
    p_values: dict[str, float]


def periodic_indicators(signal: Signal, problem: Problem) -> PeriodicIndicators | None:
    """Look in the activity indicators and the regressors, at the period and then at its multiples."""
    regressors = problem.regressors.names if problem.regressors else []
    columns = list(dict.fromkeys([*indicator_columns(problem.data), *regressors]))
    if signal.k > _LARGEST_K:
        return None
    for multiple in range(1, HARMONICS + 1):
        period, p_values = multiple * signal.period, {}
        if multiple > 1 and period > min(_SLOWEST_ROTATION, problem.baseline / 2):
            break
        for name in columns:
            wave = _sinusoid(problem, name, period)
            is_part_of_trend = period > _SLOWEST_ROTATION and wave.share < _SHARE_OF_CYCLE
            is_too_faint = name in SHAPE_TERMS and wave.amplitude < _LEAST_SHAPE_PER_SHIFT * signal.k
            if wave.p_value * len(columns) < _PRESENT and not is_part_of_trend and not is_too_faint:
                p_values[name] = wave.p_value
        if p_values:
            return PeriodicIndicators(multiple, p_values)
    return None


def _sinusoid(problem: Problem, column: str, period: float) -> _Sinusoid:
    """Fit one to a column, beside one mean for each group and, for a short period, a long-term trend."""
    data, groups = problem.data, len(problem.groups)
    values = data.columns[column]
    error, known = column_errors(data, column), np.isfinite(values)
    weight = error[known] ** -2.0 if error.any() else np.ones(known.sum())

    # Epochs close in time vary together, so those of a group within a night or a twentieth of the period
    # count as one visit.
    time_bin = ((data.time - data.time[0]) / min(period / 20, 0.5)).astype(int)
    _, visit = np.unique((time_bin * groups + problem.group)[known], return_inverse=True)

    def by_visit(by_epoch: Array) -> Array:
        return np.bincount(visit, weight * by_epoch[known]) / np.bincount(visit, weight)

    angle, observed = 2 * np.pi * problem.days / period, by_visit(values)
    others = [by_visit(problem.group == index) for index in range(groups)]
    if period < min(problem.baseline / _CYCLES_BESIDE_TREND, _SLOWEST_ROTATION):
        others += [
            by_visit((problem.days / problem.baseline) ** power) for power in range(1, _TREND_DEGREE + 1)
        ]
    freedom = observed.size - len(others) - 2
    if freedom < 1 or not np.ptp(values[known]) > 0:
        return _Sinusoid(1.0, 0.0, 0.0)
    _, without = _least_squares(observed, others)
    amplitudes, left = _least_squares(observed, [by_visit(np.cos(angle)), by_visit(np.sin(angle)), *others])
    explained = max(without - left, 0.0)
    p_value = special.fdtrc(2, freedom, explained / 2 / max(left / freedom, 1e-300))
    return _Sinusoid(float(p_value), explained / max(without, 1e-300), float(np.hypot(*amplitudes[:2])))


def _least_squares(observed: Array, terms: list[Array]) -> tuple[Array, float]:
    """Return the coefficients, and the sum of the squares that they leave."""
    matrix = np.column_stack(terms)
    coefficients = np.linalg.lstsq(matrix, observed)[0]
    return coefficients, float(np.sum((observed - matrix @ coefficients) ** 2))
