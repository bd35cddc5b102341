"""Joining echelle orders into one spectrum, as Holzer et al. (2021) do."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.spectra._continuum import normalise
from bayeshgrv.spectra._spectrum import Spectrum


def stitch(spectrum: Spectrum) -> Spectrum:
    """Normalise the orders and join them.

    In an overlap the redder order is resampled on the bluer one by a cubic spline, and the two are
    averaged with weights that fall linearly to each order's end. Resampling correlates neighbouring
    pixels, which is why `measure` works order by order unless it is asked to stitch.
    """
    if len(spectrum.flux) == 1:
        return spectrum
    flat = normalise(spectrum)
    ones = np.ones(flat.flux.shape)
    variance = ones if flat.uncertainty is None else flat.uncertainty**2
    layers = np.stack(
        [flat.wavelength, flat.flux, variance, ones if flat.telluric is None else flat.telluric]
    )
    orders = [layers[:, row, good] for row, good in enumerate(flat.good) if good.sum() > 3]
    orders.sort(key=lambda order: order[0, 0])
    pieces, current = [], orders[0]
    for following in orders[1:]:
        split = np.searchsorted(current[0], following[0, 0])
        pieces.append(current[:, :split])
        current = _joined(current[:, split:], following)
    wavelength, flux, variance, telluric = np.hstack([*pieces, current])
    return replace(
        flat,
        wavelength=wavelength,
        flux=flux,
        uncertainty=None if flat.uncertainty is None else np.sqrt(variance),
        telluric=None if flat.telluric is None else telluric,
        mask=None,
    )


def _joined(overlap: Array, red: Array) -> Array:
    """Blend the end of the bluer order with the redder one, and append what follows."""
    from scipy.interpolate import CubicSpline

    if overlap.shape[1] < 2:
        return red
    wavelength = overlap[0]
    share = (wavelength - wavelength[0]) / (wavelength[-1] - wavelength[0])
    steps = np.diff(red[0])
    nearest = np.clip(np.searchsorted(red[0], wavelength) - 1, 0, steps.size - 1)
    share[(steps[nearest] > 2.5 * np.median(steps)) | (wavelength > red[0, -1])] = 0
    flux = (1 - share) * overlap[1] + share * CubicSpline(red[0], red[1])(wavelength)
    variance = (1 - share) ** 2 * overlap[2] + share**2 * np.interp(wavelength, red[0], red[2])
    telluric = np.fmin(overlap[3], np.interp(wavelength, red[0], red[3]))
    rest = red[:, red[0] > wavelength[-1] + 0.5 * np.median(steps)]
    return np.hstack([np.stack([wavelength, flux, variance, telluric]), rest])
