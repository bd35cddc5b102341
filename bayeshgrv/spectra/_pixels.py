"""The usable pixels of a spectrum, in the flat layout that the kernels take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._tellurics import read_mask, telluric_pixels

# In pixels: enough for a steady median, and short beside the blaze.
_BLOCK = 256
# An order with fewer pixels cannot hold a line with continuum on both sides.
_MIN_ORDER = 24
# The median of |fourth difference| for unit white noise.
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5
# The least noise, as a share of the flux, so that a noise-free simulation has finite weights.
_QUIETEST = 1e-5
# Photon noise goes as the flux, within these shares of the block's level: a line's core has read noise too.
_POISSON_RANGE = (0.2, 2.0)
# One pixel in so many is plenty for a median S/N.
_SNR_STRIDE = 7


@dataclass(frozen=True)
class Selection:
    """Which pixels the user wants."""

    wavelength_range: tuple[float, float] | None = None
    tellurics: bool = True
    mask: Array | None = None


def make_selection(wavelength_range: Any, tellurics: bool, mask: Any) -> Selection:
    """Check a user's choice of pixels."""
    span = None
    if wavelength_range is not None:
        ends = [as_array(end, "AA", "wavelength_range") for end in wavelength_range]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise InputError("The wavelength range must be a start and a larger end, in Ångström.")
        span = (float(ends[0]), float(ends[1]))
    return Selection(span, tellurics, None if mask is None else read_mask(mask))


@dataclass(frozen=True)
class Pixels:
    """Good pixels, order after order; order k is `starts[k]:starts[k + 1]`.

    Attributes:
        log_wavelength: (pixels,): ln of vacuum Ångström, barycentric.
        flux: (pixels,), in the file's unit.
        variance: (pixels,), in that unit squared. It is only a first estimate unless `has_errors`.
        telluric: (pixels,): True where the atmosphere or the user's mask touches. Such pixels stay, with no
            say in any fit, so that the lines they touch can be dropped from every epoch.
        starts: (orders + 1,): the first pixel of each order, and then the number of pixels.
        has_errors: Whether the pipeline stated its uncertainties.
    """

    log_wavelength: Array
    flux: Array
    variance: Array
    telluric: Array
    starts: Array
    has_errors: bool

    def order(self, index: int) -> slice:
        """Return where one order lies in the flat arrays."""
        return slice(self.starts[index], self.starts[index + 1])


def select_pixels(spectrum: Spectrum, selection: Selection) -> Pixels:
    """Drop masked pixels, detector gaps, gross spikes and what lies outside the wavelength range."""
    wanted = spectrum.good & ~_gaps(spectrum.flux)
    if selection.wavelength_range is not None:
        low, high = selection.wavelength_range
        wanted &= (spectrum.wavelength >= low) & (spectrum.wavelength <= high)
    wanted &= wanted.sum(axis=1, keepdims=True) >= _MIN_ORDER
    if not wanted.any():
        where = " in the wavelength range" if selection.wavelength_range else ""
        raise InputError(f"no usable pixels{where}")
    flux = spectrum.flux[wanted]
    level, noise = _level_and_noise(flux, wanted.sum(axis=1))
    if spectrum.uncertainty is None:
        variance = noise**2 * np.clip(flux / level, *_POISSON_RANGE)
    else:
        noise = spectrum.uncertainty[wanted]
        variance = noise**2
    # Smaller spikes are clipped against the template; these would spoil the continuum fit before that.
    sound = (flux < 2 * level + 6 * noise) & (flux > -0.5 * level - 6 * noise)
    wanted[wanted] = sound
    return Pixels(
        log_wavelength=np.log(spectrum.wavelength[wanted]),
        flux=flux[sound],
        variance=variance[sound],
        telluric=telluric_pixels(spectrum, selection.tellurics, selection.mask)[wanted],
        starts=np.r_[0, np.cumsum(wanted.sum(axis=1))],
        has_errors=spectrum.uncertainty is not None,
    )


def signal_to_noise(spectrum: Spectrum) -> float:
    """Return the typical S/N per pixel, from the uncertainties or else from the flux's own scatter."""
    good = spectrum.good & ~_gaps(spectrum.flux)
    flux = spectrum.flux[good]
    if flux.size < _MIN_ORDER:
        return 0.0
    if spectrum.uncertainty is None:
        _, noise = _level_and_noise(flux, np.array([flux.size]))
    else:
        noise = spectrum.uncertainty[good]
    return float(np.median(flux[::_SNR_STRIDE] / noise[::_SNR_STRIDE]))


def _gaps(flux: Array) -> Array:
    """Mark runs of zeros, with which pipelines fill the space between detectors."""
    zero = flux == 0
    pairs = zero[:, 1:] & zero[:, :-1]
    run = np.zeros(flux.shape, bool)
    run[:, 1:] |= pairs
    run[:, :-1] |= pairs
    return run


def _level_and_noise(flux: Array, order_lengths: Array) -> tuple[Array, Array]:
    """Return, for each pixel, the upper flux level and the white noise of the block around it."""
    levels, noises, block_lengths = [], [], []
    for order in np.split(flux, np.cumsum(order_lengths)[:-1]):
        if not order.size:
            continue
        size = order.size // max(order.size // _BLOCK, 1)
        count = order.size // size
        # Every second pixel is taken, as resampling correlates the noise of neighbours.
        blocks = order[: count * size].reshape(count, size)[:, ::2]

        ninetieth_percentile = np.sort(blocks)[:, int(0.45 * size)]
        # A saturated line can fill a block, so each block takes the highest level near it.
        padded = np.r_[ninetieth_percentile[0], ninetieth_percentile, ninetieth_percentile[-1]]
        levels.append(np.maximum(np.maximum(padded[:-2], padded[2:]), ninetieth_percentile))

        # A fourth difference takes out most of the lines and leaves the noise.
        roughness = np.sort(np.abs(np.diff(blocks, n=4)))
        noises.append(roughness[:, roughness.shape[1] // 2] / _FOURTH_DIFFERENCE)
        block_lengths.append(np.diff(np.r_[np.arange(count) * size, order.size]))
    level = np.maximum(np.concatenate(levels), 1e-100)
    noise = np.maximum(np.concatenate(noises), _QUIETEST * level)
    repeats = np.concatenate(block_lengths)
    return np.repeat(level, repeats), np.repeat(noise, repeats)
