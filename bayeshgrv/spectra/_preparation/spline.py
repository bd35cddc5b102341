"""A weighted least-squares cubic spline, the shape of every continuum.

The data enter only through a few sums for each piece between two knots, which a caller may take on its own
way through the pixels. Within a piece, t runs from 0 to 1.
"""

import threading

import numpy as np

from bayeshgrv._core.kernels import allocating_subroutine, kernel, summation
from bayeshgrv._core.units import Array

PIECE_SUMS = 11
"""The sums of a piece: those of w t^n for n from 0 to 6, and then those of w y t^n for n from 0 to 3."""

# The penalty as a share of the local weight: enough to bridge a gap, and too little to bend a fit.
_STIFFNESS = 1e-6
# Each row is one of the four cubic B-splines that are not zero in a piece, by rising powers of t.
_B_SPLINES = np.array([(1, -3, 3, -1), (4, 0, -6, 3), (1, 3, 3, -3), (0, 0, 0, 1)]) / 6


def load_kernels_meanwhile() -> threading.Thread:
    """Have numba set itself up, which takes it 0.4 s on the first kernel, while other threads read files.

    Join the thread before any `threadpool_limits`: threadpoolctl 3.5 can deadlock with one that imports.
    """
    thread = threading.Thread(target=fit_spline, args=(np.arange(2.0), np.ones(2), np.ones(2), 1))
    thread.start()
    return thread


@kernel
def fit_spline(x: Array, y: Array, weight: Array, pieces: int) -> Array:
    """Return the fit at each rising x, with knots that cut their range into equal pieces.

    A slight penalty on the coefficients' first differences carries the curve across gaps. Without any
    weight it is NaN.
    """
    scale = pieces / max(x[-1] - x[0], 1e-300)
    sums = np.zeros((pieces, PIECE_SUMS))
    first = last = 0
    for piece in range(pieces):
        while last < x.size and (piece == pieces - 1 or (x[last] - x[0]) * scale < piece + 1):
            last += 1
        terms = _piece_sums(x[first:last], y[first:last], weight[first:last], x[0] + piece / scale, scale)
        for column in range(PIECE_SUMS):
            sums[piece, column] = terms[column]
        first = last
    starts = np.empty(2, np.int64)  # A list would take numba a second longer to compile.
    starts[0], starts[1] = 0, pieces
    cubics = splines_from_sums(sums, starts)
    fitted = np.empty(x.size)
    for i in range(x.size):
        place = (x[i] - x[0]) * scale
        piece = min(int(place), pieces - 1)
        t = place - piece
        fitted[i] = cubics[piece, 0] + t * (cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3]))
    return fitted


@summation
def _piece_sums(x: Array, y: Array, weight: Array, knot: float, scale: float) -> tuple[float, ...]:
    """Return the sums of w t^0 to w t^6 and of w y t^0 to w y t^3, for t = (x - knot) scale."""
    w0 = w1 = w2 = w3 = w4 = w5 = w6 = y0 = y1 = y2 = y3 = 0.0
    for i in range(x.size):
        w, wy = (weight[i], weight[i] * y[i]) if weight[i] > 0 else (0.0, 0.0)
        t = (x[i] - knot) * scale
        t2, t3 = t * t, t * t * t
        w0, w1, w2, w3 = w0 + w, w1 + w * t, w2 + w * t2, w3 + w * t3
        w4, w5, w6 = w4 + w * t3 * t, w5 + w * t3 * t2, w6 + w * t3 * t3
        y0, y1, y2, y3 = y0 + wy, y1 + wy * t, y2 + wy * t2, y3 + wy * t3
    return w0, w1, w2, w3, w4, w5, w6, y0, y1, y2, y3


@kernel
def splines_from_sums(sums: Array, starts: Array) -> Array:
    """Turn (pieces, 11) sums into (pieces, 4) cubics in t. Spline k is `starts[k]:starts[k + 1]`."""
    cubics = np.zeros((len(sums), 4))
    for spline in range(starts.size - 1):
        first, pieces = starts[spline], starts[spline + 1] - starts[spline]
        # The normal equations: their banded matrix, and their right-hand side.
        band, right = np.zeros((pieces + 3, 4)), np.zeros(pieces + 3)
        for k in range(pieces):
            for a in range(4):
                for m in range(4):
                    right[k + a] += _B_SPLINES[a, m] * sums[first + k, 7 + m]
                    for b in range(a + 1):
                        for n in range(4):
                            band[k + a, a - b] += _B_SPLINES[a, m] * _B_SPLINES[b, n] * sums[first + k, m + n]
        coefficients = _solve(band, right)
        for k in range(pieces):
            for a in range(4):
                for m in range(4):
                    cubics[first + k, m] += coefficients[k + a] * _B_SPLINES[a, m]
    return cubics


@allocating_subroutine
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
