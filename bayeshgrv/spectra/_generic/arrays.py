"""The pixels of plain layouts: 1-D images on an axis, or tables of wavelength and flux; an order in each."""

import re
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers import common

_WAVELENGTHS = (
    "wavelength",
    "wave",
    "lambda",
    "wave_vac",
    "wavelength_vac",
    "wave_air",
    "wavelength_air",
    "awav",
)
_ERRORS = ("uncertainty", "error", "err", "sigma", "flux_err", "flux_error", "noise")
_ERROR_HDU = re.compile(rf"({'|'.join(_ERRORS)})[-_ ]?\d*")
_OTHER_HDU = re.compile(r".*(var|qual|mask|dq|sky|blaze|cont|tell|wave|snr|back|bkg|arc|flat|cal).*")
# An HDU that shares more than this of its range with an earlier one is another quantity. So is one whose
# axis starts over this factor from the first's, as one in pixels or in velocity does.
_SAME_RANGE, _MOST_RATIO = 0.95, 8.0

_Span = tuple[float, float]


class Orders(NamedTuple):
    """(orders, pixels) arrays, the first HDU that they came from, and its column of wavelengths."""

    wavelength: Array
    flux: Array
    uncertainty: Array | None
    hdu: Any
    column: str = ""


def has_orders(hdus: Any) -> bool:
    """Tell whether `read_orders` would find any."""
    return any(_is_spectrum_table(hdu) or _is_spectrum_image(hdu) for hdu in hdus)


def read_orders(hdus: Any) -> Orders:
    """Read the tables of wavelength and flux, or else the 1-D images."""
    tables = [hdu for hdu in hdus if _is_spectrum_table(hdu)]
    common.require_few_pixels(tables)
    pieces = [piece for table in tables for piece in _from_table(table)] if tables else _from_images(hdus)
    orders: list[Orders] = []
    spans: list[_Span] = []
    for piece in pieces:
        span = _span(piece)
        if not orders or piece.hdu is orders[0].hdu or _is_a_further_order(span, spans):
            orders.append(piece)
            spans.append(span)
    errors = [order.uncertainty for order in orders if order.uncertainty is not None]
    return orders[0]._replace(
        wavelength=common.padded([order.wavelength for order in orders]),
        flux=common.padded([order.flux for order in orders]),
        uncertainty=common.errors_if_any(common.padded(errors)) if len(errors) == len(orders) else None,
    )


def _is_spectrum_table(hdu: Any) -> bool:
    names = common.columns(hdu)
    return "flux" in names and bool(names & set(_WAVELENGTHS))


def _is_spectrum_image(hdu: Any) -> bool:
    return len(common.shape(hdu)) == 1 and "CRVAL1" in hdu.header


def _is_a_further_order(span: _Span, spans: list[_Span]) -> bool:
    start, end = span
    if not spans[0][0] / _MOST_RATIO < start < spans[0][0] * _MOST_RATIO:
        return False
    return not any(
        min(end, last) - max(start, first) > _SAME_RANGE * min(end - start, last - first)
        for first, last in spans
    )


def _span(order: Orders) -> _Span:
    defined = order.wavelength[order.wavelength > 0]
    return (float(defined.min()), float(defined.max())) if defined.size else (np.nan, np.nan)


def _from_table(table: Any) -> list[Orders]:
    """Its orders are its rows, if their cells are arrays that overlap, or are told apart by a column."""
    names = common.columns(table)
    axis = next(name for name in _WAVELENGTHS if name in names)
    error = next((name for name in _ERRORS if name in names), None)
    wavelength, flux, *sigma = (
        np.array(table.data[name], dtype=float) for name in (axis, "flux", error) if name
    )
    if not flux.size or wavelength.shape != flux.shape:
        raise InputError("The table's wavelengths and fluxes are empty or differ in number.")
    steps = np.diff(wavelength.ravel())
    parts: list[Any] = [...]
    if (steps < 0).any() and (steps > 0).any():
        if wavelength.ndim > 1:
            parts = list(range(len(wavelength)))
        elif "order" in names:
            parts = [table.data["order"] == label for label in np.unique(table.data["order"])]
    return [
        Orders(
            wavelength[part].ravel(),
            flux[part].ravel(),
            sigma[0][part].ravel() if sigma else None,
            table,
            axis,
        )
        for part in parts
    ]


def _from_images(hdus: Any) -> list[Orders]:
    """The k-th HDU of errors belongs to the k-th order."""
    errors = [hdu for hdu in hdus[1:] if _ERROR_HDU.fullmatch(hdu.name.lower())]
    images = [hdu for hdu in hdus if _is_spectrum_image(hdu) and hdu not in errors]
    if not images:
        raise common.NotASpectrumError("the errors of a spectrum alone")
    first, *later = images
    images = [
        first,
        *(hdu for hdu in later if hdu.name == first.name or not _OTHER_HDU.match(hdu.name.lower())),
    ]
    common.require_few_pixels(images)
    orders = []
    for index, hdu in enumerate(images):
        flux = np.array(hdu.data, dtype=float)
        has_errors = index < len(errors) and common.shape(errors[index]) == flux.shape
        sigma = np.array(errors[index].data, dtype=float) if has_errors else None
        orders.append(Orders(_axis(hdu.header, flux.size), flux, sigma, hdu))
    return orders


def _axis(header: Any, size: int) -> Array:
    wavelength = common.linear_wavelengths(header, size)
    if common.optional(header, "DC-FLAG") == 1:
        return 10**wavelength
    if common.text(header, "CTYPE1").upper().endswith("-LOG"):
        reference = common.number(header, "CRVAL1")
        return reference * np.exp(wavelength / reference - 1)
    return wavelength
