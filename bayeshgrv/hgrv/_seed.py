"""A first template from the best few epochs, against which all are aligned and cleaned before stacking."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_TEMPLATE_POINTS
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._alignment import Stretch, choose_stretches, coarse_shift
from bayeshgrv.hgrv._design import Design, make_design
from bayeshgrv.hgrv._regression import Match, match
from bayeshgrv.hgrv._series import Series, disagreement
from bayeshgrv.hgrv._smoothing import bridged
from bayeshgrv.hgrv._template import OVERSAMPLING, Grid, Template
from bayeshgrv.spectra._continuum import envelope
from bayeshgrv.spectra._pixels import Pixels

_MEMBERS, _BLOCK = 5, 64
# Normalised flux outside this range is an emission line or a failed extraction.
_BELIEVABLE = (-0.2, 1.6)


@dataclass(frozen=True, eq=False)
class Seed:
    """A rough template, with the size of a pixel at each of its points in grid steps."""

    design: Design
    stretches: list[Stretch]
    pixel: Array
    resolution: float | None

    def align(self, pixels: Pixels) -> Match:
        """Lay a spectrum on the seed, from any velocity."""
        return match(self.design, pixels, coarse_shift(pixels, self.stretches), rough=True)


def make_seed(series: Series) -> Seed:
    """Take the median of the brightest epochs, which no cosmic ray survives, led by one that most match."""
    ranked = sorted(range(len(series.epochs)), key=lambda index: -series.epochs[index].snr)
    members, failed = [], []
    for index in ranked:
        try:
            members.append((index, _with_starlight(series.loader.pixels(series.sources[index]))))
        except InputError as error:
            failed.append((series.epochs[index].file, str(error)))
        if len(members) == _MEMBERS or len(failed) > 4 * _MEMBERS:
            break
    for index, leader in members:
        resolution = series.epochs[index].resolution
        grid, pixel = _grid(leader)
        first = _resample(grid, pixel, leader, _normalised(leader), ~leader.telluric, 0.0)
        seed = _seed(grid, first, pixel, resolution)
        others = [member for member in members if member[0] != index]
        results = in_threads(partial(_layer, seed), [pixels for _, pixels in others])
        layers = [result for result in results if not isinstance(result, str)]
        if 2 * len(layers) >= len(others):
            return _seed(grid, _median([first, *layers]), pixel, resolution)
        failed = [
            (series.epochs[i].file, r)
            for (i, _), r in zip(others, results, strict=True)
            if isinstance(r, str)
        ]
    raise InputError(disagreement(series.name, failed, max(len(members), len(failed))))


def _with_starlight(pixels: Pixels) -> Pixels:
    if pixels.telluric.mean() > 0.98:
        raise InputError("every pixel lies in a telluric band or the mask; --no-tellurics lifts the bands")
    return pixels


def _seed(grid: Grid, flux: Array, pixel: Array, resolution: float | None) -> Seed:
    nothing = np.zeros(grid.size, np.float32)
    flux = np.where((flux > _BELIEVABLE[0]) & (flux < _BELIEVABLE[1]), flux, np.nan)
    design = make_design(Template(grid, flux, nothing, nothing))
    return Seed(design, choose_stretches(design), pixel, resolution)


def _layer(seed: Seed, pixels: Pixels) -> Array | str:
    try:
        found = seed.align(pixels)
    except InputError as error:
        return str(error)
    return _resample(seed.design.grid, seed.pixel, pixels, found.flux, ~pixels.telluric, found.shift)


def _median(layers: list[Array]) -> Array:
    """The median of what is known at each point; of two values the lower, as cosmic rays only add."""
    ordered = np.sort(np.column_stack(layers), axis=1)
    middle = np.maximum(np.count_nonzero(np.isfinite(ordered), axis=1) - 1, 0) // 2
    return ordered[np.arange(len(ordered)), middle].astype(float)


def _grid(pixels: Pixels) -> tuple[Grid, Array]:
    count = pixels.starts.size - 1
    origins, steps, sizes, pixel = np.zeros(count), np.full(count, 1e-9), np.zeros(count, int), []
    for order in range(count):
        x = pixels.log_wavelength[pixels.order(order)]
        if x.size < 8:
            continue
        spacing = np.diff(x)
        origins[order], steps[order] = x[0], np.median(spacing) / OVERSAMPLING
        sizes[order] = (x[-1] - x[0]) / steps[order] + 1
        if sizes.sum() > MAX_TEMPLATE_POINTS:
            raise InputError(
                f"The template would have more than the limit of {MAX_TEMPLATE_POINTS:,} points."
            )
        size = min(_BLOCK, spacing.size)
        whole = spacing.size // size * size
        local = np.median(spacing[:whole].reshape(-1, size), axis=1) / steps[order]
        centres = (x[size // 2 : whole : size] - x[0]) / steps[order]
        pixel.append(np.maximum(np.interp(np.arange(sizes[order]), centres, local), 2.0))
    return Grid(origins, steps, np.r_[0, np.cumsum(sizes)]), np.concatenate(pixel).astype(np.float32)


def _normalised(pixels: Pixels) -> Array:
    flux = np.full(pixels.flux.size, np.nan)
    for order in map(pixels.order, range(pixels.starts.size - 1)):
        if order.stop - order.start > 1:
            flux[order] = pixels.flux[order] / envelope(pixels.log_wavelength[order], pixels.flux[order])
    return flux


def _resample(grid: Grid, pixel: Array, pixels: Pixels, flux: Array, wanted: Array, shift: float) -> Array:
    result = np.full(grid.size, np.nan)
    for order, points in grid.orders():
        part = pixels.order(order)
        used = wanted[part] & np.isfinite(flux[part])
        if used.any():
            position = grid.position(pixels.log_wavelength[part][used] - shift / C, order)
            targets = np.arange(points.start, points.stop)
            values = np.interp(targets, position, flux[part][used])
            result[points] = np.where(bridged(position, targets, pixel[points]), values, np.nan)
    return result
