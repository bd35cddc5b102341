"""Continuum normalisation by a smooth upper envelope."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._spline import fit_splines

_KNOT_SPACING = 700_000.0 / C
_BLOCK = 50_000.0 / C
_ROUNDS = 6


def normalise(spectrum: Spectrum) -> Spectrum:
    """Divide each order by a smooth envelope through its highest stretches.

    The envelope follows the blaze if the flux has one. For an M dwarf it is the pseudo-continuum. An
    order that is normalised already is left as it is.
    """
    continuum = np.full(spectrum.flux.shape, np.nan)
    for order, good in enumerate(spectrum.good & (spectrum.flux != 0)):
        if good.sum() > 1:
            position = np.log(spectrum.wavelength[order, good])
            continuum[order, good] = envelope(position, spectrum.flux[order, good])
    sigma = None if spectrum.uncertainty is None else spectrum.uncertainty / continuum
    return replace(spectrum, flux=spectrum.flux / continuum, uncertainty=sigma)


def envelope(log_wavelength: Array, flux: Array) -> Array:
    """Return the continuum of one order; NaN if the order has no positive flux."""
    step = np.median(np.diff(log_wavelength))
    size = int(np.clip(_BLOCK / step, min(16, flux.size), flux.size))
    count = flux.size // size
    blocks = np.pad(flux, 1, mode="edge")
    blocks = ((blocks[:-2] + blocks[1:-1] + blocks[2:]) / 3)[: count * size].reshape(count, size)
    tops = np.quantile(blocks, 0.9, axis=1)
    if abs(np.quantile(tops, 0.75) - 1) < 0.04 and tops.max() < 1.15 and np.median(tops) > 0.85:
        return np.ones(flux.size)
    if not (tops > 0).any():
        return np.full(flux.size, np.nan)
    if count < 8:
        return np.full(flux.size, tops.max())
    # The spline is fitted on the pixels, so that it is smooth on them, with one point of weight per block.
    centres = np.arange(count) * size + size // 2
    level, weight = np.zeros(flux.size), np.zeros(flux.size)
    level[centres] = np.log(np.maximum(tops, 1e-3 * tops.max() * (tops <= 0)))
    weight[centres] = tops > 0
    for _ in range(_ROUNDS):
        curve = fit_splines(log_wavelength, level, weight, np.array([0, flux.size]), _KNOT_SPACING)
        weight[centres] = np.where(level[centres] > curve[centres], 1.0, 0.1) * (tops > 0)
    return np.exp(np.clip(curve, level[centres].min() - 1, level[centres].max() + 1))
