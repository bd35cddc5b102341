"""CARMENES files from the caracal pipeline: vacuum wavelengths in the observatory frame."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.units import RJD_ZERO, full_jd
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import vacuum_pipeline
from bayeshgrv.spectra._headers.facts import Clock, Fact, FileWarning, Frame, Moment, StoredSpectrum
from bayeshgrv.spectra._headers.usual_cards import target_name

# Columns of the visible arm that are bad but not flagged: (rows, columns).
_BAD_COLUMNS = (
    np.s_[14:38, 2450:2460],
    np.s_[14:38, 1643:1644],
    np.s_[15:41, 3374:3375],
    np.s_[15:41, 3604:3609],
)
# The best measurement first. The last is the pipeline's guess, for a night without the etalon.
_DRIFT_KEYS = ("CARACAL SERVAL FP RV", "CARACAL DRIFT FP RV", "CARACAL GUESS FP RV")

_NO_DRIFT = FileWarning(
    "drift-missing", "the instrument's drift is missing or failed", "Their velocities may hold that drift."
)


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
    facts = vacuum_pipeline(
        header,
        frame=Frame.OBSERVATORY,
        correction=common.required_fact(header, "CARACAL BERV", times=1000),
        time=Fact(Moment(full_jd(bjd.value, RJD_ZERO), Clock.BJD), bjd.source),
    )
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=common.positive(sigma),
        facts=replace(facts, drift=drift or Fact(np.nan, "missing")),
        instrument="CARMENES NIR" if infrared else "CARMENES VIS",
        resolution=80_400.0 if infrared else 94_600.0,
        star=target_name(header),
        has_secular_acceleration=True,
        warnings=() if drift else (_NO_DRIFT,),
    )
