"""The classic HARPS pipeline, which HARPS-N, CORALIE and SOPHIE share: e2ds and s1d, in air."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.instruments import era
from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.companions import blaze_beside, drift_of
from bayeshgrv.spectra._headers.facts import ANGSTROM, Clock, Frame, Medium, StoredSpectrum, by_format
from bayeshgrv.spectra._headers.place_cards import packed_position
from bayeshgrv.spectra._headers.sky import SITES
from bayeshgrv.spectra._headers.usual_cards import target_name, usual_facts

_PREFIXES = ("ESO", "TNG", "OHP")
_PIXELS_ACROSS_ORDER = 6  # Each adds its read noise to the extracted pixel.
_USUAL_READ_NOISE = 5.0  # Electrons, where the header states none.
_MIN_ORDER_LENGTH = 1000  # An image with shorter rows and a velocity in its header is a CCF.


class _Setup(NamedTuple):
    """One instrument in one mode. `saturation` is in electrons in an extracted pixel."""

    name: str
    site: str
    resolution: float
    saturation: float = np.inf


_HARPS = _Setup("HARPS", "La Silla", 115_000.0, saturation=300_000.0)
_HARPS_EGGS = _HARPS._replace(name="HARPS EGGS", resolution=80_000.0)
_HARPS_N = _HARPS._replace(name="HARPS-N", site="La Palma")
_CORALIE = _Setup("CORALIE", "La Silla", 60_000.0)
_SOPHIE = _Setup("SOPHIE", "Haute-Provence", 75_000.0)
_SOPHIE_HE = _SOPHIE._replace(name="SOPHIE HE", resolution=40_000.0)


def recognises(hdus: Any) -> bool:
    """Match any product of the classic pipeline. The SOPHIE archive's have no INSTRUME."""
    header = hdus[0].header
    is_known = common.text(header, "INSTRUME").upper().startswith(("HARP", "CORALIE"))
    return "OHP DRS VERSION" in header or (is_known and any(f"{p} DRS VERSION" in header for p in _PREFIXES))


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read an e2ds, which is in the observatory's frame, or an s1d, which is barycentric."""
    header = hdus[0].header
    prefix = _prefix(header)
    _require_star(header, prefix, path)
    star_hdu = next((name for name in ("S1D_A", "E2DS_A") if prefix == "OHP" and name in hdus), 0)
    flux, sigma = common.image(hdus, star_hdu), None
    is_merged = flux.ndim == 1
    if is_merged:
        wavelength = common.linear_wavelengths(hdus[star_hdu].header, flux.size)
    else:
        wavelength = _order_wavelengths(hdus, prefix, flux.shape)
        flux, sigma = _deblazed_with_errors(flux, hdus, path)
    in_header = usual_facts(header)
    facts = replace(
        in_header,
        unit=by_format(ANGSTROM),
        medium=by_format(Medium.AIR),
        frame=by_format(Frame.BARYCENTRIC if is_merged else Frame.OBSERVATORY),
        position=packed_position(header, "OHP TARG") or in_header.position,
    )
    stored = StoredSpectrum(wavelength=wavelength, flux=flux, uncertainty=sigma, facts=facts)
    return with_pipeline_cards(stored, header, path, is_merged=is_merged)


def with_pipeline_cards(
    stored: StoredSpectrum, header: Any, path: Path, *, is_merged: bool
) -> StoredSpectrum:
    """Add the time, the correction, the drift and the instrument."""
    prefix, spectrograph = _prefix(header), _spectrograph(header)
    facts, bjd = stored.facts, common.numeric_fact(header, f"{prefix} DRS BJD")
    if bjd and prefix == "OHP" and bjd.value.is_integer():
        raise InputError("Its BJD is cut to the day, as the SOPHIE archive does for protected programmes.")
    time = common.dated(bjd, Clock.BJD_UTC) if bjd else facts.utc
    if time is None:
        raise InputError(f"The header has no time: no number under {prefix} DRS BJD or MJD-OBS.")
    drift = drift_of(header, prefix, path, is_merged=is_merged)
    correction = common.numeric_fact(header, f"{prefix} DRS BERV", times=1000)
    return replace(
        stored,
        facts=replace(
            facts,
            time=time,
            correction=correction,
            drift=drift.fact,
            site=by_format(SITES[spectrograph.site]),
        ),
        instrument=spectrograph.name,
        era=era(spectrograph.name, time.value.jd),
        resolution=spectrograph.resolution,
        star=target_name(header),
        has_secular_acceleration=True,
        remarks=drift.remarks,
        warnings=drift.warnings,
    )


