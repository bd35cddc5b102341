"""A weighted least-squares cubic spline, the shape of every continuum."""

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array

# The penalty as a share of the local weight: enough to bridge a gap, and too little to bend a fit.
_STIFFNESS = 1e-6


@kernel
def fit_splines(x: Array, y: Array, weight: Array, starts: Array, spacing: float) -> Array:
    """Fit each stretch `starts[k]:starts[k + 1]` with knots about `spacing` apart, and return the fits.

    A slight penalty on the coefficients' first differences carries the curve across gaps. A stretch
    without weight comes back as NaN.
    """
    fitted = np.empty(x.size)
    for stretch in range(starts.size - 1):
        first, last = starts[stretch], starts[stretch + 1]
        if last == first:
            continue
        span = max(x[last - 1] - x[first], 1e-300)
        pieces = max(int(span / spacing + 0.5), 1)
        # The normal equations: their banded matrix, and their right-hand side.
        band, right = np.zeros((pieces + 3, 4)), np.zeros(pieces + 3)
        scale = pieces / span
        for i in range(first, last):
            k, basis = _basis((x[i] - x[first]) * scale, pieces)
            if weight[i] > 0:
                for a in range(4):
                    term = weight[i] * basis[a]
                    right[k + a] += term * y[i]
                    for b in range(a + 1):
                        band[k + a, a - b] += term * basis[b]
        coefficients = _solve(band, right)
        for i in range(first, last):
            k, basis = _basis((x[i] - x[first]) * scale, pieces)
            total = 0.0
            for a in range(4):
                total += basis[a] * coefficients[k + a]
            fitted[i] = total
    return fitted


@kernel
def _basis(position: float, pieces: int) -> tuple[int, tuple[float, float, float, float]]:
    """Return the piece that a position lies in, and the four cubic B-splines that are not zero there."""
    k = min(int(position), pieces - 1)
    t = position - k
    first, last = (1 - t) * (1 - t) * (1 - t) / 6, t * t * t / 6
    second = (4 + t * t * (3 * t - 6)) / 6
    return k, (first, second, 1 - first - second - last, last)


@kernel
def _solve(band: Array, right: Array) -> Array:
    """Add the penalty and solve by Cholesky; `band[i, d]` is the matrix element (i, i - d)."""
    size = right.size
    penalty, total = np.empty(size), 0.0
    for i in range(size):
        total += band[i, 0]
    for i in range(1, size):
        penalty[i] = _STIFFNESS * (band[i, 0] + band[i - 1, 0] + 1e-6 * total / size)
    for i in range(1, size):
        band[i, 0] += penalty[i]
        band[i - 1, 0] += penalty[i]
        band[i, 1] -= penalty[i]
    # Factorise row by row, and substitute forward on the way.
    for i in range(size):
        for d in range(min(i, 3), -1, -1):
            value = band[i, d]
            for e in range(d + 1, min(i, 3) + 1):
                value -= band[i, e] * band[i - d, e - d]
            band[i, d] = value / band[i - d, 0] if d else np.sqrt(value)
        for d in range(1, min(i, 3) + 1):
            right[i] -= band[i, d] * right[i - d]
        right[i] /= band[i, 0]
    # Substitute backward.
    for i in range(size - 1, -1, -1):
        for d in range(1, min(size - 1 - i, 3) + 1):
            right[i] -= band[i + d, d] * right[i + d]
        right[i] /= band[i, 0]
    return right
