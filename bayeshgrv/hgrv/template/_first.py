"""A first template from the best few epochs, against which all are aligned and cleaned before stacking."""

from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_TEMPLATE_POINTS
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._correlation import Correlator
from bayeshgrv.hgrv.template._grid import OVERSAMPLING, Grid
from bayeshgrv.hgrv.template._lookup import tabulate
from bayeshgrv.hgrv.template._matching import Match, match
from bayeshgrv.hgrv.template._rejection import Rejection
from bayeshgrv.hgrv.template._series import Series
from bayeshgrv.hgrv.template._slope import smoothed_slope
from bayeshgrv.hgrv.template._smoothing import bridged
from bayeshgrv.hgrv.template._template import Template
from bayeshgrv.spectra import Pixels, envelope

# The median of five survives two cosmic rays in one place, and five spectra fit in memory.
_MEMBERS = 5
# After so many unusable epochs among the brightest, the rest are not worth reading.
_MOST_UNUSABLE = 20
# A spectrum with more than this share of its pixels masked is of no use.
_MOST_MASKED = 0.98
# Normalised flux outside this range is an emission line or a failed extraction.
_BELIEVABLE = (-0.2, 1.6)
# The width of a pixel is a median over this many, so that masked pixels do not count as wide ones.
_SPACING_BLOCK = 64
# In grid steps: no pixel is taken as narrower, or the smoothing would reach too few points for a quadratic.
_NARROWEST_PIXEL = 2.0


class FirstTemplate:
    """A rough template.

    Attributes:
        grid: The grid that the final template will have too.
        pixel_width: (points,): the width of a pixel at each point, in grid steps.
        resolution: The instrument's resolving power, if known.
    """

    def __init__(self, grid: Grid, flux: Array, pixel_width: Array, resolution: float | None) -> None:
        self.grid, self.pixel_width, self.resolution = grid, pixel_width, resolution
        believable = (flux > _BELIEVABLE[0]) & (flux < _BELIEVABLE[1])
        unknown = np.zeros(grid.size, np.float32)
        template = Template(grid, np.where(believable, flux, np.nan), error=unknown, bandwidth=unknown)
        # No lines have been fitted yet, so the design is the template's own slope.
        self._lookup = tabulate(template, smoothed_slope(template))
        self._correlator = Correlator(self._lookup)

    def align(self, pixels: Pixels) -> Match:
        """Lay a spectrum on it, from any velocity."""
        return match(self._lookup, pixels, self._correlator.shift(pixels), rough=True)


def first_template(series: Series) -> FirstTemplate:
    """Take the median of the brightest epochs, aligned on the first that half of the rest match."""
    members, rejected = _brightest(series)
    for leader_index, leader in members.items():
        grid, pixel_width = _grid_of(leader)
        resolution = series.exposures[leader_index].epoch.resolution
        leader_flux = _resample(grid, pixel_width, leader, _normalised(leader), shift=0.0)
        leader_alone = FirstTemplate(grid, leader_flux, pixel_width, resolution)

        others = {index: pixels for index, pixels in members.items() if index != leader_index}
        outcomes = in_threads(partial(_aligned_flux, leader_alone), others.values())
        fluxes = [outcome for outcome in outcomes if not isinstance(outcome, Rejection)]
        if 2 * len(fluxes) >= len(others):
            return FirstTemplate(grid, _median([leader_flux, *fluxes]), pixel_width, resolution)
        by_index = zip(others, outcomes, strict=True)
        rejected = {index: outcome for index, outcome in by_index if isinstance(outcome, Rejection)}
    raise series.disagreement(rejected, tried=max(len(members), len(rejected)))


def _brightest(series: Series) -> tuple[dict[int, Pixels], dict[int, Rejection]]:
    """Return the pixels of the brightest usable epochs, and the faults of any brighter ones, by index."""
    members: dict[int, Pixels] = {}
    rejected: dict[int, Rejection] = {}
    for index in sorted(range(len(series)), key=lambda index: -series.exposures[index].epoch.snr):
        try:
            members[index] = _with_starlight(series.loader.pixels(series.exposures[index]))
        except InputError as error:
            rejected[index] = Rejection.of(error)
        if len(members) == _MEMBERS or len(rejected) > _MOST_UNUSABLE:
            break
    return members, rejected


