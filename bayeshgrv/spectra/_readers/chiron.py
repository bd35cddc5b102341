"""CHIRON: a cube of wavelength and flux, in air and in the observatory's frame, without errors or BERV."""

from pathlib import Path
from typing import Any

from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import uncorrected_pipeline
from bayeshgrv.spectra._headers.facts import Clock, Medium, StoredSpectrum
from bayeshgrv.spectra._headers.other_files import refuse_calibration
from bayeshgrv.spectra._headers.time_cards import julian_date
from bayeshgrv.spectra._headers.usual_cards import target_name, usual_facts

# In days: the exposure meter's mean time lies within the exposure, unless the meter was off.
_LONGEST_HALF_EXPOSURE = 1 / 24


def recognises(hdus: Any) -> bool:
    """Match the reduced cube of (orders, pixels, 2)."""
    return common.text(hdus[0].header, "FPA").upper() == "CHIRON" and common.shape(hdus[0])[2:] == (2,)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read any mode; each has its own resolution, and so counts as an instrument."""
    header, cube = hdus[0].header, common.image(hdus, 0)
    refuse_calibration(header)
    facts = usual_facts(header, {"DATE-OBS": common.text(header, "UTSHUT")})
    weighted, time = julian_date(header, "EMMNWB"), facts.utc
    if weighted and (time is None or abs(weighted.value - time.value.jd) < _LONGEST_HALF_EXPOSURE):
        time = common.dated(weighted, Clock.UTC)
    mode = common.text(header, "DECKER").lower()
    return StoredSpectrum(
        wavelength=cube[..., 0],
        flux=cube[..., 1],
        facts=uncorrected_pipeline(facts, medium=Medium.AIR, site="Cerro Tololo", utc=time),
        instrument="CHIRON" if mode in ("", "fiber") else f"CHIRON {mode}",
        resolution=common.optional(header, "RESOLUTN"),
        star=target_name(header),
    )
