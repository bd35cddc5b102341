"""The width of the star's lines, from the detail that two spectra have in common.

A filter of sigma s passes the detail of about that size, whose variance is E(s). Gaussian lines of sigma w
hold most of their information on the velocity, E(s) / s^2, at s = 0.82 w. Fixed-pattern noise and weak
tellurics make peaks of information too, and often higher ones, but have little variance. So the star's peak
is the narrowest that has much. Taking the product of two spectra leaves the noise out, however it is
correlated.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import local_maxima, vertex
from bayeshgrv._core.units import Array, C, evenly_spread
from bayeshgrv.spectra import Pixels, fit_spline

# So many stretches of at most so many pixels, spread over the spectrum, stand for all of it.
_STRETCHES, _STRETCH_PIXELS, _LEAST_PIXELS = 15, 4096, 24
# This share of the stretches, those with most detail, is left out: they hold Balmer or interstellar lines.
_TRIMMED = 0.2
# The filters' sigmas rise by this factor, from under a pixel to the widest in m/s, or a twelfth of a stretch.
_FINEST_IN_PIXELS, _FILTER_STEP, _WIDEST_FILTER, _FILTERS_IN_A_STRETCH = 0.7, 1.2, 120_000.0, 12
# In radians to a sigma: beyond this a filter passes less than a millionth.
_FILTER_REACH = 4.6
# The sigma of the filter at which Gaussian lines peak, over theirs: sqrt(2 / 3).
_PEAK_OVER_WIDTH = 0.816
# A peak is the star's if its rms is above that of any weak tellurics, or half of the highest peak's.
_SURELY_STELLAR, _SHARE_OF_HIGHEST = 0.005, 0.5
# So is a weaker one, at a sigma above this in m/s and above this many pixels.
_WIDER_THAN_TELLURICS, _WIDER_THAN_PATTERN = 12_000.0, 3.0
# In sigmas. The best of a thousand lags reaches four by chance.
_CHANCE = 5.0


class _EvenStretch(NamedTuple):
    """A part of one order, from its first ln(wavelength), with evenly spaced points."""

    order: int
    start: float
    points: int


def line_width(spectra: Sequence[Pixels]) -> float:
    """Return the sigma in m/s of the lines in some bright spectra of one star; 0 if they show none.

    Each pair of them votes, so that one spectrum of another star changes nothing.
    """
    if not spectra:
        return 0.0
    first = spectra[0]
    step = first.typical_width
    stretches = _stretches(first, step)
    if not stretches:
        return 0.0
    longest = max(stretch.points for stretch in stretches)
    length = 1 << longest.bit_length() if longest & (longest - 1) else longest
    transforms = [np.fft.rfft([_detail(one, s, step, length) for s in stretches]) for one in spectra]
    widest = min(_WIDEST_FILTER / (C * step), longest / _FILTERS_IN_A_STRETCH)
    sigmas = np.exp(np.arange(np.log(_FINEST_IN_PIXELS), np.log(widest), np.log(_FILTER_STEP)))

    pairs = list(pairwise(transforms)) or [(transforms[0], transforms[0])]
    points = np.array([stretch.points for stretch in stretches])
    peaks = [
        _stellar_peak(C * step * sigmas, _shared_variance(a, b, sigmas, points), C * step) for a, b in pairs
    ]
    found = [peak for peak in peaks if peak > 0]
    return float(np.median(found)) / _PEAK_OVER_WIDTH if found else 0.0


def _stretches(pixels: Pixels, step: float) -> list[_EvenStretch]:
    """Choose evenly among the stretches that are mostly there and free of tellurics."""
    candidates, clear_pixels = [], []
    for order in range(pixels.starts.size - 1):
        in_order = pixels.order(order)
        clear = pixels.log_wavelength[in_order][~pixels.telluric[in_order]]
        points = int((clear[-1] - clear[0]) / step) if clear.size else 0
        if points < _LEAST_PIXELS:
            continue
        size = min(points, _STRETCH_PIXELS)
        starts = clear[0] + step * np.linspace(0, points - size, round(points / size))
        candidates += [_EvenStretch(order, start, size) for start in starts]
        clear_pixels += list(np.searchsorted(clear, starts + size * step) - np.searchsorted(clear, starts))
    if not candidates:
        return []
    usable = np.flatnonzero(np.array(clear_pixels) >= 0.6 * max(clear_pixels))
    chosen = evenly_spread(usable.size, _STRETCHES)
    return [candidates[index] for index in usable[chosen]]


def _detail(pixels: Pixels, stretch: _EvenStretch, step: float, length: int) -> Array:
    """Return a stretch over its trend, less 1, fading at its ends and padded with zeros to `length`."""
    detail, in_order = np.zeros(length), pixels.order(stretch.order)
    clear = ~pixels.telluric[in_order]
    if np.count_nonzero(clear) < _LEAST_PIXELS:
        return detail
    wanted = stretch.start + step * np.arange(stretch.points)
    flux = np.interp(
        wanted, pixels.log_wavelength[in_order][clear], _without_spikes(pixels.flux[in_order][clear])
    )
    along = np.linspace(-1, 1, stretch.points)
    trend = fit_spline(along, flux, np.ones(flux.size), 1)
    # Where the trend is far below its mean there is too little light to divide by.
    relative = (flux - trend) / np.maximum(trend, 0.2 * max(trend.mean(), 1e-300))
    fade = np.sin(np.pi / 2 * np.minimum(5 * (1 - np.abs(along)), 1)) ** 2
    detail[: stretch.points] = np.clip(relative, -1, 1) * fade
    return detail


def _without_spikes(flux: Array) -> Array:
    """Take out dead pixels, and cosmic rays of up to two. At some lag those of two spectra would meet."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(flux, 2, mode="reflect"), 5)
    return np.minimum(np.sort(around[:, 1:4])[:, 1], np.sort(around)[:, 2])


