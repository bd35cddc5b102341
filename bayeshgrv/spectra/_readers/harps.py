"""HARPS and HARPS-N as the classic pipeline writes them: e2ds and s1d, in air and without errors."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.spectra._fits_file import open_fits
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._spectrum import Spectrum, air_to_vacuum

FIBRE_CHANGES = ("2015-05-29",)
_SATURATION = 300_000.0  # Electrons in an extracted pixel.
_PIXELS_ACROSS_ORDER = 6  # Each adds its read noise to the extracted pixel.
_USUAL_READ_NOISE = 5.0  # Electrons, where the header states none.
_MIN_ORDER_LENGTH = 1000  # An image with shorter rows and a velocity in its header is a CCF.


def recognises(hdus: Any) -> bool:
    """Match any product of the classic pipeline."""
    header = hdus[0].header
    return common.text(header, "INSTRUME").upper().startswith("HARP") and (
        "ESO DRS VERSION" in header or "TNG DRS VERSION" in header
    )


def read(hdus: Any, path: Path) -> Spectrum:
    """Read an e2ds or an s1d."""
    header = hdus[0].header
    site = "ESO" if "ESO DRS VERSION" in header else "TNG"
    _require_star(header, site, path)
    flux = common.image(hdus, 0)
    time, berv = common.number(header, f"{site} DRS BJD"), 1000 * common.number(header, f"{site} DRS BERV")
    drift = common.optional(header, f"{site} DRS DRIFT RV USED")
    sigma = None
    if flux.ndim == 1:
        # An s1d is barycentric already, and is resampled from the wavelength solution without the drift.
        air, factor = common.linear_wavelengths(header, flux.size), common.barycentric_factor(0.0, drift)
    else:
        air, factor = _polynomials(hdus, site, flux.shape), common.barycentric_factor(berv, drift)
        read_noise = common.optional(header, f"{site} DRS CCD SIGDET") or _USUAL_READ_NOISE
        sigma = np.sqrt(np.abs(flux) + _PIXELS_ACROSS_ORDER * read_noise**2)
        flux[flux > _SATURATION] = np.nan
        blaze = _blaze(path, common.text(header, f"{site} DRS BLAZE FILE"), flux.shape)
        if blaze is not None:
            flux, sigma = flux / blaze, sigma / blaze
    name = "HARPS" if site == "ESO" else "HARPS-N"
    eggs = common.text(header, f"{site} INS MODE").upper() == "EGGS"
    return Spectrum(
        air_to_vacuum(air) * factor,
        flux,
        sigma,
        time=time,
        berv=berv,
        instrument=f"{name} EGGS" if eggs else name,
        era=common.era(time, FIBRE_CHANGES) if site == "ESO" else "",
        resolution=80_000.0 if eggs else 115_000.0,
        drift=_drift_measured(header, site, drift),
        **common.target(header),
    )


def _drift_measured(header: Any, site: str, drift: float | None) -> float | None:
    """The pipeline writes a drift of zero if it had no reference lamp, and also if the measurement failed."""
    quality = common.text(header, f"{site} DRS DRIFT QC").upper()
    if quality == "FAILED":
        return float("nan")
    return None if quality == "NONE" and not drift else drift


def _require_star(header: Any, site: str, path: Path) -> None:
    length = header.get("NAXIS1", 0)
    if common.text(header, f"{site} DPR CATG").upper() == "CALIB":
        raise common.NotASpectrumError("a calibration (flat, blaze or lamp)")
    if "_bis_" in path.name or (f"{site} DRS CCF RV" in header and length < _MIN_ORDER_LENGTH):
        raise common.NotASpectrumError("a CCF or its bisector")
    if "_ccf_" in path.name or "km/s" in common.text(header, "CTYPE1"):
        raise common.NotASpectrumError("a CCF or its bisector")
    if path.name.removesuffix(".gz").endswith(("e2ds_B.fits", "s1d_B.fits")):
        raise common.NotASpectrumError("the reference fibre")
    if "ABSORPTION-CELL" in common.text(header, f"{site} DPR TECH").upper():
        raise InputError("Taken through the iodine cell, whose lines do not move with the star.")


def _polynomials(hdus: Any, site: str, shape: tuple[int, ...]) -> Array:
    """Return (orders, pixels) air wavelengths from the header's polynomial in the pixel number."""
    terms = int(common.number(hdus[0].header, f"{site} DRS CAL TH DEG LL")) + 1
    cards = [hdus.wavelength_coefficients.get(index) for index in range(shape[0] * terms)]
    if None in cards:
        raise InputError(f"The header has no number under {site} DRS CAL TH COEFF LL{cards.index(None)}.")
    coefficients = np.array([float(card.upper().replace(b"D", b"E")) for card in cards]).reshape(
        shape[0], terms
    )
    # A matrix product would wake BLAS's threads, which then spin beside those that read the other files.
    return np.einsum("ot,tp->op", coefficients, np.arange(float(shape[1])) ** np.arange(terms)[:, None])


def _blaze(path: Path, name: str, shape: tuple[int, ...]) -> Array | None:
    """Return the blaze from beside the spectrum. The continuum fit does without one that cannot be read."""
    stem = Path(name).name
    for spelling in (stem, stem.replace(":", "_"), stem.replace(":", "-")) if name else ():
        for candidate in (path.parent / spelling, path.parent / f"{spelling}.gz"):
            if candidate.is_file():
                try:
                    with open_fits(candidate) as hdus:
                        blaze = common.image(hdus, 0)
                except InputError:
                    continue
                if blaze.shape == shape:
                    return common.positive(blaze)
    return None
