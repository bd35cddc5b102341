"""Joining echelle orders into one spectrum, as Holzer et al. (2021) do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.spectra._preparation.continuum import normalise
from bayeshgrv.spectra._preparation.spectrum import Spectrum

# A step of more than this many pixels is a gap, across which nothing is resampled.
_GAP = 2.5


class _Piece(NamedTuple):
    """A stretch of normalised spectrum. Each array is (pixels,), and wavelengths are in Ångström."""

    wavelength: Array
    flux: Array
    variance: Array
    telluric: Array

    def part(self, pixels: slice | Array) -> "_Piece":
        return _Piece(*(values[pixels] for values in self))


def stitch(spectrum: Spectrum) -> Spectrum:
    """Normalise the orders and join them.

    In an overlap the redder order is resampled on the bluer one by a cubic spline, and the two are
    averaged with weights that fall linearly to each order's end. Resampling correlates neighbouring
    pixels, which is why `measure` works order by order unless it is asked to stitch.

    Args:
        spectrum: One exposure with several orders.

    Returns:
        The exposure as one order, in units of the continuum.

    Example:
        >>> import bayeshgrv as bh
        >>> echelle = bh.simulate.Spectrograph(orders=3, blaze=True)
        >>> star = bh.simulate.Star.random()
        >>> (spectrum,) = bh.simulate.observe(star, [2460000.5], 0.0, spectrograph=echelle)
        >>> len(bh.spectra.stitch(spectrum).flux)
        1
    """
    if len(spectrum.flux) == 1:
        return spectrum
    flat = normalise(spectrum)
    orders = sorted(_orders(flat), key=lambda order: order.wavelength[0])
    finished, current = [], orders[0]
    for redder in orders[1:]:
        overlap_start = np.searchsorted(current.wavelength, redder.wavelength[0])
        finished.append(current.part(slice(overlap_start)))
        current = _blended(current.part(slice(overlap_start, None)), redder)
    whole = _end_to_end([*finished, current])
    return replace(
        flat,
        wavelength=whole.wavelength,
        flux=whole.flux,
        uncertainty=None if flat.uncertainty is None else np.sqrt(whole.variance),
        telluric=None if flat.telluric is None else whole.telluric,
        mask=None,
    )


def _orders(flat: Spectrum) -> list[_Piece]:
    """Return the good pixels of each order that has enough for a cubic spline."""
    ones = np.ones(flat.flux.shape)
    variance = ones if flat.uncertainty is None else flat.uncertainty**2
    telluric = ones if flat.telluric is None else flat.telluric
    return [
        _Piece(flat.wavelength[order], flat.flux[order], variance[order], telluric[order]).part(good)
        for order, good in enumerate(flat.good)
        if good.sum() > 3
    ]


def _end_to_end(pieces: list[_Piece]) -> _Piece:
    return _Piece(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


def _blended(overlap: _Piece, red: _Piece) -> _Piece:
    """Blend the end of the bluer order with the redder one, and append what follows."""
    from scipy.interpolate import CubicSpline

    wavelength = overlap.wavelength
    if wavelength.size < 2:
        return red
    red_steps = np.diff(red.wavelength)
    red_pixel = np.median(red_steps)
    step_here = red_steps[np.clip(np.searchsorted(red.wavelength, wavelength) - 1, 0, red_steps.size - 1)]
    red_share = (wavelength - wavelength[0]) / (wavelength[-1] - wavelength[0])
    red_share[(step_here > _GAP * red_pixel) | (wavelength > red.wavelength[-1])] = 0

    red_flux = CubicSpline(red.wavelength, red.flux)(wavelength)
    red_variance = np.interp(wavelength, red.wavelength, red.variance)
    blend = _Piece(
        wavelength=wavelength,
        flux=(1 - red_share) * overlap.flux + red_share * red_flux,
        variance=(1 - red_share) ** 2 * overlap.variance + red_share**2 * red_variance,
        telluric=np.fmin(overlap.telluric, np.interp(wavelength, red.wavelength, red.telluric)),
    )
    return _end_to_end([blend, red.part(red.wavelength > wavelength[-1] + 0.5 * red_pixel)])
