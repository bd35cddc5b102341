"""Continuum normalisation by a smooth upper envelope."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._preparation.spline import fit_spline

# In ln(wavelength). The knots are close enough to follow a blaze, and too far apart to dip into a line.
_KNOT_SPACING = 700_000.0 / C
# A block is wider than a slow rotator's line, so that most blocks reach the continuum somewhere.
_BLOCK = 50_000.0 / C
_LEAST_BLOCK_PIXELS = 16
# A block's top is this quantile of its flux: above the lines, but below the highest noise.
_TOP_QUANTILE = 0.9
# With fewer blocks a spline would follow the lines, so the continuum is a constant.
_LEAST_BLOCKS = 8
# Each round gives the blocks below the curve this weight, which lifts the curve onto the highest ones.
_ROUNDS, _WEIGHT_BELOW = 6, 0.1


def normalise(spectrum: Spectrum) -> Spectrum:
    """Divide each order by a smooth envelope through its highest stretches.

    The envelope follows the blaze if the flux has one. For an M dwarf it is the pseudo-continuum. An
    order that is normalised already is left as it is.

    Args:
        spectrum: One exposure, with its flux in any unit.

    Returns:
        A copy whose flux and uncertainty are in units of the continuum.

    Example:
        >>> import bayeshgrv as bh
        >>> echelle = bh.simulate.Spectrograph(orders=3, blaze=True)
        >>> star = bh.simulate.Star.random()
        >>> (spectrum,) = bh.simulate.observe(star, [2460000.5], 0.0, spectrograph=echelle)
        >>> flat = bh.spectra.normalise(spectrum)
    """
    continuum = np.full(spectrum.flux.shape, np.nan)
    for order, good in enumerate(spectrum.good & (spectrum.flux != 0)):
        if good.sum() > 1:
            log_wavelength = np.log(spectrum.wavelength[order, good])
            continuum[order, good] = envelope(log_wavelength, spectrum.flux[order, good])
    sigma = None if spectrum.uncertainty is None else spectrum.uncertainty / continuum
    return replace(spectrum, flux=spectrum.flux / continuum, uncertainty=sigma)


def envelope(log_wavelength: Array, flux: Array, least_spacing: float = 0.0) -> Array:
    """Return the continuum of one order; NaN if the order has no positive flux.

    Broad lines need knots that are at least `least_spacing` apart, in m/s.
    """
    pixel = _quantile(np.sort(np.diff(log_wavelength)), 0.5)
    block_size = int(np.clip(_BLOCK / pixel, min(_LEAST_BLOCK_PIXELS, flux.size), flux.size))
    tops = _block_tops(flux, block_size)
    lit = tops > 0
    if _is_normalised(tops):
        return np.ones(flux.size)
    if not lit.any():
        return np.full(flux.size, np.nan)
    if tops.size < _LEAST_BLOCKS:
        return np.full(flux.size, tops.max())
    # A block without light gets no weight, and a level that only keeps its logarithm finite.
    log_tops = np.log(np.where(lit, tops, 1e-3 * tops.max()))

    # Each block is one point. The order's two ends join them, without weight, to put the knots in place.
    centres = np.arange(tops.size) * block_size + block_size // 2
    pieces = max(round((log_wavelength[-1] - log_wavelength[0]) / max(_KNOT_SPACING, least_spacing / C)), 1)
    places, levels = log_wavelength[np.r_[0, centres, -1]], np.r_[0.0, log_tops, 0.0]
    block_weight = np.r_[0.0, lit, 0.0]
    for _ in range(_ROUNDS - 1):
        above = levels > fit_spline(places, levels, block_weight, pieces)
        block_weight[1:-1] = np.where(above[1:-1], 1.0, _WEIGHT_BELOW) * lit

    # The last fit is on the pixels, so that it is smooth on them.
    log_level, weight = np.zeros(flux.size), np.zeros(flux.size)
    log_level[centres], weight[centres] = log_tops, block_weight[1:-1]
    curve = fit_spline(log_wavelength, log_level, weight, pieces)
    # Past the last block the spline is unconstrained, so it is held within a factor e of the tops.
    return np.exp(np.clip(curve, log_tops.min() - 1, log_tops.max() + 1))


def _block_tops(flux: Array, block_size: int) -> Array:
    """Return the upper level of each whole block, after a three-pixel mean has tamed the noise."""
    padded = np.pad(flux, 1, mode="edge")
    smoothed = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    count = flux.size // block_size
    return _quantile(np.sort(smoothed[: count * block_size].reshape(count, block_size)), _TOP_QUANTILE)


def _is_normalised(tops: Array) -> bool:
    """Tell whether the higher blocks reach 1, none lies far above it, and most are not far below."""
    ordered = np.sort(tops)
    return bool(
        abs(_quantile(ordered, 0.75) - 1) < 0.04 and ordered[-1] < 1.15 and _quantile(ordered, 0.5) > 0.85
    )


def _quantile(ordered: Array, share: float) -> Array:
    """NumPy's quantile along a sorted last axis, without the overhead that would be most of the time."""
    below, fraction = divmod(share * (ordered.shape[-1] - 1), 1)
    low, high = ordered[..., int(below)], ordered[..., int(below) + (fraction > 0)]
    return low + fraction * (high - low)
