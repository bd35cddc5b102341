"""Hermite-Gaussian functions summed over the lines: the regressor x, and the line-shape regressors."""

from collections.abc import Sequence

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.lines._lines import Lines
from bayeshgrv.hgrv.template import Template

# In line widths. There degree 1 has fallen below a millionth of its peak, and degree 5 below 1e-4.
_REACH = 6


def hermite_sums(template: Template, lines: Lines, degrees: Sequence[int]) -> Array:
    """Return (points, degrees) per m/s, for rising degrees, on such a scale that degree 1 is the paper's x.

    That is x = -sum_j d_j mu_j / (c sigma_j) z_j exp(-z_j^2 / 2), with z_j = (lambda - mu_j) / sigma_j.
    """
    grid, order = template.grid, lines.features.order[lines.feature]
    relative_width = lines.width / lines.centre
    centre = grid.position(np.log(lines.centre), order)
    width = relative_width / grid.steps[order]
    # The recurrence gives sqrt(2) z exp(-z^2 / 2) for degree 1.
    amplitude = -lines.depth / (C * relative_width * np.sqrt(2))
    sums = np.zeros((grid.size, len(degrees)), np.float32)

    def add_orders(chosen: Array) -> None:
        first, end = grid.starts[order[chosen]], grid.starts[order[chosen] + 1]
        _add_lines(sums, np.array(degrees), centre[chosen], width[chosen], amplitude[chosen], first, end)

    # A line touches only its own order, so the odd and the even ones can be added side by side.
    in_threads(add_orders, [order % 2 == parity for parity in np.unique(order % 2)])
    return sums


@kernel
def _add_lines(
    sums: Array, degrees: Array, centre: Array, width: Array, amplitude: Array, first: Array, end: Array
) -> None:
    """Add each line within its own order, whose points are `first[line]:end[line]`."""
    for line in range(centre.size):
        start = max(int(centre[line] - _REACH * width[line]), first[line])
        stop = min(int(centre[line] + _REACH * width[line]) + 1, end[line])
        for point in range(start, stop):
            z = (point - centre[line]) / width[line]
            n, previous, psi = 0, 0.0, amplitude[line] * np.exp(-0.5 * z * z)
            for column in range(degrees.size):
                while n < degrees[column]:
                    following = np.sqrt(2 / (n + 1)) * z * psi - np.sqrt(n / (n + 1)) * previous
                    n, previous, psi = n + 1, psi, following
                sums[point, column] += psi