def _shared_variance(first: Array, second: Array, sigmas: Array, points: Array) -> Array:
    """Return E at each filter's sigma in pixels, less what chance gives.

    The transforms are (stretches, frequencies). The star may have moved between the two spectra, so each
    filter takes the lag at which they agree best.
    """
    length = 2 * (first.shape[1] - 1)
    frequency = 2 * np.pi * np.fft.rfftfreq(length)
    cross = 2 * first * np.conj(second) / (length * points[:, None])
    total, kept = cross.sum(axis=0), len(cross) - int(_TRIMMED * len(cross))
    variances = []
    for sigma in sigmas:
        passed = slice(np.searchsorted(frequency, _FILTER_REACH / sigma))
        # The square of a Gaussian's second derivative, which a blaze does not pass.
        response = (sigma * frequency[passed]) ** 4 * np.exp(-((sigma * frequency[passed]) ** 2))
        lag = np.argmax(np.fft.irfft(response * total[passed], length))
        # (stretches, frequencies): what the spectra share is real, and chance has any phase.
        aligned = response * np.exp(1j * lag * frequency[passed]) * cross[:, passed]
        variance = np.sort(aligned.real.sum(axis=1))[:kept].mean()
        # Padding makes neighbouring frequencies depend on each other.
        error = np.sqrt(np.sum(aligned.imag**2, axis=1) @ (length / points)) / len(cross)
        variances.append(max(variance - _CHANCE * error, 0.0))
    return np.array(variances)


def _stellar_peak(sigmas: Array, variance: Array, pixel: float) -> float:
    """Return the filter's sigma in m/s at the star's peak of information; 0 if there is none."""
    information = variance / sigmas**2
    peaks = np.array([peak for peak in local_maxima(information) if information[peak] > 0], int)
    if not peaks.size:
        return 0.0
    rms = np.sqrt(variance[peaks])
    is_strong = rms >= min(_SURELY_STELLAR, _SHARE_OF_HIGHEST * rms.max())
    is_wide = sigmas[peaks] > max(_WIDER_THAN_TELLURICS, _WIDER_THAN_PATTERN * pixel)
    best = peaks[np.argmax(is_strong | is_wide)]
    if not 0 < best < sigmas.size - 1:
        return float(sigmas[best])
    return float(sigmas[best] * _FILTER_STEP ** vertex(*information[best - 1 : best + 2]))
