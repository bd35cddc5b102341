"""The usable pixels of a spectrum, in the flat layout that the kernels take."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest
from bayeshgrv._core.units import FOURTH_DIFFERENCE, Array, C, as_array, evenly_spread
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._preparation.stitching import stitch
from bayeshgrv.spectra._preparation.tellurics import AIRGLOW, at_the_barycentre, read_mask, telluric_pixels

# In pixels: enough for a steady median, and short beside the blaze.
_BLOCK = 256
# An order with fewer pixels cannot hold a line with continuum on both sides.
_MIN_ORDER = 24
# The least noise, as a share of the flux, so that a noise-free simulation has finite weights.
_QUIETEST = 1e-5
# Photon noise goes as the flux, within these shares of the block's level: a line's core has read noise too.
_POISSON_RANGE = (0.2, 2.0)
# One pixel in so many is plenty for a median S/N.
_SNR_STRIDE = 7
# So many columns show the wavelength solution, which is a polynomial of low degree in each order.
_SOLUTION_COLUMNS = 9
INDEX_REGIONS = ((3882.0, 4023.0), (5870.0, 5923.0), (6537.0, 6593.0), (8471.0, 8695.0))
"""In vacuum Ångström: the windows of the activity indices, for a star of up to 700 km/s either way."""


@dataclass(frozen=True)
class Selection:
    """Which pixels the user wants, and whether the orders are joined first."""

    wavelength_range: tuple[float, float] | None = None
    tellurics: bool = True
    mask: Array | None = None
    stitch: bool = False

    @property
    def identity(self) -> str:
        """A digest that differs for any other choice."""
        return digest(self.wavelength_range, self.tellurics, self.mask, self.stitch)


def make_selection(wavelength_range: Any, tellurics: bool, mask: Any, stitch: bool = False) -> Selection:
    """Check a user's choice of pixels."""
    span = None
    if wavelength_range is not None:
        ends = [as_array(end, "AA", "wavelength_range") for end in wavelength_range]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise InputError("The wavelength range must be a start and a larger end, in Ångström.")
        span = (float(ends[0]), float(ends[1]))
    return Selection(span, tellurics, None if mask is None else read_mask(mask), stitch)


@dataclass(frozen=True)
class Pixels:
    """Good pixels, order after order; order k is `starts[k]:starts[k + 1]`."""

    log_wavelength: Array  # (pixels,): ln of vacuum Ångström, barycentric.
    flux: Array  # (pixels,), in the file's unit.
    variance: Array  # (pixels,), in that unit squared. It is only a first estimate unless `has_errors`.
    # (pixels,): True where the atmosphere or the user's mask touches. Such pixels stay, with no say in any
    # fit, so that the lines they touch can be dropped from every epoch.
    telluric: Array
    starts: Array  # (orders + 1,): the first pixel of each order, and then the number of pixels.
    has_errors: bool  # Whether the pipeline stated its uncertainties.
    berv: float | None = None  # The barycentric correction that was applied, in m/s, if it is known.
    # (orders, 9): the wavelength solution at evenly spread columns of the detector, as ln(vacuum Ångström) in
    # the observatory's frame. None for a single order, or if the correction is not known.
    solution: Array | None = None
    # (pixels,): how far a correction has raised the variance above the Poisson rule, unless `has_errors`.
    variance_factor: Array | None = None

    def order(self, index: int) -> slice:
        """Return where one order lies in the flat arrays."""
        return slice(self.starts[index], self.starts[index + 1])

    @property
    def typical_width(self) -> float:
        """The median width of a pixel in ln(wavelength), from a thousand of them."""
        stride = self.flux.size // 1000 + 1
        return float(np.median(self.log_wavelength[1::stride] - self.log_wavelength[:-1:stride]))


