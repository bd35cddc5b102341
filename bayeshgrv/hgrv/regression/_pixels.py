"""An epoch's regression written out pixel by pixel, for a model with the full pixel likelihood."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._sums import KeptPixels

# A pixel whose x is below this share of the largest holds under a millionth of its information.
_NEGLIGIBLE = 1e-3


class PixelRegression(NamedTuple):
    """y = v x + noise, with (pixels,) arrays: x per m/s, and y and its sigma in units of the continuum."""

    x: Array
    y: Array
    sigma: Array


def pixel_regression(pixels: KeptPixels, line_weight: Array, rv: float, error: float) -> PixelRegression:
    """Scale x to carry the lines' weights, the gain and the pixels' correlation.

    Plain weighted least squares on the result then gives the epoch's velocity and its error exactly.
    """
    x = pixels.x * np.sqrt(line_weight[pixels.line])
    counts = np.abs(x) > _NEGLIGIBLE * np.abs(x).max()
    x, y, weight = x[counts], pixels.y[counts], pixels.weight[counts]
    residual = y - x * (weight * x @ y) / (weight * x @ x)
    noise = np.sqrt(weight * residual @ residual / (x.size - 1))
    # Least squares would give the error noise / sqrt(sum(w x x)).
    x *= noise / (error * np.sqrt(weight * x @ x))
    return PixelRegression(x=x, y=residual + rv * x, sigma=weight**-0.5)
