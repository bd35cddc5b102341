"""Whether a period also shows in the columns that trace the star's activity."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeshgrv._core.errors import listing
from bayeshgrv._core.units import Array
from bayeshgrv.detection._signals import Signal
from bayeshgrv.orbits import Problem
from bayeshgrv.velocities import SHAPE_TERMS

# The p-value, over all columns together, below which a period counts as present in one of them.
_ACTIVE = 0.001


def about_activity(signal: Signal, problem: Problem) -> Iterator[str]:
    """Yield the end of a warning if the line-shape terms or the regressors have the signal's period."""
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
