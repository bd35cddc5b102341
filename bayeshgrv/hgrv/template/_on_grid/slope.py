"""How the template's flux changes with velocity."""

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.scales import LINE_SPAN, OVERSAMPLING, SMOOTHING
from bayeshgrv.hgrv.template._on_grid.template import Template

# A local quadratic with a Gaussian kernel averages white noise over this many bandwidths.
_EQUIVALENT_WIDTH = 2.1


def running_mean(values: Array, half: int) -> Array:
    """Average over `half` points on either side, counting what lies beyond the ends as zero."""
    total = np.cumsum(np.concatenate([np.zeros(half + 1), values, np.zeros(half)]))
    return (total[2 * half + 1 :] - total[: -2 * half - 1]) / (2 * half + 1)


def gaussian_profile(sigma: float) -> tuple[Array, int]:
    """Return a Gaussian of height 1 out to four sigma, which is in points, and its points to either side."""
    half = int(4 * sigma)
    return np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2), half


def true_slope(flux: Array, step: float) -> Array:
    """Return s = -(lambda / c) dT/dlambda per m/s, for one order whose points are `step` apart in ln(lambda).

    The five-point derivative is used, as any error in s is an error in the velocities' scale. It is NaN in
    gaps and within two points of them.
    """
    slope = np.full(flux.size, np.nan)
    slope[2:-2] = (8 * (flux[1:-3] - flux[3:-1]) - flux[:-4] + flux[4:]) / (12 * (C * step))
    slope[np.isnan(flux)] = np.nan
    return slope


def smoothed_slope(template: Template, *, less: Array | None = None, smoothing: float = SMOOTHING) -> Array:
    """Return (points,) per m/s: the smoothed slope, faded out where it is mostly the template's noise.

    `less` is a (points,) part of the slope to leave out, and `smoothing` the sigma in elements.
    """
    sigma = smoothing * OVERSAMPLING
    gaussian, half = gaussian_profile(sigma)
    regressor = np.zeros(template.grid.size)

    def fill_order(order: int, points: slice) -> None:
        slope = true_slope(template.flux[points], template.grid.steps[order])
        if less is not None:
            slope -= less[points]
        smooth = np.convolve(np.where(np.isfinite(slope), slope, 0.0), gaussian / gaussian.sum())[half:-half]
        power = running_mean(smooth**2, LINE_SPAN * OVERSAMPLING)
        noise = _slope_variance(template, order, points, sigma)
        # The Wiener filter: the share of the local power that is the star's.
        regressor[points] = smooth * np.clip(1 - noise / np.maximum(power, 1e-40), 0, 1)

    template.grid.for_each_order(fill_order)
    return regressor


def _slope_variance(template: Template, order: int, points: slice, sigma: float) -> Array:
    """Return the variance that the template's noise gives its slope, after smoothing by `sigma` points.

    White noise of density N, smoothed by a Gaussian of width w, has a slope of variance N / (4 sqrt(pi) w^3).
    The local quadratic has smoothed it already, as a Gaussian of half its bandwidth would.
    """
    step = template.grid.steps[order]
    bandwidth = template.bandwidth[points] / (template.grid.wavelengths(order) * step)
    density = _EQUIVALENT_WIDTH * bandwidth * template.error[points] ** 2
    width_squared = sigma**2 + (bandwidth / 2) ** 2
    return filled(density / (4 * np.sqrt(np.pi * width_squared) * width_squared)) / (C * step) ** 2
