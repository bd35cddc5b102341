"""CARMENES files from the caracal pipeline: vacuum wavelengths in the observatory frame."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.units import RJD_ZERO
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._spectrum import Spectrum

# Columns of the visible arm that are bad but not flagged: (rows, columns).
_BAD_COLUMNS = (np.s_[14:38, 2450:2460], np.s_[14:38, 1643:1644], np.s_[15:41, 3374:3375])


def recognises(hdus: Any) -> bool:
    """Match either arm."""
    return common.text(hdus[0].header, "INSTRUME").upper().startswith("CARM")


def read(hdus: Any, path: Path) -> Spectrum:
    """Read fibre A. The two infrared detectors become separate orders."""
    header = hdus[0].header
    if path.name.removesuffix(".gz").endswith("_B.fits"):
        raise common.NotASpectrumError("the reference fibre")
    wavelength, flux, sigma = (common.image(hdus, name) for name in ("WAVE", "SPEC", "SIG"))
    infrared = common.text(header, "SUBSYS").lower() == "nir"
    if infrared:
        wavelength, flux, sigma = (part.reshape(2 * len(part), -1) for part in (wavelength, flux, sigma))
    else:
        for region in _BAD_COLUMNS:
            flux[region] = np.nan
    berv = 1000 * common.number(header, "CARACAL BERV")
    drift = common.optional(header, "CARACAL SERVAL FP RV", "CARACAL DRIFT FP RV")
    time = common.number(header, "CARACAL BJD")
    return Spectrum(
        wavelength * common.barycentric_factor(berv, drift),
        flux,
        common.positive(sigma),
        time=time if time > RJD_ZERO else time + RJD_ZERO,
        berv=berv,
        drift=drift,
        instrument="CARMENES NIR" if infrared else "CARMENES VIS",
        resolution=80_400.0 if infrared else 94_600.0,
        **common.target(header),
    )
