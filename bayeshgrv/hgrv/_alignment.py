"""A first velocity for a spectrum, good to a small part of a line's width, by cross-correlation."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._design import Design, running_mean
from bayeshgrv.hgrv._lookup import CONTRAST, FLUX
from bayeshgrv.hgrv._template import OVERSAMPLING
from bayeshgrv.spectra._pixels import Pixels

LARGEST_SHIFT = 300_000.0
_STRETCH, _STRETCHES, _BACKGROUND = 2048, 6, 50
# Of peaks this nearly equal the smallest shift wins, since evenly spaced lines give several.
_RIVAL = 0.9


@dataclass(frozen=True, eq=False)
class Stretch:
    """A piece of the template, one point to a pixel, ready for correlation."""

    order: int
    log_wavelength: Array
    transform: Array


def choose_stretches(design: Design) -> list[Stretch]:
    """Pick a few line-rich pieces, spread over the spectrum."""
    pieces = []
    for order, points in design.grid.orders():
        every = np.arange(points.start, points.stop, OVERSAMPLING)
        for piece in np.array_split(every, -(-every.size // _STRETCH)):
            contrast = design.table[piece, CONTRAST] * np.isfinite(design.table[piece, FLUX])
            # Lines persist from pixel to pixel, and noise does not.
            power = contrast[3:] @ contrast[:-3]
            noise = np.sum(np.diff(np.nan_to_num(design.table[piece, FLUX], nan=1.0), n=3) ** 2) / 20
            if power > 0:
                pieces.append((power / (noise + 0.01 * power), order, piece, contrast))
    groups = np.array_split(np.arange(len(pieces)), min(_STRETCHES, len(pieces))) if pieces else []
    chosen = [max((pieces[i] for i in group), key=lambda piece: piece[0]) for group in groups]
    return [
        Stretch(
            order, design.grid.log_wavelength(piece, order), np.conj(np.fft.rfft(contrast, _length(piece)))
        )
        for _, order, piece, contrast in chosen
    ]


def coarse_shift(pixels: Pixels, stretches: list[Stretch]) -> float:
    """Return c times the shift in ln(wavelength) at which the spectrum best matches the template."""
    if not stretches:
        return 0.0
    steps = [C * (stretch.log_wavelength[1] - stretch.log_wavelength[0]) for stretch in stretches]
    reach = max(min(int(LARGEST_SHIFT / steps[0]), stretches[0].log_wavelength.size // 3), 2)
    shifts = steps[0] * np.arange(-reach, reach + 1)
    total = np.zeros(shifts.size)
    for stretch, step in zip(stretches, steps, strict=True):
        order, length = pixels.order(stretch.order), _length(stretch.log_wavelength)
        if order.stop > order.start:
            flux = np.interp(stretch.log_wavelength, pixels.log_wavelength[order], pixels.flux[order])
            level = running_mean(flux, _BACKGROUND) / running_mean(np.ones(flux.size), _BACKGROUND)
            contrast = np.clip(flux / np.where(level > 0, level, np.inf) - 1, -1, 0.5)
            product = np.fft.irfft(np.fft.rfft(contrast, length) * stretch.transform, length)
            total += np.interp(shifts / step, np.arange(length) - length // 2, np.roll(product, length // 2))
    inner = total[1:-1]
    peaks = 1 + np.flatnonzero((inner > total[:-2]) & (inner >= total[2:]) & (inner >= _RIVAL * inner.max()))
    if not peaks.size:
        return 0.0
    best = peaks[np.argmin(np.abs(shifts[peaks]))]
    before, peak, after = total[best - 1 : best + 2]
    return float(shifts[best] + steps[0] * (before - after) / (2 * (before - 2 * peak + after)))


def _length(piece: Array) -> int:
    return 1 << int(1.4 * piece.size).bit_length()
