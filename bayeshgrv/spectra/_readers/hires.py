"""HIRES as the California Planet Search reduces it: a file for each chip, in air, and uncorrected."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.units import MJD_ZERO
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import uncorrected_pipeline
from bayeshgrv.spectra._headers.facts import Fact, FileWarning, Medium, StoredSpectrum
from bayeshgrv.spectra._headers.other_files import refuse_calibration
from bayeshgrv.spectra._headers.time_cards import middle_of
from bayeshgrv.spectra._headers.usual_cards import target_name, usual_facts

# Where each chip ends in the survey's setting, in Ångström.
_CHIPS = {"blue": 4900.0, "middle": 6500.0, "red": np.inf}

_ROUGH_WAVELENGTHS = FileWarning(
    "wavelengths-rough",
    "the wavelengths are a rough solution, which the iodine lines would have refined,",
    "Without iodine the slit spectrograph's velocities can be off by km/s, whatever their errors say.",
)


def recognises(hdus: Any) -> bool:
    """Match three images of one shape: flux, error and wavelength."""
    if not common.text(hdus[0].header, "INSTRUME").upper().startswith("HIRES") or len(hdus) < 3:
        return False
    shapes = {common.shape(hdu) for hdu in hdus[:3]}
    return len(shapes) == 1 and len(shapes.pop()) == 2


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read one chip, which counts as an instrument."""
    header = hdus[0].header
    refuse_calibration(header)
    flux, error, wavelength = (common.image(hdus, index) for index in range(3))
    error = common.positive(error)
    facts = usual_facts(header)
    time, start, length = facts.utc, common.optional(header, "MJD"), common.optional(header, "EXPTIME")
    if start and length is not None:
        time = Fact(middle_of(MJD_ZERO + start, length), "MJD and half the exposure")
    middle = np.median(wavelength[np.isfinite(wavelength)])
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        # The survey's errors are shares of the flux.
        uncertainty=common.likeliest_errors(flux, error * common.positive(np.abs(flux)), error),
        facts=uncorrected_pipeline(facts, medium=Medium.AIR, site="Mauna Kea", utc=time),
        instrument="HIRES " + next((chip for chip, end in _CHIPS.items() if middle < end), "red"),
        resolution=60_000.0,
        star=common.text(header, "TARGNAME") or target_name(header),
        warnings=(_ROUGH_WAVELENGTHS,),
    )
