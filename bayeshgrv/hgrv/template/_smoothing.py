"""From the stacked moments to the template, with bandwidths from generalised cross-validation."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._local_quadratic import Moments, Quadratics, Smoother
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.scales import OVERSAMPLING, WIDEST_GAP, Scales
from bayeshgrv.hgrv.template._on_grid.template import Template

# In Ångström: each section of at most this length gets its own bandwidth, as in the paper.
_SECTION = 8.0
# In points. Broad lines get longer sections, as a bandwidth cannot be chosen from a line or two.
_SHORTEST_SECTION = 100 * OVERSAMPLING
# The bandwidths that are tried, in elements. Below one pixel, epochs that share a wavelength grid no longer
# determine a quadratic.
_BANDWIDTHS = 1.25 ** np.arange(10)


class _Section(NamedTuple):
    """A section's middle on its order, its best bandwidth in elements, and true over stated variance."""

    centre: float
    bandwidth: float
    noise_scale: float


def smooth(grid: Grid, moments: Array, element: Array, resolution: float | None, scales: Scales) -> Template:
    """Turn (points, 7) moments into a template; `element` is its width at each point, in grid steps."""
    flux, error, bandwidth = np.full((3, grid.size), np.nan)

    def fill_order(order: int, points: slice) -> None:
        wavelength = grid.wavelengths(order)
        flux[points], error[points], in_steps = _smooth_order(moments[points], element[points], wavelength)
        bandwidth[points] = in_steps * grid.steps[order] * wavelength

    grid.for_each_order(fill_order)
    error, bandwidth = error.astype(np.float32), bandwidth.astype(np.float32)
    return Template(grid, flux, error, bandwidth, resolution, scales.line_width)


def bridged(data: Array, points: Array, element: Array) -> Array:
    """Tell which points have data close by on both sides; `data` are sorted positions on the grid."""
    padded = np.r_[-np.inf, data, np.inf]
    after = np.searchsorted(padded, points)
    return padded[after] - padded[after - 1] <= WIDEST_GAP * element


def _smooth_order(sums: Array, element: Array, wavelength: Array) -> tuple[Array, Array, Array]:
    """Return one order's flux, its error, and the bandwidth in grid steps."""
    moments = Moments(*sums.T)
    smoother, has_data = Smoother(moments), moments.w > 0
    covered = bridged(np.flatnonzero(has_data), np.arange(has_data.size), element)

    section_count = int(np.ceil((wavelength[-1] - wavelength[0]) / _SECTION))
    section_count = min(section_count, max(wavelength.size // _SHORTEST_SECTION, 1))
    edges = np.searchsorted(wavelength, np.linspace(wavelength[0], wavelength[-1], section_count + 1))
    sections = []
    for first, last in pairwise(edges):
        points = first + np.flatnonzero(covered[first:last] & has_data[first:last])
        if points.size > 3:  # A quadratic goes through any three.
            sections.append(_cross_validate(smoother, sums, points, element[points]))

    flux, error, bandwidth = np.full((3, has_data.size), np.nan)
    if sections:
        centres, bandwidths, noise_scales = zip(*sections, strict=True)
        points = np.flatnonzero(covered)
        # The bandwidth glides from one section's centre to the next, so sections leave no seams.
        bandwidth[points] = element[points] * np.exp(np.interp(points, centres, np.log(bandwidths)))
        fit = smoother.fit(points, bandwidth[points], with_variance=True)
        flux[points] = fit.level
        error[points] = np.sqrt(fit.variance * np.interp(points, centres, noise_scales))
    return flux, error, bandwidth


def _cross_validate(smoother: Smoother, sums: Array, points: Array, element: Array) -> _Section:
    """Widen the kernel while the score falls: the sum of squares over its degrees of freedom squared."""
    best, best_score = _Section(points.mean(), _BANDWIDTHS[0], 1.0), np.inf
    for bandwidth in _BANDWIDTHS:
        sum_of_squares, freedom = _misfit(sums, points, smoother.fit(points, bandwidth * element))
        score = sum_of_squares / freedom**2
        if score >= best_score:
            break
        best, best_score = _Section(best.centre, bandwidth, noise_scale=sum_of_squares / freedom), score
    return best


@kernel
def _misfit(sums: Array, points: Array, fit: Quadratics) -> tuple[float, float]:
    """Return the sum of squares of the pixels about the fit at some points, and its degrees of freedom."""
    sum_of_squares = freedom = 0.0
    for n in range(points.size):
        w, wd, wdd, wy, wyd, wyy, pixels = sums[points[n]]
        # Within a bin the fit is taken as a + b d. This is the sum of w (y - a - b d)^2 over its pixels.
        a, b = fit.level[n] + fit.curvature[n] * wdd / w, fit.slope[n]
        squares = wyy - 2 * (a * wy + b * wyd) + a * a * w + 2 * a * b * wd + b * b * wdd
        if np.isfinite(squares):
            sum_of_squares += squares
            freedom += pixels - fit.leverage[n] * w
    return max(sum_of_squares, 0.0), max(freedom, 1e-9)
