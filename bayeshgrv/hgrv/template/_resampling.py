"""From a spectrum's pixels to a grid, for the rough work of the first template and the first shift."""

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_TEMPLATE_POINTS
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.scales import OVERSAMPLING, Scales
from bayeshgrv.hgrv.template._smoothing import bridged
from bayeshgrv.spectra import Pixels

# An order with fewer elements holds no line.
_LEAST_ELEMENTS = 8
# The width of a pixel is a median over this many, so that masked pixels do not count as wide ones.
_SPACING_BLOCK = 64
# In grid steps: no element is taken as narrower, or the smoothing would reach too few points for a quadratic.
_NARROWEST_ELEMENT = 2.0
# In pixels: over a narrower width the flux is only interpolated.
WORTH_AVERAGING = 1.5


def grid_of(pixels: Pixels, scales: Scales) -> tuple[Grid, Array]:
    """Return a grid that spans each order of a spectrum, and an element's width in steps at each point."""
    order_count = pixels.starts.size - 1
    # An order that is too short keeps no points, and a step that is merely positive.
    origins, steps, sizes = np.zeros(order_count), np.full(order_count, 1e-9), np.zeros(order_count, int)
    elements = [np.empty(0)]
    for order in range(order_count):
        log_wavelength = pixels.log_wavelength[pixels.order(order)]
        if log_wavelength.size < _LEAST_ELEMENTS:
            continue
        pixel, span = np.median(np.diff(log_wavelength)), log_wavelength[-1] - log_wavelength[0]
        element = scales.element(C * pixel) / C
        if span < (_LEAST_ELEMENTS - 1) * element:
            continue
        origins[order], steps[order] = log_wavelength[0], element / OVERSAMPLING
        sizes[order] = span / steps[order] + 1
        if sizes.sum() > MAX_TEMPLATE_POINTS:
            raise InputError(
                f"The template would have more than the limit of {MAX_TEMPLATE_POINTS:,} points. Narrow the "
                "wavelengths with --range."
            )
        narrowest = max(scales.element(0.0) / (C * steps[order]), _NARROWEST_ELEMENT)
        elements.append(np.maximum(_pixel_width(log_wavelength, steps[order], sizes[order]), narrowest))
    return Grid(origins, steps, np.r_[0, np.cumsum(sizes)]), np.concatenate(elements).astype(np.float32)


def _pixel_width(log_wavelength: Array, step: float, points: int) -> Array:
    """Return the width of a pixel in grid steps, which changes along an order, at each of its points."""
    spacing = np.diff(log_wavelength)
    block = min(_SPACING_BLOCK, spacing.size)
    in_whole_blocks = spacing.size // block * block
    widths = np.sort(spacing[:in_whole_blocks].reshape(-1, block))[:, block // 2] / step
    centres = (log_wavelength[block // 2 : in_whole_blocks : block] - log_wavelength[0]) / step
    return np.interp(np.arange(points), centres, widths)


def resample(grid: Grid, element: Array, pixels: Pixels, flux: Array, shift: float) -> Array:
    """Put a (pixels,) flux on the grid, with NaN in its gaps and under tellurics."""
    resampled = np.full(grid.size, np.nan, np.float32)
    for order, points in grid.orders():
        in_order = pixels.order(order)
        used = ~pixels.telluric[in_order] & np.isfinite(flux[in_order])
        if used.any():
            position = grid.position(pixels.log_wavelength[in_order][used] - shift / C, order)
            targets = np.arange(points.start, points.stop, dtype=float)
            values = local_means(targets, position, flux[in_order][used], width=OVERSAMPLING)
            resampled[points] = np.where(bridged(position, targets, element[points]), values, np.nan)
    return resampled


def local_means(targets: Array, places: Array, flux: Array, width: float) -> Array:
    """Interpolate a flux at rising `places` linearly, having averaged it over this `width`."""
    pixels = width * (places.size - 1) / max(places[-1] - places[0], 1e-300)
    if WORTH_AVERAGING < pixels < places.size / 2:
        # The places are averaged too, so that a missing pixel shifts nothing.
        box = np.full(round(pixels), 1 / round(pixels))
        places, flux = np.convolve(places, box, "valid"), np.convolve(flux, box, "valid")
    return np.interp(targets, places, flux)
