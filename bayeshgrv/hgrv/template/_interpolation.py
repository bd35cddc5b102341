"""The loops that look pixels up in a (points, columns) table on the template's grid.

The columns lie side by side in one array, because a pixel needs several of them at the same points. The flux
is interpolated by a cubic, since its errors would pass for a shift. The other columns are linear.
"""

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array

# The columns of a `Lookup`, whose docstring says what they hold.
FLUX, REGRESSOR, SLOPE, TOLERANCE, CONTRAST = range(5)


@kernel
def interpolate_flux(table: Array, position: Array) -> Array:
    """Return the flux at each position; NaN where the position is."""
    flux = np.full(position.size, np.nan)
    for i in range(position.size):
        if position[i] >= 1:
            point = int(position[i])
            flux[i] = _cubic_flux(table, point, position[i] - point)
    return flux


@kernel
def interpolate_with_flux(
    table: Array, position: Array, first: int, second: int
) -> tuple[Array, Array, Array]:
    """Return the flux and two other columns at each position; NaN where the position is."""
    flux, first_values, second_values = (
        np.empty(position.size),
        np.empty(position.size),
        np.empty(position.size),
    )
    for i in range(position.size):
        if position[i] >= 1:
            point = int(position[i])
            fraction = position[i] - point
            flux[i] = _cubic_flux(table, point, fraction)
            first_values[i] = _linear(table, first, point, fraction)
            second_values[i] = _linear(table, second, point, fraction)
        else:
            flux[i] = first_values[i] = second_values[i] = np.nan
    return flux, first_values, second_values


@kernel
def score_and_gain(table: Array, position: Array, flux: Array, weight: Array) -> tuple[float, float]:
    """Return sum(w x y) and sum(w x s), with y the flux less the template."""
    score = gain = 0.0
    for i in range(position.size):
        if weight[i] > 0 and position[i] >= 1:
            point = int(position[i])
            fraction = position[i] - point
            y = flux[i] - _cubic_flux(table, point, fraction)
            if not np.isnan(y):
                weighted_x = weight[i] * _linear(table, REGRESSOR, point, fraction)
                score += weighted_x * y
                gain += weighted_x * _linear(table, SLOPE, point, fraction)
    return score, gain


@kernel
def _cubic_flux(table: Array, point: int, t: float) -> float:
    """Lagrange's polynomial through the four points around `point + t`."""
    outer = (table[point + 2, FLUX] * (t + 1) - table[point - 1, FLUX] * (t - 2)) * t * (t - 1) * (1 / 6)
    inner = (table[point, FLUX] * (t - 1) - table[point + 1, FLUX] * t) * (t + 1) * (t - 2) * 0.5
    return outer + inner


@kernel
def _linear(table: Array, column: int, point: int, t: float) -> float:
    return table[point, column] + t * (table[point + 1, column] - table[point, column])
