"""The usable pixels of a spectrum, in the flat layout that the kernels take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._tellurics import read_mask, telluric_pixels

_BLOCK = 256
_MIN_ORDER = 24
# The median of |fourth difference| for unit white noise.
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5
_QUIETEST = 1e-5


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

    `variance` is a first estimate unless `has_errors`. Pixels marked `telluric` stay, with no say in any
    fit, so that the lines they touch can be dropped from every epoch.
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
        raise InputError("no usable pixels" + " in the wavelength range" * bool(selection.wavelength_range))
    flux = spectrum.flux[wanted]
    level, noise = _level_and_noise(flux, wanted.sum(axis=1))
    if spectrum.uncertainty is None:
        variance = noise**2 * np.clip(flux / level, 0.2, 2.0)
    else:
        noise = spectrum.uncertainty[wanted]
        variance = noise**2
    # Smaller spikes are clipped against the template; these would spoil the continuum fit before that.
    sound = (flux < 2 * level + 6 * noise) & (flux > -0.5 * level - 6 * noise)
    wanted[wanted] = sound
    return Pixels(
        np.log(spectrum.wavelength[wanted]),
        flux[sound],
        variance[sound],
        telluric_pixels(spectrum, selection.tellurics, selection.mask)[wanted],
        np.r_[0, np.cumsum(wanted.sum(axis=1))],
        spectrum.uncertainty is not None,
    )


def signal_to_noise(spectrum: Spectrum) -> float:
    """Return the typical S/N per pixel, from the uncertainties or else from the flux's own scatter."""
    good = spectrum.good & ~_gaps(spectrum.flux)
    flux = spectrum.flux[good]
    if flux.size < _MIN_ORDER:
        return 0.0
    if spectrum.uncertainty is not None:
        return float(np.median(flux[::7] / spectrum.uncertainty[good][::7]))
    return float(np.median(flux[::7] / _level_and_noise(flux, np.array([flux.size]))[1][::7]))


def _gaps(flux: Array) -> Array:
    """Mark runs of zeros, with which pipelines fill the space between detectors."""
    zero = flux == 0
    pairs = zero[:, 1:] & zero[:, :-1]
    run = np.zeros(flux.shape, bool)
    run[:, 1:] |= pairs
    run[:, :-1] |= pairs
    return run


def _level_and_noise(flux: Array, counts: Array) -> tuple[Array, Array]:
    """Return, for each pixel, the upper flux level and the white noise of the block around it."""
    levels, noises, sizes = [], [], []
    for row in np.split(flux, np.cumsum(counts)[:-1]):
        if row.size:
            size = row.size // max(row.size // _BLOCK, 1)
            blocks = row[: row.size // size * size].reshape(-1, size)
            high = np.sort(blocks[:, ::2])[:, int(0.45 * size)]
            # A saturated line can fill a block, so each block takes the highest level near it.
            padded = np.r_[high[0], high, high[-1]]
            levels.append(np.maximum(np.maximum(padded[:-2], padded[2:]), high))
            rough = np.sort(np.abs(np.diff(blocks[:, ::2], n=4)))
            noises.append(rough[:, rough.shape[1] // 2] / _FOURTH_DIFFERENCE)
            sizes.append(np.diff(np.r_[np.arange(len(blocks)) * size, row.size]))
    level = np.maximum(np.concatenate(levels), 1e-100)
    noise = np.maximum(np.concatenate(noises), _QUIETEST * level)
    return np.repeat(level, np.concatenate(sizes)), np.repeat(noise, np.concatenate(sizes))
