"""The loops that look pixels up in a table on the template's grid."""

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array

# The columns of a design's table.
FLUX, REGRESSOR, SLOPE, TOLERANCE, CONTRAST = range(5)
# The columns of `cell_sums`, after one score for the shift and five for the shapes.
TERMS = 6
GAIN, POWER, WEIGHT, LEVER, COUNT, SUMS = range(TERMS, TERMS + 6)


@kernel
def locate(
    log_wavelength: Array, starts: Array, shift: float, origins: Array, steps: Array, grid: Array
) -> Array:
    """Return the grid positions of pixels, NaN for those without two points of their order on either side."""
    position = np.full(log_wavelength.size, np.nan)
    for order in range(origins.size):
        for i in range(starts[order], starts[order + 1]):
            place = (log_wavelength[i] - origins[order] - shift) / steps[order]
            if 1 <= place < grid[order + 1] - grid[order] - 2:
                position[i] = grid[order] + place
    return position


@kernel
def interpolate(table: Array, position: Array, columns: Array) -> Array:
    """Return (columns, pixels): the flux through four points, and the other columns through two."""
    result = np.full((columns.size, position.size), np.nan)
    for i in range(position.size):
        if position[i] >= 1:
            k = int(position[i])
            t = position[i] - k
            for c in range(columns.size):
                result[c, i] = _flux(table, k, t) if columns[c] == FLUX else _linear(table, columns[c], k, t)
    return result


@kernel
def score_and_gain(table: Array, position: Array, flux: Array, weight: Array) -> tuple[float, float]:
    """Return sum(w x y) and sum(w x s)."""
    score = gain = 0.0
    for i in range(position.size):
        if weight[i] > 0 and position[i] >= 1:
            k = int(position[i])
            t = position[i] - k
            residual = flux[i] - _flux(table, k, t)
            if residual == residual:
                lever = weight[i] * _linear(table, REGRESSOR, k, t)
                score, gain = score + lever * residual, gain + lever * _linear(table, SLOPE, k, t)
    return score, gain


@kernel
def cell_sums(table: Array, shapes: Array, cell: Array, position: Array, flux: Array, weight: Array) -> Array:
    """Return, for each cell, the sums of w x y, w g y for each shape g, w x s, w x x, w, x x and 1."""
    sums = np.zeros((cell[-1] + 1, SUMS))
    for i in range(position.size):
        if weight[i] > 0 and position[i] >= 1:
            k = int(position[i])
            t = position[i] - k
            residual = flux[i] - _flux(table, k, t)
            if residual == residual:
                j, w, x = cell[k], weight[i], _linear(table, REGRESSOR, k, t)
                sums[j, 0] += w * x * residual
                for c in range(shapes.shape[1]):
                    sums[j, 1 + c] += w * residual * (shapes[k, c] + t * (shapes[k + 1, c] - shapes[k, c]))
                sums[j, GAIN] += w * x * _linear(table, SLOPE, k, t)
                sums[j, POWER] += w * x * x
                sums[j, WEIGHT] += w
                sums[j, LEVER] += x * x
                sums[j, COUNT] += 1
    return sums


@kernel
def _flux(table: Array, k: int, t: float) -> float:
    outer = (table[k + 2, FLUX] * (t + 1) - table[k - 1, FLUX] * (t - 2)) * t * (t - 1) * (1 / 6)
    return outer + (table[k, FLUX] * (t - 1) - table[k + 1, FLUX] * t) * (t + 1) * (t - 2) * 0.5


@kernel
def _linear(table: Array, column: int, k: int, t: float) -> float:
    return table[k, column] + t * (table[k + 1, column] - table[k, column])
