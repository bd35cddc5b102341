"""Local quadratic regression on binned moments.

Pixels are summed into the bins of the template's grid, so neither time nor memory depends on how many
epochs there are. A bin enters a fit as one observation, with the mean offset and mean squared offset of its
pixels as regressors, which keeps the fit exact for quadratics.
"""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.kernels import kernel, summation
from bayeshgrv._core.units import Array

# In bandwidths. Cut off sooner, the kernel leaves a ripple in step with the pixels that biases small shifts.
_REACH = 5.0


class Moments(NamedTuple):
    """Sums over the pixels nearest to each grid point. Each is (points,).

    w is a pixel's weight, y its normalised flux, and d its offset from the point in grid steps. The sums
    are kept as one (points, 7) array, so that a pixel touches one place in memory; `Moments(*array.T)`
    names its columns.
    """

    w: Array
    wd: Array
    wdd: Array
    wy: Array
    wyd: Array
    wyy: Array
    pixels: Array


class Quadratics(NamedTuple):
    """The fit level + slope d + curvature d^2 around each point. Each is (points,), NaN without a fit."""

    level: Array
    slope: Array
    curvature: Array
    leverage: Array  # How much the level follows a pixel at the point itself, per unit of its weight.
    variance: Array  # Of the level, if the weights are inverse variances; NaN unless it was asked for.


def no_moments(points: int) -> Array:
    """Return the (points, 7) sums of no pixels."""
    return np.zeros((points, len(Moments._fields)))


@kernel
def add_moments(moments: Array, position: Array, flux: Array, weight: Array) -> None:
    """Add pixels to (points, 7) sums."""
    for i in range(position.size):
        if weight[i] > 0 and position[i] >= 0:
            point = int(position[i] + 0.5)
            d, w, y = position[i] - point, weight[i], flux[i]
            for column, term in enumerate((w, w * d, w * d * d, w * y, w * y * d, w * y * y, 1.0)):
                moments[point, column] += term


class Smoother:
    """Fits quadratics to one order's moments, under a Gaussian kernel."""

    def __init__(self, moments: Moments) -> None:
        divisor = np.where(moments.w > 0, moments.w, 1.0)
        mean_offset = moments.wd / divisor
        offset_variance = moments.wdd / divisor - mean_offset**2
        self._bins = np.stack(
            [moments.w, np.arange(divisor.size) + mean_offset, offset_variance, moments.wy / divisor]
        )

    def fit(self, points: Array, bandwidth: Array, *, with_variance: bool = False) -> Quadratics:
        """Fit around each of some points, whose kernels have these sigmas in grid steps."""
        return Quadratics(*_fit(self._bins, points, bandwidth, with_variance))


@kernel
def _fit(bins: Array, points: Array, bandwidth: Array, with_variance: bool) -> Array:
    """Return the rows of `Quadratics`. Those of `bins`: weight, mean place, its variance, and mean flux."""
    fits = np.full((5, points.size), np.nan)
    widest = 0
    for sigma in bandwidth:
        widest = max(widest, int(_REACH * sigma))
    gaussian, gaussian_sigma = np.empty(2 * widest + 1), 0.0
    for n in range(points.size):
        sigma, centre = bandwidth[n], points[n]
        half = int(_REACH * sigma)
        # The bandwidth changes slowly, so the kernel is worked out again only when it has moved by 0.1%.
        if abs(sigma - gaussian_sigma) > 1e-3 * sigma or half != int(_REACH * gaussian_sigma):
            gaussian_sigma = sigma
            for lag in range(half + 1):
                gaussian[widest + lag] = gaussian[widest - lag] = np.exp(-0.5 * (lag / sigma) ** 2)
        first, last = max(centre - half, 0), min(centre + half + 1, bins.shape[1])
        weight, place = bins[0, first:last], bins[1, first:last]
        spread, flux = bins[2, first:last], bins[3, first:last]
        kernel_weight = gaussian[widest + first - centre :]

        sums = _normal_sums(weight, kernel_weight, place, spread, flux, centre)
        s_1, s_d, s_q, s_dd, s_dq, s_qq, s_y, s_dy, s_qy = sums

        # Cramer's rule, with the cofactors of that symmetric matrix.
        c_11, c_1d, c_1q = s_dd * s_qq - s_dq * s_dq, s_q * s_dq - s_d * s_qq, s_d * s_dq - s_q * s_dd
        c_dd, c_dq, c_qq = s_1 * s_qq - s_q * s_q, s_d * s_q - s_1 * s_dq, s_1 * s_dd - s_d * s_d
        determinant = s_1 * c_11 + s_d * c_1d + s_q * c_1q
        if not determinant > 1e-9 * s_1 * s_dd * s_qq:
            continue  # Fewer than three distinct places have data.
        fits[0, n] = (c_11 * s_y + c_1d * s_dy + c_1q * s_qy) / determinant
        fits[1, n] = (c_1d * s_y + c_dd * s_dy + c_dq * s_qy) / determinant
        fits[2, n] = (c_1q * s_y + c_dq * s_dy + c_qq * s_qy) / determinant
        fits[3, n] = c_11 / determinant
        if with_variance:
            # The level is a weighted sum of the bins' fluxes, each of variance 1 / weight.
            total = 0.0
            for i in range(last - first):
                d = place[i] - centre
                q = d * d + spread[i]
                total += weight[i] * (kernel_weight[i] * (c_11 + c_1d * d + c_1q * q)) ** 2
            fits[4, n] = total / determinant**2
    return fits


@summation
def _normal_sums(
    weight: Array, kernel_weight: Array, place: Array, spread: Array, flux: Array, centre: int
) -> tuple[float, ...]:
    """Return those of the normal equations for the regressors 1, d and q, which is a bin's mean of d^2."""
    s_1 = s_d = s_q = s_dd = s_dq = s_qq = s_y = s_dy = s_qy = 0.0
    for i in range(weight.size):
        w, d = weight[i] * kernel_weight[i], place[i] - centre
        q = d * d + spread[i]
        s_1, s_d, s_q = s_1 + w, s_d + w * d, s_q + w * q
        s_dd, s_dq, s_qq = s_dd + w * d * d, s_dq + w * d * q, s_qq + w * q * q
        s_y, s_dy, s_qy = s_y + w * flux[i], s_dy + w * d * flux[i], s_qy + w * q * flux[i]
    return s_1, s_d, s_q, s_dd, s_dq, s_qq, s_y, s_dy, s_qy
