"""CARMENES files from the caracal pipeline: vacuum wavelengths in the observatory frame."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.units import RJD_ZERO
from bayeshgrv.spectra._facts import (
    ANGSTROM,
    Clock,
    Doubt,
    Fact,
    Facts,
    Frame,
    Medium,
    StoredSpectrum,
    by_format,
)
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._readers._place_cards import header_position
from bayeshgrv.spectra._readers._usual_cards import Headers, target_name

# Columns of the visible arm that are bad but not flagged: (rows, columns).
_BAD_COLUMNS = (
    np.s_[14:38, 2450:2460],
    np.s_[14:38, 1643:1644],
    np.s_[15:41, 3374:3375],
    np.s_[15:41, 3604:3609],
)
# The best measurement first. The last is the pipeline's guess, for a night without the etalon.
_DRIFT_KEYS = ("CARACAL SERVAL FP RV", "CARACAL DRIFT FP RV", "CARACAL GUESS FP RV")

_NO_DRIFT = Doubt("the instrument's drift is missing or failed", "Their velocities may hold that drift.")


def recognises(hdus: Any) -> bool:
    """Match either arm."""
    return common.text(hdus[0].header, "INSTRUME").upper().startswith("CARM")


def read(hdus: Any, path: Path) -> StoredSpectrum:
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
    drift = common.numeric_fact(header, *_DRIFT_KEYS)
    bjd = common.required_fact(header, "CARACAL BJD")
    time = common.dated(bjd, Clock.BJD, zero=0.0 if bjd.value > RJD_ZERO else RJD_ZERO)
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=common.positive(sigma),
        facts=Facts(
            unit=by_format(ANGSTROM),
            medium=by_format(Medium.VACUUM),
            frame=by_format(Frame.OBSERVATORY),
            correction=common.required_fact(header, "CARACAL BERV", times=1000),
            drift=drift or Fact(np.nan, "missing"),
            time=time,
            position=header_position(Headers(header)),
        ),
        instrument="CARMENES NIR" if infrared else "CARMENES VIS",
        resolution=80_400.0 if infrared else 94_600.0,
        star=target_name(header),
        doubts=() if drift else (_NO_DRIFT,),
    )