def _with_starlight(pixels: Pixels) -> Pixels:
    if pixels.telluric.mean() > _MOST_MASKED:
        raise InputError("every pixel lies in a telluric band or the mask; --no-tellurics lifts the bands")
    return pixels


def _aligned_flux(template: FirstTemplate, pixels: Pixels) -> Array | Rejection:
    try:
        aligned = template.align(pixels)
    except InputError as error:
        return Rejection.of(error)
    return _resample(template.grid, template.pixel_width, pixels, aligned.flux, aligned.shift)


def _median(fluxes: list[Array]) -> Array:
    """The median of what is known at each point; of two values the lower, as cosmic rays only add."""
    ordered = np.sort(np.column_stack(fluxes), axis=1)  # NaN goes last.
    middle = np.maximum(np.count_nonzero(np.isfinite(ordered), axis=1) - 1, 0) // 2
    return ordered[np.arange(len(ordered)), middle].astype(float)


def _grid_of(pixels: Pixels) -> tuple[Grid, Array]:
    """Return a grid that spans each order of a spectrum, and the width of its pixels at each point."""
    order_count = pixels.starts.size - 1
    # An order that is too short keeps no points, and a step that is merely positive.
    origins, steps, sizes = np.zeros(order_count), np.full(order_count, 1e-9), np.zeros(order_count, int)
    pixel_widths = []
    for order in range(order_count):
        log_wavelength = pixels.log_wavelength[pixels.order(order)]
        if log_wavelength.size < 8:
            continue
        origins[order] = log_wavelength[0]
        steps[order] = np.median(np.diff(log_wavelength)) / OVERSAMPLING
        sizes[order] = (log_wavelength[-1] - log_wavelength[0]) / steps[order] + 1
        if sizes.sum() > MAX_TEMPLATE_POINTS:
            raise InputError(
                f"The template would have more than the limit of {MAX_TEMPLATE_POINTS:,} points."
            )
        pixel_widths.append(_pixel_width(log_wavelength, steps[order], sizes[order]))
    return Grid(origins, steps, np.r_[0, np.cumsum(sizes)]), np.concatenate(pixel_widths).astype(np.float32)


def _pixel_width(log_wavelength: Array, step: float, points: int) -> Array:
    """Return the width of a pixel in grid steps, which changes along an order, at each of its points."""
    spacing = np.diff(log_wavelength)
    block = min(_SPACING_BLOCK, spacing.size)
    in_whole_blocks = spacing.size // block * block
    widths = np.median(spacing[:in_whole_blocks].reshape(-1, block), axis=1) / step
    centres = (log_wavelength[block // 2 : in_whole_blocks : block] - log_wavelength[0]) / step
    return np.maximum(np.interp(np.arange(points), centres, widths), _NARROWEST_PIXEL)


def _normalised(pixels: Pixels) -> Array:
    flux = np.full(pixels.flux.size, np.nan)
    for order in map(pixels.order, range(pixels.starts.size - 1)):
        if order.stop - order.start > 1:
            flux[order] = pixels.flux[order] / envelope(pixels.log_wavelength[order], pixels.flux[order])
    return flux


def _resample(grid: Grid, pixel_width: Array, pixels: Pixels, flux: Array, shift: float) -> Array:
    """Interpolate a (pixels,) flux linearly onto the grid, with NaN in its gaps and under tellurics."""
    resampled = np.full(grid.size, np.nan)
    for order, points in grid.orders():
        in_order = pixels.order(order)
        used = ~pixels.telluric[in_order] & np.isfinite(flux[in_order])
        if used.any():
            position = grid.position(pixels.log_wavelength[in_order][used] - shift / C, order)
            targets = np.arange(points.start, points.stop)
            values = np.interp(targets, position, flux[in_order][used])
            resampled[points] = np.where(bridged(position, targets, pixel_width[points]), values, np.nan)
    return resampled
