"""The template with all that a pixel is compared with, tabulated on its grid."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.knots import background, piece_starts, without_continuum
from bayeshgrv.hgrv.template._on_grid.pixel_loops import (
    BACKGROUND,
    CONTRAST,
    FLUX,
    REGRESSOR,
    SLOPE,
    TOLERANCE,
    interpolate_regression,
)
from bayeshgrv.hgrv.template._on_grid.scales import OVERSAMPLING, TAPER, Scales
from bayeshgrv.hgrv.template._on_grid.slope import running_mean, true_slope
from bayeshgrv.hgrv.template._on_grid.template import Template

# Interpolating and smoothing a line err by less than this times its second difference between elements.
_MISMATCH = 0.2


@dataclass(frozen=True, eq=False)
class Lookup:
    """A template that is ready for the regression. `tabulate` makes it."""

    grid: Grid  # The template's.
    # (points, 6), with these columns. FLUX is the template T, and NaN where it cannot be used. REGRESSOR is
    # x, and SLOPE the true change of flux s, both per m/s. TOLERANCE is how far a sound pixel may miss T
    # beyond its noise. CONTRAST is T less its BACKGROUND, just beside the point.
    table: Array
    scales: Scales  # The template's.
    piece_starts: Array  # (orders + 1,): each order's first piece of the continuum, and then their number.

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

    def regression_at(self, position: Array) -> tuple[Array, Array, Array]:
        """Return T, x and s at positions on the grid."""
        return interpolate_regression(self.table, position)


def tabulate(template: Template, regressor: Array, *, taper: bool = True, has_blaze: bool = False) -> Lookup:
    """Put a (points,) regressor beside the template. With `taper` it fades out before gaps and order ends.

    One that `has_blaze`, or is of broad lines, loses the part that each epoch's continuum would take up.
    """
    grid, scales = template.grid, template.scales
    table, pieces = np.empty((grid.size, 6), order="F"), piece_starts(grid, scales)

    def fill_order(order: int, points: slice) -> None:
        slope = true_slope(template.flux[points], grid.steps[order])
        usable = np.isfinite(slope)
        flux, x = np.where(usable, template.flux[points], np.nan), regressor[points]
        # The usable share of a running window is one half at a gap's edge, and 1 once clear of it.
        fade = np.clip(2 * running_mean(usable, TAPER * OVERSAMPLING) - 1, 0, 1) if taper else 1.0
        its_pieces = pieces[order + 1] - pieces[order]
        x = without_continuum(x, flux, its_pieces, fade) if has_blaze or scales.is_broad else x * fade
        table[points, FLUX], table[points, REGRESSOR] = flux, x
        table[points, SLOPE] = np.where(usable, slope, 0.0)
        table[points, TOLERANCE] = _tolerance(template.flux[points], usable)
        level = table[points, BACKGROUND] = filled(background(flux, OVERSAMPLING), 1.0)
        table[points, CONTRAST] = _beside(np.where(usable, flux - level, 0.0)) * usable

    grid.for_each_order(fill_order)
    return Lookup(grid, table, scales, pieces)


def _beside(values: Array) -> Array:
    """Return the mean of the values two elements to either side, which share a line but not their noise."""
    padded = np.concatenate([np.zeros(2 * OVERSAMPLING), values, np.zeros(2 * OVERSAMPLING)])
    return (padded[: values.size] + padded[-values.size :]) / 2


def _tolerance(flux: Array, usable: Array) -> Array:
    """Without it, the flanks of sharp lines would be clipped as outliers at a high S/N."""
    element = OVERSAMPLING
    curvature = np.full(flux.size, np.nan)
    curvature[element:-element] = np.abs(
        flux[: -2 * element] - 2 * flux[element:-element] + flux[2 * element :]
    )
    curvature = np.where(usable & np.isfinite(curvature), curvature, 0.0)
    # A running mean spreads the curvature over its own zeros, and about halves its peaks.
    return 2 * _MISMATCH * running_mean(curvature, 2 * element)
