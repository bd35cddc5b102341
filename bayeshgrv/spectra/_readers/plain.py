"""Any one-dimensional spectrum: an image with a wavelength axis, or a table of wavelength and flux."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, Array
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._spectrum import Spectrum, air_to_vacuum

_WAVELENGTHS = ("wavelength", "wave", "lambda")
_ERRORS = ("uncertainty", "error", "err", "sigma", "flux_err", "flux_error")
_UNITS = {"nm": 10.0, "um": 1e4, "micron": 1e4, "m": 1e10}
_OPTICAL_AND_INFRARED = (900.0, 60_000.0)


def recognises(hdus: Any) -> bool:
    """Match a 1-D image with CRVAL1, or a table with wavelength and flux columns."""
    return _table(hdus) is not None or (hdus[0].header.get("NAXIS") == 1 and "CRVAL1" in hdus[0].header)


def read(hdus: Any, path: Path) -> Spectrum:
    """Read the spectrum, taking it as vacuum and barycentric unless the header says otherwise."""
    header, table = hdus[0].header, _table(hdus)
    wavelength, flux, sigma, unit = _from_image(hdus) if table is None else _from_table(table)
    scaled = wavelength * _UNITS.get(unit.lower(), 1.0)
    # Some writers state nm above an axis in Ångström; the wavelengths themselves settle it.
    if np.nanmedian(wavelength) < _OPTICAL_AND_INFRARED[0] or np.nanmax(scaled) < 30_000:
        wavelength = scaled
    if not _OPTICAL_AND_INFRARED[0] < np.nanmedian(wavelength) < _OPTICAL_AND_INFRARED[1]:
        raise InputError("The wavelengths are not optical or near-infrared Ångström. State CUNIT1.")
    if common.text(header, "CTYPE1").upper().startswith("AWAV") or common.text(header, "AIRORVAC") == "air":
        wavelength = air_to_vacuum(wavelength)
    berv = common.optional(header, "BERV", "ESO DRS BERV", "ESO QC BERV")
    if common.text(header, "SPECSYS").upper().startswith("TOPO"):
        if berv is None:
            raise InputError(
                "SPECSYS says observatory frame, but the header has no BERV (km/s) to correct it."
            )
        wavelength = wavelength * common.barycentric_factor(1000 * berv, None)
    return Spectrum(
        wavelength,
        flux,
        None if sigma is None or not (sigma > 0).any() else common.positive(sigma),
        time=_time(header),
        berv=None if berv is None else 1000 * berv,
        instrument=common.text(header, "INSTRUME") or "spectrograph",
        resolution=common.optional(header, "SPEC_RES"),
        **common.target(header),
    )


def _table(hdus: Any) -> Any:
    tables = (hdu for hdu in hdus if "flux" in common.columns(hdu))
    return next((hdu for hdu in tables if common.columns(hdu) & set(_WAVELENGTHS)), None)


def _from_table(hdu: Any) -> tuple[Array, Array, Array | None, str]:
    names = common.columns(hdu)
    axis = next(name for name in _WAVELENGTHS if name in names)
    error = next((name for name in _ERRORS if name in names), None)
    wavelength, flux = (np.array(hdu.data[name], dtype=float).ravel() for name in (axis, "flux"))
    sigma = np.array(hdu.data[error], dtype=float).ravel() if error else None
    return wavelength, flux, sigma, hdu.columns[axis].unit or ""


def _from_image(hdus: Any) -> tuple[Array, Array, Array | None, str]:
    header, flux = hdus[0].header, common.image(hdus, 0)
    wavelength = common.linear_wavelengths(header, flux.size)
    if common.optional(header, "DC-FLAG") == 1:
        wavelength = 10**wavelength
    elif common.text(header, "CTYPE1").upper().endswith("-LOG"):
        reference = common.number(header, "CRVAL1")
        wavelength = reference * np.exp(wavelength / reference - 1)
    error = next((name.upper() for name in _ERRORS if name.upper() in hdus), None)
    return wavelength, flux, common.image(hdus, error) if error else None, common.text(header, "CUNIT1")


def _time(header: Any) -> float:
    for keys, zero in ((("BJD", "BJD_TDB", "HJD", "JD"), RJD_ZERO), (("BARYMJD", "BMJD", "MJD"), MJD_ZERO)):
        if (time := common.optional(header, *keys)) is not None:
            return time if time > RJD_ZERO else time + zero
    start = common.optional(header, "MJD-OBS")
    exposure = common.optional(header, "EXPTIME") or 0.0
    return float("nan") if start is None else MJD_ZERO + start + exposure / 2 / 86400
