"""Bounded least squares for a sum of Gaussian dips, by a projected Levenberg-Marquardt method.

A spectrum has thousands of lines, and SciPy's general solver takes about a hundred times as long on each.
"""

import numpy as np

from bayeshgrv._core.kernels import kernel, subroutine, summation
from bayeshgrv._core.units import Array

_MAX_STEPS = 60
# The damping falls after a step that helps and rises faster after one that does not, until steps vanish.
_FIRST_DAMPING, _EASING, _STIFFENING, _MOST_DAMPING = 1e-2, 0.25, 8.0, 1e8
# In widths: beyond this a Gaussian is below 2e-8, and its exponential is not worth the time.
_REACH = 6
# The columns of `bounds`.
_START, _LOWER, _UPPER = range(3)


@kernel
def fit_many(x: Array, y: Array, bounds: Array, sizes: Array, tolerance: float) -> tuple[Array, Array]:
    """Run `fit_dips` on problems laid end to end, and return their parameters and mean squared errors.

    `sizes` is (problems, 3): the points, the parameters, and how many of the first points count in the error.
    """
    parameters, errors = np.empty(len(bounds)), np.zeros(len(sizes))
    points = unknowns = slice(0, 0)
    for problem in range(len(sizes)):
        points = slice(points.stop, points.stop + sizes[problem, 0])
        unknowns = slice(unknowns.stop, unknowns.stop + sizes[problem, 1])
        best, residual = fit_dips(x[points], y[points], bounds[unknowns], tolerance)
        for a in range(best.size):
            parameters[unknowns.start + a] = best[a]
        counted = sizes[problem, 2]
        for i in range(counted):
            errors[problem] += residual[i] ** 2 / counted
    return parameters, errors


@kernel
def fit_dips(x: Array, y: Array, bounds: Array, tolerance: float) -> tuple[Array, Array]:
    """Fit level - sum(depth exp(-(x - centre)^2 / (2 width^2))), and return its parameters and residuals.

    `bounds` is (1 + 3 dips, 3): the start, lower and upper bound of the level, and then of each dip's
    depth, centre and width. The fit ends when a step removes less than `tolerance` of the sum of squares.
    """
    size = bounds.shape[0]
    best, trial = np.empty(size), np.empty(size)
    for a in range(size):
        best[a] = min(max(bounds[a, _START], bounds[a, _LOWER]), bounds[a, _UPPER])
    residual, jacobian = np.empty(x.size), np.empty((size, x.size))
    normal, gradient, system = np.empty((size, size)), np.empty(size), np.empty((size, size + 1))
    cost = _evaluate(x, y, best, residual, jacobian)
    damping, moved = _FIRST_DAMPING, True
    for _ in range(_MAX_STEPS):
        if moved:
            _normal_equations(jacobian, residual, normal, gradient)
        for a in range(size):
            # A parameter that presses against its bound gets the equation step = 0.
            at_bound = best[a] >= bounds[a, _UPPER] if gradient[a] > 0 else best[a] <= bounds[a, _LOWER]
            for b in range(size):
                system[a, b] = 0.0 if at_bound else normal[a, b]
            system[a, a] += damping * normal[a, a] + 1e-30 + at_bound
            system[a, size] = 0.0 if at_bound else gradient[a]
        _eliminate(system)
        for a in range(size):
            trial[a] = min(max(best[a] + system[a, size], bounds[a, _LOWER]), bounds[a, _UPPER])
        decrease = cost - _evaluate(x, y, trial, residual, jacobian)
        moved = decrease > 0
        if moved:
            best, trial, cost = trial, best, cost - decrease
        # A small decrease under heavy damping says only that the step was short.
        if (moved and decrease < tolerance * cost and damping < 1) or damping > _MOST_DAMPING:
            break
        damping *= _EASING if moved else _STIFFENING
    if not moved:  # The residuals are those of the step that failed.
        _evaluate(x, y, best, residual, jacobian)
    return best, residual


@subroutine
def _evaluate(x: Array, y: Array, parameters: Array, residual: Array, jacobian: Array) -> float:
    """Fill in the residuals and the (parameters, points) derivatives, and return the sum of squares."""
    for i in range(x.size):
        residual[i], jacobian[0, i] = y[i] - parameters[0], 1.0
    for a in range(1, parameters.size, 3):
        depth, centre, per_width = parameters[a], parameters[a + 1], 1 / parameters[a + 2]
        for i in range(x.size):
            z = (x[i] - centre) * per_width
            shape = np.exp(-0.5 * z * z) if abs(z) < _REACH else 0.0
            residual[i] += depth * shape
            flank = -depth * shape * z * per_width
            jacobian[a, i], jacobian[a + 1, i], jacobian[a + 2, i] = -shape, flank, flank * z
    cost = 0.0
    for i in range(x.size):
        cost += residual[i] ** 2
    return cost


@summation
def _normal_equations(jacobian: Array, residual: Array, normal: Array, gradient: Array) -> None:
    for a in range(gradient.size):
        total = 0.0
        for i in range(residual.size):
            total += jacobian[a, i] * residual[i]
        gradient[a] = total
        for b in range(a + 1):
            total = 0.0
            for i in range(residual.size):
                total += jacobian[a, i] * jacobian[b, i]
            normal[a, b] = normal[b, a] = total


@subroutine
def _eliminate(system: Array) -> None:
    """Solve in place by Gauss-Jordan elimination, which leaves the answer in the last column."""
    size = system.shape[0]
    for a in range(size):
        pivot = system[a, a]
        for c in range(a, size + 1):
            system[a, c] /= pivot
        for b in range(size):
            factor = system[b, a] if b != a else 0.0
            for c in range(a, size + 1):
                system[b, c] -= factor * system[a, c]
