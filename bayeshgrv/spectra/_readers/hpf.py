"""The Habitable-zone Planet Finder: vacuum wavelengths in the observatory's frame, without a BERV."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.instruments import era
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import uncorrected_pipeline
from bayeshgrv.spectra._headers.facts import FAILED_DRIFT, Clock, Fact, Medium, Moment, StoredSpectrum
from bayeshgrv.spectra._headers.other_files import refuse_calibration
from bayeshgrv.spectra._headers.place_cards import moving, position_under
from bayeshgrv.spectra._headers.usual_cards import target_name, usual_facts

_RAW_SKY = (
    "HPF's sky fibre is not subtracted, and no drift is removed beyond what the file's wavelengths hold."
)
_GOLDILOCKS_SKY = "HPF's sky fibre is not subtracted."


def recognises(hdus: Any) -> bool:
    """Match an extracted spectrum."""
    return common.text(hdus[0].header, "INSTRUME").upper() == "HPF" and "Sci Flux" in hdus


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the science fibre, at the median of the orders' flux-weighted times."""
    header = hdus[0].header
    refuse_calibration(header)
    flux = common.image(hdus, "Sci Flux")
    facts = usual_facts(header)
    by_order = [jd for order in range(len(flux)) if (jd := common.optional(header, f"JD_FW{order}"))]
    time = Fact(Moment(float(np.median(by_order)), Clock.UTC), "JD_FWn") if by_order else facts.utc
    # RA and DEC are where the telescope pointed, on the axes of the day. The queue has the catalogue's place.
    if position := position_under(header, "QRA", "QDEC", hours=True):
        at_j2000 = (common.optional(header, "QEPOCH") or 2000) == 2000
        rates = (common.optional(header, key) if at_j2000 else None for key in ("QPMRA", "QPMDEC"))
        position = moving(position, *rates)
    else:
        position = position_under(header, "RA_2000", "DEC_2000", hours=True)
    facts = replace(facts, position=position or position_under(header, "RA", "DEC", hours=True))
    is_goldilocks = "Sci Error" in hdus
    noise = common.positive(common.image(hdus, "Sci Error" if is_goldilocks else "Sci Variance"))
    stored = StoredSpectrum(
        wavelength=common.image(hdus, "Sci Wavl"),
        flux=flux,
        uncertainty=noise if is_goldilocks else np.sqrt(noise),
        facts=uncorrected_pipeline(facts, medium=Medium.VACUUM, site="McDonald", utc=time),
        instrument="HPF",
        era=era("HPF", time.value.jd) if time else "",
        resolution=55_000.0,
        star=target_name(header),
        remarks=(_RAW_SKY,),
    )
    return _of_goldilocks(stored, header) if is_goldilocks else stored


def _of_goldilocks(stored: StoredSpectrum, header: Any) -> StoredSpectrum:
    """The observatory's daily pipeline has one wavelength solution for all nights, and its own zero point.

    LRVCORR is the velocity to add for the drift, in m/s, and exactly zero if its measurement failed.
    """
    correction = common.optional(header, "LRVCORR")
    return replace(
        stored,
        facts=replace(stored.facts, drift=Fact(-correction if correction else np.nan, "LRVCORR")),
        era=f"{stored.era} Goldilocks".strip(),
        remarks=(_GOLDILOCKS_SKY,),
        warnings=() if correction else (FAILED_DRIFT,),
    )
