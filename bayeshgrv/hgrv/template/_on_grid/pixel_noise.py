"""The pixels' weights: their noise, its correlation, and which of them are outliers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.numerics import weighted_median
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._on_grid.pixel_loops import DARKEST, OutlierLimits

# In sigmas. Noise alone puts one pixel in two million further out.
_CLIP = 5.0
# The median of a squared unit normal deviate.
_MEDIAN_SQUARE = 0.455
# The error of a median, over that of a mean.
_MEDIAN_ERROR = 1.25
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


class Autocovariance(NamedTuple):
    """Over the `pixels` that have weight: the sums of z times the z that lies 0, 1 and 2 pixels before.

    z is a residual from the template, over its sigma.
    """

    pixels: float
    lag_0: float
    lag_1: float
    lag_2: float

    @property
    def noise_scale(self) -> float:
        """The variance of the residuals, in units of 1 / weight."""
        return max(self.lag_0 / max(self.pixels, 1), _QUIETEST)

    @property
    def white_scale(self) -> float:
        """The same from their second differences, in which the template's smooth errors have no part."""
        return max((self.lag_0 - 4 / 3 * self.lag_1 + self.lag_2 / 3) / max(self.pixels, 1), _QUIETEST)

    @property
    def correlation(self) -> float:
        """The factor by which correlated neighbours raise the variance of sum(w x y); at least 1.

        It is 1 + 2 sum over the lags of the residuals' autocorrelation times that of x.
        """
        x_lag_1, x_lag_2 = _REGRESSOR_AUTOCORRELATION
        return max(1 + 2 * (x_lag_1 * self.lag_1 + x_lag_2 * self.lag_2) / max(self.lag_0, 1e-300), 1.0)


class Likeness(NamedTuple):
    """Weighted sums that compare a spectrum's lines with the template's. Outliers count in them too."""

    # Of the contrast times the template less its background, which measures the depth of its lines. Against a
    # level of 1, a mask in the wings of a Balmer line could give it any sign.
    template_depth: float
    excess_depth: float  # The same with the residuals in place of the template.
    line_power: Array  # (parts,): of the contrast squared.
    residual_power: Array  # (parts,): of each residual times that three elements before.

    @property
    def has_the_templates_lines(self) -> bool:
        """Whether the spectrum's lines are about as deep as the template's, at the template's places."""
        least, most = _DEPTH_RATIOS
        observed_depth = self.template_depth + self.excess_depth
        return bool(least * self.template_depth < observed_depth < most * self.template_depth)

    def misfit(self, noise: Autocovariance) -> tuple[float, float]:
        """Return the variance that the template misses, as a share of its lines', and the error of that.

        It is the median over the parts of the spectrum, each weighed by its lines.
        """
        line_power = np.maximum(self.line_power, 1e-300)
        error = _MEDIAN_ERROR * noise.noise_scale * noise.pixels**0.5 / line_power.sum()
        return weighted_median(self.residual_power / line_power, line_power), float(error)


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


def clipping_limits(
    flux: Array,
    template: Array,
    variance: Array,
    masked: Array,
    *,
    least_scale: float,
    lenience: float,
    lag: int,
) -> OutlierLimits:
    """Judge a sample of the pixels. The arrays are (pixels,), in units of the continuum.

    The limit follows the residuals' own robust scatter, but no lower than `least_scale` times the variance.
    """
    sample = slice(None, None, flux.size // _MEDIAN_SAMPLE + 1)
    sampled_variance = variance[sample]
    squares = (flux[sample] - template[sample]) ** 2 / sampled_variance
    known = np.isfinite(squares) & ~masked[sample]
    if not known.any():
        raise InputError("it has no positive flux")
    typical_variance = _upper_median(sampled_variance[known])
    robust_scale = max(_upper_median(squares[known]) / _MEDIAN_SQUARE, least_scale)
    return OutlierLimits(
        sigmas=_CLIP * robust_scale**0.5,
        lenience=lenience,
        typical_variance=typical_variance,
        least_variance=typical_variance / _MOST_WEIGHT,
        lag=lag,
    )


def _upper_median(values: Array) -> float:
    return float(np.partition(values, values.size // 2)[values.size // 2])
