"""Absorption lines far narrower than a fast rotator's own: weak tellurics, or interstellar lines.

No single pixel of such a line need be an outlier. But it takes light from one flank of a broad line, and does
not move with the star, so it is found as a whole and masked.
"""

import numpy as np

from bayeshgrv._core.units import MEDIAN_DEVIATION, Array, C
from bayeshgrv.hgrv.template._on_grid.scales import FOREIGN_WIDTH
from bayeshgrv.spectra import Pixels

# In sigmas: noise alone then costs a few pixels in a thousand.
_SIGNIFICANCE = 3.3
# The least depth. At a very high S/N the template's own small errors would otherwise pass for lines.
_SHALLOWEST = 0.002
# In the lines' sigmas, to either side: how far each is masked beyond its significant core, and the reach of
# the surroundings with which it is compared.
_MASKED, _SURROUNDINGS = 1.5, 8.0


def foreign_lines(pixels: Pixels, residual: Array, variance: Array) -> Array:
    """Return True for the pixels in narrow dips of the residuals. All arrays are (pixels,)."""
    known = np.isfinite(residual) & (variance > 0) & ~pixels.telluric
    weight, residual = np.where(known, 1 / variance, 0.0), np.where(known, residual, 0.0)
    sigma = max(FOREIGN_WIDTH / (C * pixels.typical_width), 0.5)  # In pixels.

    lags = np.arange(-round(_SURROUNDINGS * sigma), round(_SURROUNDINGS * sigma) + 1)
    if residual.size <= lags.size:
        return np.zeros(residual.size, bool)
    profile = np.exp(-0.5 * (lags / sigma) ** 2)
    profile -= profile.mean()
    # The least-squares depth of a line at each pixel, below its surroundings.
    information = np.maximum(np.convolve(weight, profile**2, "same"), 1e-300)
    depth = -np.convolve(weight * residual, profile, "same") / information
    significance = depth * np.sqrt(information)
    # Fixed-pattern noise and resampling make the noise larger than stated, so it is taken from the residuals.
    scatter = np.median(np.abs(significance[known])) / MEDIAN_DEVIATION if known.any() else np.inf
    cores = (significance > _SIGNIFICANCE * scatter) & (depth > _SHALLOWEST)
    return np.convolve(cores, np.abs(lags) <= _MASKED * sigma, "same")
