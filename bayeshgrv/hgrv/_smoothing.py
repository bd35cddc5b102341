"""Local quadratic regression on binned moments, with bandwidths from generalised cross-validation.

Pixels are summed into the bins of the template's grid, so neither time nor memory depends on how many
epochs there are. A bin enters a fit as one observation, with the mean offset and mean squared offset of its
pixels as regressors, which keeps the fit exact for quadratics.
"""

from itertools import pairwise

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._template import Grid, Template

MOMENTS = 7
WIDEST_GAP = 3.2
"""In pixels: the template is not drawn across more than two missing pixels."""

_SECTION = 8.0
# In pixels. Below one pixel, epochs that share a wavelength grid no longer determine a quadratic.
_LADDER = 1.25 ** np.arange(10)
# In bandwidths. Cut off sooner, the kernel leaves a ripple in step with the pixels that biases small shifts.
_REACH = 5.0


@kernel
def add_moments(moments: Array, position: Array, flux: Array, weight: Array) -> None:
    """Add pixels to the sums of w, w d, w d^2, w y, w y d, w y^2 and 1; d is the offset from the grid."""
    for i in range(position.size):
        if weight[i] > 0 and position[i] >= 0:
            k = int(position[i] + 0.5)
            d, w, y = position[i] - k, weight[i], flux[i]
            for column, term in enumerate((w, w * d, w * d * d, w * y, w * y * d, w * y * y, 1.0)):
                moments[k, column] += term


def smooth(grid: Grid, moments: Array, pixel: Array, resolution: float | None) -> Template:
    """Turn moments into a template; `pixel` is the size of a pixel at each point, in grid steps."""
    flux, error, bandwidth = np.full((3, grid.size), np.nan)

    def one(item: tuple[int, slice]) -> None:
        order, points = item
        wavelength = np.exp(grid.log_wavelength(np.arange(points.start, points.stop), order))
        flux[points], error[points], width = _smooth_order(moments[points], pixel[points], wavelength)
        bandwidth[points] = width * grid.steps[order] * wavelength

    in_threads(one, grid.orders())
    return Template(grid, flux, error.astype(np.float32), bandwidth.astype(np.float32), resolution)


def _smooth_order(moments: Array, pixel: Array, wavelength: Array) -> tuple[Array, Array, Array]:
    weight = np.ascontiguousarray(moments[:, 0])
    divisor = np.where(weight > 0, weight, 1.0)
    offset = moments[:, 1] / divisor
    bins = np.stack([weight, offset, moments[:, 2] / divisor - offset**2, moments[:, 3] / divisor])
    covered = bridged(np.flatnonzero(weight > 0), np.arange(weight.size), pixel)
    count = int(np.ceil((wavelength[-1] - wavelength[0]) / _SECTION))
    edges = np.searchsorted(wavelength, np.linspace(wavelength[0], wavelength[-1], count + 1))
    centres, widths, scales = [], [], []
    for first, last in pairwise(edges):
        points = first + np.flatnonzero(covered[first:last] & (weight[first:last] > 0))
        if points.size > 3:
            width, scale = _cross_validate(bins, moments[points], points, pixel[points])
            centres.append(points.mean())
            widths.append(width)
            scales.append(scale)
    flux, error, bandwidth = np.full((3, weight.size), np.nan)
    if centres:
        # The bandwidth glides from one section's centre to the next, so sections leave no seams.
        points = np.flatnonzero(covered)
        bandwidth[points] = pixel[points] * np.exp(np.interp(points, centres, np.log(widths)))
        fit = local_quadratic(bins, points, bandwidth[points], True)
        flux[points], error[points] = fit[0], np.sqrt(fit[3] * np.interp(points, centres, scales))
    return flux, error, bandwidth


def bridged(data: Array, points: Array, pixel: Array) -> Array:
    """Tell which points have data close by on both sides; `data` are sorted positions on the grid."""
    padded = np.r_[-np.inf, data, np.inf]
    after = np.searchsorted(padded, points)
    return padded[after] - padded[after - 1] <= WIDEST_GAP * pixel


def _cross_validate(bins: Array, moments: Array, points: Array, pixel: Array) -> tuple[float, float]:
    """Return the best bandwidth in pixels, and the noise variance in units of the stated one."""
    w, wd, wdd, wy, wyd, wyy, count = moments.T
    best = (np.inf, _LADDER[0], 1.0)
    for width in _LADDER:
        level, slope, curve, leverage = local_quadratic(bins, points, width * pixel, False)
        a = level + curve * wdd / w
        squares = wyy - 2 * (a * wy + slope * wyd) + a * a * w + 2 * a * slope * wd + slope**2 * wdd
        known = np.isfinite(squares)
        free = max((count - leverage * w)[known].sum(), 1e-9)
        total = max(squares[known].sum(), 0.0)
        if total / free**2 >= best[0]:
            break
        best = (total / free**2, width, total / free)
    return best[1], best[2]


@kernel
def local_quadratic(bins: Array, points: Array, bandwidth: Array, variances: bool) -> Array:
    """Fit around each point; `bins` has the rows weight, mean offset, variance of the offsets, mean flux.

    Returns the rows level, slope, half the curvature, and either the level's variance or its leverage per
    unit weight.
    """
    result = np.full((4, points.size), np.nan)
    reach = 0
    for h in bandwidth:
        reach = max(reach, int(_REACH * h))
    window, made_for = np.empty(2 * reach + 1), 0.0
    for n in range(points.size):
        h, centre = bandwidth[n], points[n]
        half = int(_REACH * h)
        if abs(h - made_for) > 1e-3 * h or half != int(_REACH * made_for):
            made_for = h
            for lag in range(half + 1):
                window[reach + lag] = window[reach - lag] = np.exp(-0.5 * (lag / h) ** 2)
        first, last = max(centre - half, 0), min(centre + half + 1, bins.shape[1])
        weight, offset = bins[0, first:last], bins[1, first:last]
        spread, flux = bins[2, first:last], bins[3, first:last]
        kernel_weight = window[reach + first - centre :]
        s0 = s1 = s2 = s11 = s12 = s22 = y0 = y1 = y2 = 0.0
        for i in range(last - first):
            w, x = weight[i] * kernel_weight[i], first - centre + i + offset[i]
            q = x * x + spread[i]
            s0, s1, s2 = s0 + w, s1 + w * x, s2 + w * q
            s11, s12, s22 = s11 + w * x * x, s12 + w * x * q, s22 + w * q * q
            y0, y1, y2 = y0 + w * flux[i], y1 + w * x * flux[i], y2 + w * q * flux[i]
        c0, c1, c2 = s11 * s22 - s12 * s12, s2 * s12 - s1 * s22, s1 * s12 - s2 * s11
        determinant = s0 * c0 + s1 * c1 + s2 * c2
        if not determinant > 1e-9 * s0 * s11 * s22:
            continue
        mixed = s1 * s2 - s0 * s12
        result[0, n] = (c0 * y0 + c1 * y1 + c2 * y2) / determinant
        result[1, n] = (c1 * y0 + (s0 * s22 - s2 * s2) * y1 + mixed * y2) / determinant
        result[2, n] = (c2 * y0 + mixed * y1 + (s0 * s11 - s1 * s1) * y2) / determinant
        result[3, n] = c0 / determinant
        if variances:
            total = 0.0
            for i in range(last - first):
                x = first - centre + i + offset[i]
                total += weight[i] * (kernel_weight[i] * (c0 + c1 * x + c2 * (x * x + spread[i]))) ** 2
            result[3, n] = total / determinant**2
    return result
