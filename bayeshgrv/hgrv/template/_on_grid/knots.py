"""The continuum's spline on the template's grid.

Its knots move with the star. What it cannot follow of the template's own normalisation is then the same in
every epoch. Knots fixed on the detector would turn that into a signal at one year.
"""

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.pixel_loops import DARKEST
from bayeshgrv.hgrv.template._on_grid.scales import BACKGROUND, Scales
from bayeshgrv.spectra import fit_spline


def piece_starts(grid: Grid, scales: Scales) -> Array:
    """Return (orders + 1,): the first piece between two knots in each order, and then their number."""
    spans = np.diff(grid.starts) * grid.steps * C
    return np.r_[0, np.cumsum(np.maximum(np.rint(spans / scales.knot_spacing), 1).astype(int))]


def without_continuum(regressor: Array, flux: Array, pieces: int, fade: Array | float = 1.0) -> Array:
    """Multiply one order's regressor by `fade`, and take from it what a continuum fit would absorb.

    The fit then leaves the regressor's score alone, and its gain and its error count only what is left.
    `flux` is NaN in the template's gaps.
    """
    level = np.fmax(flux, DARKEST)
    photon_weight = level * np.isfinite(flux) * fade
    continuum = fit_spline(np.arange(flux.size, dtype=float), regressor / level, photon_weight, pieces)
    return filled(regressor - level * continuum) * fade


def background(flux: Array, points_per_element: int) -> Array:
    """Return the curve against which the lines in an evenly spaced flux stand out; its gaps are NaN."""
    pieces = max(flux.size // (BACKGROUND * points_per_element), 1)
    flux = flux.astype(float)  # Single precision would have the spline compiled a second time.
    return fit_spline(np.arange(flux.size, dtype=float), flux, np.isfinite(flux).astype(float), pieces)
