"""The pixels' weights: their noise, its correlation, and which of them are outliers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array

DARKEST = 0.05
"""The Poisson rule treats a line's core as no darker than this, since it has read noise too."""

# In sigmas. Noise alone puts one pixel in two million further out.
_CLIP = 5.0
# The median of a squared unit normal deviate.
_MEDIAN_SQUARE = 0.455
# In pixels: enough to give a variance to 6%, and short beside the blaze.
_NOISE_BLOCK = 512
# A median over so many pixels is good to 2%.
_MEDIAN_SAMPLE = 20_000
# The least variance, so that a noise-free simulation has finite weights.
_QUIETEST = 1e-12
# Where a pipeline's extraction has failed, the continuum can run wild and make pixels look noise-free.
# So no pixel weighs more than this many typical ones.
_MOST_WEIGHT = 100.0
# The autocorrelation of x at lags of one and two pixels, for a line whose sigma is three pixels.
_REGRESSOR_AUTOCORRELATION = (0.9, 0.7)
# The same star's lines are this deep beside the template's, under any change of focus or activity.
_DEPTH_RATIOS = (0.6, 1.6)


@dataclass(frozen=True, eq=False)
class Clipping:
    """A spectrum's residuals from the template, judged pixel by pixel. z is a residual over its sigma.

    Attributes:
        weight: (pixels,): the inverse variance of the normalised flux; zero for outliers and unknown pixels.
        count: How many pixels have weight.
        autocovariance: The sums of z times the z that lies 0, 1 and 2 pixels before it.
        template_depth: The weighted sum of the contrast times the template, which measures its lines' depth.
        excess_depth: The same with the residuals, outliers included, in place of the template.
    """

    weight: Array
    count: float
    autocovariance: tuple[float, float, float]
    template_depth: float
    excess_depth: float

    @property
    def noise_scale(self) -> float:
        """The variance of the residuals, in units of 1 / weight."""
        return max(self.autocovariance[0] / self.count, _QUIETEST)

    @property
    def correlation(self) -> float:
        """The factor by which correlated neighbours raise the variance of sum(w x y); at least 1.

        It is 1 + 2 sum over the lags of the residuals' autocorrelation times that of x.
        """
        squares, lag_1, lag_2 = self.autocovariance
        x_lag_1, x_lag_2 = _REGRESSOR_AUTOCORRELATION
        return max(1 + 2 * (x_lag_1 * lag_1 + x_lag_2 * lag_2) / max(squares, 1e-300), 1.0)

    @property
    def has_the_templates_lines(self) -> bool:
        """Whether the spectrum's lines are about as deep as the template's, at the template's places."""
        least, most = _DEPTH_RATIOS
        observed_depth = self.template_depth + self.excess_depth
        return bool(least * self.template_depth < observed_depth < most * self.template_depth)


def poisson_variance(residual: Array, template: Array, order_starts: Array) -> Array:
    """Return (pixels,) variances for a spectrum without uncertainties.

    They are the template's flux times a level that follows the residuals along each order.
    """
    flux = np.maximum(template, DARKEST)
    squares, level = residual**2 / flux, np.full(flux.size, np.nan)
    for first, last in pairwise(order_starts):
        known = first + np.flatnonzero(np.isfinite(squares[first:last]))
        if not known.size:
            continue
        count = max(known.size // _NOISE_BLOCK, 1)
        blocks = known[: known.size // count * count].reshape(count, -1)
        sorted_squares = np.sort(squares[blocks])
        median = sorted_squares[:, blocks.shape[1] // 2, None]
        # An outlier counts as if it lay at the clipping limit.
        block_levels = np.minimum(sorted_squares, _CLIP**2 / _MEDIAN_SQUARE * median).mean(axis=1)
        level[first:last] = np.interp(np.arange(first, last), blocks.mean(axis=1), block_levels)
    return np.maximum(level, _QUIETEST) * flux


def clip_outliers(
    residual: Array,
    variance: Array,
    *,
    template: Array,
    tolerance: Array,
    contrast: Array,
    least_scale: float,
) -> Clipping:
    """Weigh the sound pixels. All arrays are (pixels,), in units of the continuum.

    The limit follows the residuals' own robust scatter, but no lower than `least_scale` times the variance.
    """
    stride = residual.size // _MEDIAN_SAMPLE + 1
    sampled_variance = variance[::stride]
    squares = residual[::stride] ** 2 / sampled_variance
    known = np.isfinite(squares)
    if not known.any():
        raise InputError("it has no positive flux")
    typical_variance = _upper_median(sampled_variance[known])
    robust_scale = max(_upper_median(squares[known]) / _MEDIAN_SQUARE, least_scale)
    weight, count, autocovariance, template_depth, excess_depth = _clip(
        residual, variance, tolerance, contrast, template, typical_variance, robust_scale
    )
    return Clipping(weight, count, autocovariance, template_depth, excess_depth)


def _upper_median(values: Array) -> float:
    return float(np.sort(values)[values.size // 2])


@kernel
def _clip(
    residual: Array,
    variance: Array,
    tolerance: Array,
    contrast: Array,
    template: Array,
    typical_variance: float,
    scale: float,
) -> tuple[Array, float, tuple[float, float, float], float, float]:
    """Return the fields of `Clipping`."""
    weight = np.zeros(residual.size)
    count = lag_0 = lag_1 = lag_2 = template_depth = excess_depth = 0.0
    z_1_before = z_2_before = 0.0
    for i in range(residual.size):
        z = 0.0
        if abs(residual[i]) < np.inf and variance[i] > 0:
            # For the depths no pixel outweighs a typical one, and no residual exceeds the continuum.
            weighted_contrast = contrast[i] / max(variance[i], typical_variance)
            template_depth += weighted_contrast * (template[i] - 1)
            excess_depth += weighted_contrast * min(max(residual[i], -1.0), 1.0)
            sigma = np.sqrt(max(variance[i], typical_variance / _MOST_WEIGHT))
            # The last term spares the rounding errors of a noise-free spectrum.
            if abs(residual[i]) <= _CLIP * np.sqrt(scale) * sigma + tolerance[i] + 1e-7:
                weight[i] = 1 / sigma**2
                z = residual[i] / sigma
                count += 1
        lag_0 += z * z
        lag_1 += z * z_1_before
        lag_2 += z * z_2_before
        z_1_before, z_2_before = z, z_1_before
    return weight, count, (lag_0, lag_1, lag_2), template_depth, excess_depth
