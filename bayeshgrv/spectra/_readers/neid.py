"""NEID's own Level 2 files: observatory frame, with a barycentric correction for each order."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.instruments import era
from bayeshgrv._core.units import C
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import vacuum_pipeline
from bayeshgrv.spectra._headers.facts import Clock, Fact, Frame, Moment, StoredSpectrum
from bayeshgrv.spectra._headers.place_cards import position_under
from bayeshgrv.spectra._headers.usual_cards import target_name

_FIRST_ORDER = 173  # The echelle order of the first row, by which the header names its corrections.
# The two lowest bits of DQLEVEL1 are the pipeline's verdict: 0 for a pass, and these.
_VERDICT_BITS, _WARNING, _REJECT = 0b11, 1, 2


def recognises(hdus: Any) -> bool:
    """Match NEID's native layout."""
    return common.text(hdus[0].header, "INSTRUME").upper() == "NEID" and "SCIFLUX" in hdus


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the science fibre."""
    header = hdus[0].header
    if common.text(header, "OBSTYPE").lower().startswith("cal"):
        raise common.NotASpectrumError("a calibration")
    remarks = quality_remarks(header, "DQLEVEL1")
    wavelength, flux = common.positive(common.image(hdus, "SCIWAVE")), common.image(hdus, "SCIFLUX")
    sigma = np.sqrt(common.positive(common.image(hdus, "SCIVAR")))
    if "SCIBLAZE" in hdus and common.data_of(hdus["SCIBLAZE"]) is not None:
        blaze = common.positive(common.image(hdus, "SCIBLAZE"))
        flux, sigma = flux / blaze, sigma / blaze
    orders = _FIRST_ORDER - np.arange(len(flux))
    shifts, times = (
        np.array([common.optional(header, f"{key}{order:03d}") for order in orders], dtype=float)
        for key in ("SSBZ", "SSBJD")
    )
    if np.isnan(shifts).all() or not (times > 0).any():
        raise InputError("The header has no barycentric corrections and times (SSBZnnn, SSBJDnnn).")
    time = float(np.median(times[times > 0]))
    modelled = "TELLURIC" in hdus and common.data_of(hdus["TELLURIC"]) is not None
    efficient = common.text(header, "OBS-MODE").upper() == "HE"
    facts = vacuum_pipeline(
        header,
        frame=Frame.OBSERVATORY,
        correction=Fact(C * shifts[:, None], "SSBZnnn, by order"),
        time=Fact(Moment(time, Clock.BJD_TDB), "SSBJDnnn"),
    )
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=sigma,
        # The second plane, the smooth continuum absorption, shifts no line.
        telluric=np.array(hdus["TELLURIC"].data[..., 0], dtype=float) if modelled else None,
        facts=replace(facts, position=position_under(header, "QRA", "QDEC") or facts.position),
        instrument="NEID HE" if efficient else "NEID",
        era=era("NEID", time),
        resolution=70_000.0 if efficient else 115_000.0,
        star=target_name(header),
        has_secular_acceleration=False,
        remarks=remarks,
    )


def quality_remarks(header: Any, key: str) -> tuple[str, ...]:
    """Refuse an exposure that the pipeline's bit field rejects, and return what to say of any other."""
    quality = common.bit_field(header, key)
    if quality & _VERDICT_BITS >= _REJECT:
        raise InputError(f"The pipeline rejects this exposure ({key} = {quality}).")
    return (common.quality_warning(key),) * (quality & _VERDICT_BITS == _WARNING)
