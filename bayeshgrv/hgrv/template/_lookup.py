"""The template with all that a pixel is compared with, tabulated on its grid."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._grid import OVERSAMPLING, Grid
from bayeshgrv.hgrv.template._interpolation import (
    CONTRAST,
    FLUX,
    REGRESSOR,
    SLOPE,
    TOLERANCE,
    interpolate_flux,
    interpolate_with_flux,
)
from bayeshgrv.hgrv.template._slope import running_mean, true_slope
from bayeshgrv.hgrv.template._template import Template

BACKGROUND = 50
"""In pixels to either side: lines stand out against a running mean of this width, and the blaze does not."""

# In pixels. Fading x out before each gap keeps the estimate continuous as pixels slide in and out.
_TAPER = 4
# Interpolating and smoothing a line err by less than this times its second difference between pixels.
_MISMATCH = 0.2


@dataclass(frozen=True, eq=False)
class Lookup:
    """A template that is ready for the regression. `tabulate` makes it.

    Attributes:
        grid: The template's.
        table: (points, 5), with these columns. FLUX is the template T, and NaN where it cannot be used.
            REGRESSOR is x, and SLOPE the true change of flux s, both per m/s. TOLERANCE is how far a sound
            pixel may miss T beyond its noise. CONTRAST is T less its running mean.
    """

    grid: Grid
    table: Array

    @property
    def flux(self) -> Array:
        """(points,): T."""
        return self.table[:, FLUX]

    @property
    def regressor(self) -> Array:
        """(points,): x."""
        return self.table[:, REGRESSOR]

    @property
    def slope(self) -> Array:
        """(points,): s."""
        return self.table[:, SLOPE]

    @property
    def contrast(self) -> Array:
        """(points,): T less its running mean."""
        return self.table[:, CONTRAST]

    def flux_at(self, position: Array) -> Array:
        """Return T at positions on the grid."""
        return interpolate_flux(self.table, position)

    def regression_at(self, position: Array) -> tuple[Array, Array, Array]:
        """Return T, x and s at positions on the grid."""
        return interpolate_with_flux(self.table, position, REGRESSOR, SLOPE)

    def expectation_at(self, position: Array) -> tuple[Array, Array, Array]:
        """Return T, the tolerance and the contrast at positions on the grid."""
        return interpolate_with_flux(self.table, position, TOLERANCE, CONTRAST)


def tabulate(template: Template, regressor: Array, *, taper: bool = True) -> Lookup:
    """Put a (points,) regressor beside the template. With `taper` it fades out before gaps and order ends."""
    table = np.zeros((template.grid.size, 5))
    table[:, REGRESSOR] = regressor
    for order, points in template.grid.orders():
        flux = template.flux[points]
        slope = true_slope(flux, template.grid.steps[order])
        usable = np.isfinite(slope)
        table[points, FLUX] = np.where(usable, flux, np.nan)
        table[points, SLOPE] = np.where(usable, slope, 0.0)
        table[points, TOLERANCE] = _tolerance(flux, usable)
        table[points, CONTRAST] = _contrast(flux, usable)
        if taper:
            # The usable share of a running window is one half at a gap's edge, and 1 once clear of it.
            table[points, REGRESSOR] *= np.clip(2 * running_mean(usable, _TAPER * OVERSAMPLING) - 1, 0, 1)
    return Lookup(template.grid, table)


def _tolerance(flux: Array, usable: Array) -> Array:
    """Without it, the flanks of sharp lines would be clipped as outliers at a high S/N."""
    pixel = OVERSAMPLING
    curvature = np.full(flux.size, np.nan)
    curvature[pixel:-pixel] = np.abs(flux[: -2 * pixel] - 2 * flux[pixel:-pixel] + flux[2 * pixel :])
    curvature = np.where(usable & np.isfinite(curvature), curvature, 0.0)
    # A running mean spreads the curvature over its own zeros, and about halves its peaks.
    return 2 * _MISMATCH * running_mean(curvature, 2 * pixel)


def _contrast(flux: Array, usable: Array) -> Array:
    """Return the lines without their continuum, averaged over a pixel to either side; zero in gaps."""
    filled = np.where(usable, flux, 0.0)
    usable_share = np.maximum(running_mean(usable, BACKGROUND * OVERSAMPLING), 1e-9)
    background = running_mean(filled, BACKGROUND * OVERSAMPLING) / usable_share
    return running_mean((filled - background) * usable, OVERSAMPLING)