def select_pixels(spectrum: Spectrum, selection: Selection) -> Pixels:
    """Drop masked pixels, detector gaps, gross spikes and what lies outside the wavelength range."""
    if selection.stitch:
        spectrum = stitch(spectrum)
    wanted = spectrum.good & ~_gaps(spectrum.flux)
    if selection.wavelength_range is not None:
        low, high = selection.wavelength_range
        wanted &= (spectrum.wavelength >= low) & (spectrum.wavelength <= high)
    wanted[np.count_nonzero(wanted, axis=1) < _MIN_ORDER] = False
    lengths = np.count_nonzero(wanted, axis=1)
    if not lengths.any():
        where = " in the wavelength range" if selection.wavelength_range else ""
        raise InputError(f"no usable pixels{where}")

    flux, blocks = spectrum.flux[wanted], _blocks(lengths)
    level = _levels(flux, blocks)
    if spectrum.uncertainty is None:
        noise = _noise(flux, blocks, level)
        variance = noise**2 * np.clip(flux / level, *_POISSON_RANGE)
    else:
        noise = spectrum.uncertainty[wanted]
        variance = noise**2
    # Smaller spikes are clipped against the template; these would spoil the continuum fit before that.
    far_out = np.flatnonzero(np.abs(flux - 0.75 * level) >= 1.25 * level + 6 * noise)
    if far_out.size:
        wanted.flat[np.flatnonzero(wanted)[far_out]] = False
        flux, variance = np.delete(flux, far_out), np.delete(variance, far_out)
    return Pixels(
        log_wavelength=np.log(spectrum.wavelength[wanted]),
        flux=flux,
        variance=variance,
        telluric=telluric_pixels(spectrum, selection.tellurics, selection.mask)[wanted],
        starts=np.r_[0, np.cumsum(np.count_nonzero(wanted, axis=1))],
        has_errors=spectrum.uncertainty is not None,
        berv=spectrum.berv,
        solution=_solution(spectrum),
    )


def masked_in_any_case(pixels: Pixels, selection: Selection) -> Array:
    """Mark the pixels that stay masked when the tellurics are learned: the user's, and the airglow's."""
    ranges = np.vstack([AIRGLOW, *(() if selection.mask is None else selection.mask)])
    return in_ranges(pixels, np.log(at_the_barycentre(ranges, pixels.berv)))


def in_ranges(pixels: Pixels, ends: Array) -> Array:
    """Mark the pixels in (ranges, 2) of ln(barycentric wavelength)."""
    marked = np.zeros(pixels.flux.size, bool)
    for order in map(pixels.order, range(pixels.starts.size - 1)):
        places = np.searchsorted(pixels.log_wavelength[order], ends, "right")
        for first, last in places[places[:, 1] > places[:, 0]]:
            marked[order][first:last] = True
    return marked


def _solution(spectrum: Spectrum) -> Array | None:
    if spectrum.berv is None or len(spectrum.flux) == 1:
        return None
    wavelength = spectrum.wavelength[:, evenly_spread(spectrum.flux.shape[1], _SOLUTION_COLUMNS)]
    return np.log(np.where(wavelength > 0, wavelength, np.nan)) - np.log1p(spectrum.berv / C)


def index_pixels(spectrum: Spectrum) -> Pixels:
    """Return the pixels about the lines of the activity indices, whatever is selected for the velocities.

    Nothing is dropped for being bright, since that may be an emission core.
    """
    wanted = np.zeros(spectrum.flux.shape, bool)
    bluest, reddest = np.fmin.reduce(spectrum.wavelength, axis=1), np.fmax.reduce(spectrum.wavelength, axis=1)
    for low, high in INDEX_REGIONS:
        for order in np.flatnonzero((bluest < high) & (reddest > low)):
            wanted[order] |= (spectrum.wavelength[order] > low) & (spectrum.wavelength[order] < high)
    near = wanted.any(axis=1)
    wanted[near] &= ~np.asarray(spectrum.mask)[near] & ~_gaps(spectrum.flux[near])
    wanted[np.count_nonzero(wanted, axis=1) < _MIN_ORDER] = False
    lengths = np.count_nonzero(wanted, axis=1)
    flux, sigma = spectrum.flux[wanted], spectrum.uncertainty
    return Pixels(
        log_wavelength=np.log(spectrum.wavelength[wanted]),
        flux=flux,
        variance=_variance_in_broad_lines(flux, lengths) if sigma is None else sigma[wanted] ** 2,
        telluric=np.zeros(flux.size, bool),
        starts=np.r_[0, np.cumsum(lengths)],
        has_errors=spectrum.uncertainty is not None,
    )