def _prefix(header: Any) -> str:
    return next(prefix for prefix in _PREFIXES if f"{prefix} DRS VERSION" in header)


def _spectrograph(header: Any) -> _Setup:
    if _prefix(header) == "OHP":
        return _SOPHIE_HE if common.text(header, "OHP INS FIBER").upper() == "HE" else _SOPHIE
    if _prefix(header) == "TNG":
        return _HARPS_N
    if common.text(header, "INSTRUME").upper().startswith("CORALIE"):
        return _CORALIE
    return _HARPS_EGGS if common.text(header, "ESO INS MODE").upper() == "EGGS" else _HARPS


def _require_star(header: Any, prefix: str, path: Path) -> None:
    length = header.get("NAXIS1", 0)
    if common.text(header, f"{prefix} DPR CATG").upper() == "CALIB":
        raise common.NotASpectrumError("a calibration (flat, blaze or lamp)")
    if "_bis_" in path.name or (f"{prefix} DRS CCF RV" in header and 0 < length < _MIN_ORDER_LENGTH):
        raise common.NotASpectrumError("a CCF or its bisector")
    if "_ccf_" in path.name or "km/s" in common.text(header, "CTYPE1"):
        raise common.NotASpectrumError("a CCF or its bisector")
    if path.name.removesuffix(".gz").endswith(("e2ds_B.fits", "s1d_B.fits")):
        raise common.NotASpectrumError("the reference fibre")


def _deblazed_with_errors(flux: Array, hdus: Any, path: Path) -> tuple[Array, Array]:
    """An e2ds is in electrons, so its errors are photon and read noise."""
    header = hdus[0].header
    prefix = _prefix(header)
    read_noise = common.optional(header, f"{prefix} DRS CCD SIGDET") or _USUAL_READ_NOISE
    sigma = np.sqrt(np.abs(flux) + _PIXELS_ACROSS_ORDER * read_noise**2)
    flux[flux > _spectrograph(header).saturation] = np.nan
    if prefix == "OHP" and "BLAZE_A" in hdus:
        blaze: Array | None = common.positive(common.image(hdus, "BLAZE_A"))
    else:
        blaze = blaze_beside(path, common.text(header, f"{prefix} DRS BLAZE FILE"), flux.shape)
    return (flux, sigma) if blaze is None else (flux / blaze, sigma / blaze)


def _order_wavelengths(hdus: Any, prefix: str, shape: tuple[int, ...]) -> Array:
    """Return (orders, pixels) from the header's polynomial in the pixel number, or else SOPHIE's image."""
    if not hdus.wavelength_coefficients and "WAVE_A" in hdus:
        return common.image(hdus, "WAVE_A")
    terms = int(common.number(hdus[0].header, f"{prefix} DRS CAL TH DEG LL")) + 1
    cards = [hdus.wavelength_coefficients.get(index) for index in range(shape[0] * terms)]
    if None in cards:
        raise InputError(f"The header has no number under {prefix} DRS CAL TH COEFF LL{cards.index(None)}.")
    coefficients = np.array([float(card.upper().replace(b"D", b"E")) for card in cards]).reshape(
        shape[0], terms
    )
    # A matrix product would wake BLAS's threads, which then spin beside those that read the other files.
    return np.einsum("ot,tp->op", coefficients, np.arange(float(shape[1])) ** np.arange(terms)[:, None])
