"""IRAF's multispec images, as TRES writes them: an order in each row, its wavelengths in the WAT2 cards."""

import re
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Clock, Frame, Medium, StoredSpectrum, by_format, usually
from bayeshgrv.spectra._headers.other_files import refuse_calibration
from bayeshgrv.spectra._headers.sky import SITES
from bayeshgrv.spectra._headers.usual_cards import target_name, usual_facts

# The characters in a card's value. Blanks at its end count, though FITS drops them.
_CARD_LENGTH = 68
_LINEAR, _LOGARITHMIC, _FUNCTIONS = 0, 1, 2
_CHEBYSHEV, _LEGENDRE, _CUBIC_SPLINE, _LINEAR_SPLINE, _BY_PIXEL = 1, 2, 3, 4, 5


def recognises(hdus: Any) -> bool:
    """Match IRAF's name for the axis."""
    return common.text(hdus[0].header, "CTYPE1").upper() == "MULTISPE"


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the first band, and the band of errors if there is one."""
    header = hdus[0].header
    refuse_calibration(header)
    data = common.image(hdus, 0)
    bands = data.reshape(-1, *np.atleast_2d(data).shape[-2:])
    names = [common.text(header, f"BANDID{band + 1}").lower() for band in range(len(bands))]
    sigma = next((bands[band] for band, name in enumerate(names) if name.startswith("sigma")), None)
    orders = _descriptions(header, len(bands[0]))
    # An image that was cut from a larger one counts its pixels from that one's edge.
    offset, scale = common.optional(header, "LTV1") or 0.0, common.optional(header, "LTM1_1") or 1.0
    pixels = (np.arange(1.0, bands.shape[-1] + 1) - offset) / scale
    stored = StoredSpectrum(
        wavelength=np.array([_wavelengths(order, pixels) for order in orders]),
        flux=bands[0],
        uncertainty=common.errors_if_any(sigma),
        facts=usual_facts(header).or_else(medium=usually(Medium.AIR)),
        instrument=common.text(header, "INSTRUME") or "spectrograph",
        star=target_name(header),
    )
    if common.text(header, "DETECTOR").lower() != "tres":
        return stored
    was_shifted = "DOPCOR" in header or any(order[6] for order in orders)
    return _of_tres(stored, header, was_shifted)


def _of_tres(stored: StoredSpectrum, header: Any, was_shifted: bool) -> StoredSpectrum:
    """The pipeline leaves the observatory's frame, but IRAF may have shifted the wavelengths to any other."""
    bjd, facts = common.numeric_fact(header, "WS_BJD"), stored.facts
    facts = replace(
        facts.or_else(frame=None if was_shifted else by_format(Frame.OBSERVATORY)),
        time=common.dated(bjd, Clock.BJD_UTC) if bjd else facts.time,
        site=by_format(SITES["Mount Hopkins"]),
    )
    return replace(stored, facts=facts, instrument="TRES", resolution=44_000.0)


def _descriptions(header: Any, orders: int) -> list[list[float]]:
    """Return the numbers of each order's `specN` string."""
    keys = takewhile(header.__contains__, (f"WAT2_{number:03d}" for number in count(1)))
    whole = "".join(str(header[key]).ljust(_CARD_LENGTH) for key in keys)
    by_order = {int(number): words for number, words in re.findall(r'spec(\d+) *= *"([^"]*)"', whole)}
    if lacking := [order for order in range(1, orders + 1) if order not in by_order]:
        raise InputError(f"The WAT2 cards do not give the wavelengths of order {lacking[0]}.")
    return [
        [float(word) for word in by_order[n].upper().replace("D", "E").split()] for n in range(1, orders + 1)
    ]


def _wavelengths(description: list[float], pixels: Array) -> Array:
    """The fields: aperture, beam, type, first wavelength, step, pixels, Doppler z, 2 limits, functions."""
    kind, first, step, _, doppler = description[2:7]
    if kind == _LINEAR:
        wavelength = first + step * (pixels - 1)
    elif kind == _LOGARITHMIC:
        wavelength = 10 ** (first + step * (pixels - 1))
    elif kind == _FUNCTIONS:
        wavelength, functions = np.zeros(pixels.size), description[9:]
        while functions:
            weight, offset, *rest = functions
            values, functions = _function(rest, pixels)
            wavelength += weight * (offset + values)
    else:
        raise InputError("The orders have no wavelength calibration (their dispersion type is -1).")
    return wavelength / (1 + doppler)


def _function(fields: list[float], pixels: Array) -> tuple[Array, list[float]]:
    """Return one dispersion function on the pixels, and the fields that follow it."""
    kind, size = fields[0], int(fields[1])
    if kind == _BY_PIXEL:
        return np.interp(pixels, np.arange(1, size + 1), fields[2 : 2 + size]), fields[2 + size :]
    lengths = {_CHEBYSHEV: size, _LEGENDRE: size, _CUBIC_SPLINE: size + 3, _LINEAR_SPLINE: size + 1}
    if kind not in lengths:
        raise InputError(f"IRAF's dispersion function of type {kind:g} is not read. Resample with dispcor.")
    low, high, *rest = fields[2:]
    coefficients, later = rest[: lengths[int(kind)]], rest[lengths[int(kind)] :]
    if len(coefficients) < lengths[int(kind)] or not high > low:
        raise InputError("A dispersion function in the WAT2 cards is cut short.")
    along = (pixels - low) / (high - low)
    if kind in (_CHEBYSHEV, _LEGENDRE):
        series = chebyshev.chebval if kind == _CHEBYSHEV else legendre.legval
        return series(2 * along - 1, coefficients), later

    from scipy.interpolate import BSpline

    # IRAF's cubic basis functions add up to 6.
    degree, norm = (3, 6.0) if kind == _CUBIC_SPLINE else (1, 1.0)
    knots = np.arange(-degree, size + degree + 1.0)
    return norm * BSpline(knots, coefficients, degree)(along * size), later