def _variance_in_broad_lines(flux: Array, lengths: Array) -> Array:
    """A broad line makes its whole block quieter, so the noise is measured in the root of the flux."""
    if not flux.size:
        return flux
    blocks = _blocks(lengths)
    level = _levels(flux, blocks)
    share = np.maximum(flux / level, _POISSON_RANGE[0])
    # This has the noise of the level everywhere: 2 sqrt(flux level), and its tangent below the range.
    stabilised = (flux + share * level) / np.sqrt(share)
    return _noise(stabilised, blocks, level) ** 2 * share


def signal_to_noise(spectrum: Spectrum) -> float:
    """Return the typical S/N per pixel, from the uncertainties or else from the flux's own scatter."""
    good = spectrum.good & ~_gaps(spectrum.flux)
    if np.count_nonzero(good) < _MIN_ORDER:
        return 0.0
    if spectrum.uncertainty is not None:
        some = np.flatnonzero(good)[::_SNR_STRIDE]
        return float(np.median(spectrum.flux.take(some) / spectrum.uncertainty.take(some)))
    flux = spectrum.flux[good]
    blocks = _blocks(np.array([flux.size]))
    noise = _noise(flux, blocks, _levels(flux, blocks))
    return float(np.median(flux[::_SNR_STRIDE] / noise[::_SNR_STRIDE]))


def _gaps(flux: Array) -> Array:
    """Mark runs of zeros, with which pipelines fill the space between detectors."""
    zero = flux == 0
    pairs = zero[:, 1:] & zero[:, :-1]
    run = np.zeros(flux.shape, bool)
    run[:, 1:] |= pairs
    run[:, :-1] |= pairs
    return run


class _Blocks(NamedTuple):
    """The orders cut into blocks of about equal length. Each array is (blocks,)."""

    starts: Array
    lengths: Array
    order: Array

    def samples(self, flux: Array) -> Array:
        """Return (blocks, samples): every second pixel, as resampling correlates the noise of neighbours.

        An order that is shorter than a block is gone through again until there are enough.
        """
        places = np.arange(0, min(_BLOCK, self.lengths.max()), 2)
        return flux[
            self.starts[:, None]
            + (places if self.lengths.min() >= _BLOCK else places % self.lengths[:, None])
        ]


def _blocks(order_lengths: Array) -> _Blocks:
    counts = np.maximum(order_lengths // _BLOCK, order_lengths > 0)
    order = np.repeat(np.arange(counts.size), counts)
    place = np.arange(order.size) - (np.cumsum(counts) - counts)[order]
    starts = (np.cumsum(order_lengths) - order_lengths)[order] + place * order_lengths[order] // counts[order]
    return _Blocks(starts, np.diff(np.r_[starts, order_lengths.sum()]), order)


def _levels(flux: Array, blocks: _Blocks) -> Array:
    """Return, for each pixel, the upper flux level of the block around it."""
    samples = np.sort(blocks.samples(flux))
    ninetieth_percentile = samples[:, int(0.9 * samples.shape[1])]
    # A saturated line can fill a block, so each block takes the highest level near it in its order.
    level, neighbours = np.maximum(ninetieth_percentile, 1e-100), np.diff(blocks.order) == 0
    level[1:] = np.maximum(level[1:], ninetieth_percentile[:-1] * neighbours)
    level[:-1] = np.maximum(level[:-1], ninetieth_percentile[1:] * neighbours)
    return np.repeat(level, blocks.lengths)


def _noise(flux: Array, blocks: _Blocks, level: Array) -> Array:
    """Return, for each pixel, its block's white noise. A fourth difference takes out most of the lines."""
    roughness = np.sort(np.abs(np.diff(blocks.samples(flux), n=4)))
    noise = roughness[:, roughness.shape[1] // 2] / FOURTH_DIFFERENCE
    return np.maximum(np.repeat(noise, blocks.lengths), _QUIETEST * level)
