"""UVES, X-shooter, CRIRES and FEROS, as the ESO pipelines' own images and tables."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._generic import plain
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Frame, Medium, StoredSpectrum, usually

# What each pipeline leaves unsaid.
_CONVENTIONS = {
    "UVES": (Medium.AIR, Frame.OBSERVATORY),
    "XSHOOTER": (Medium.AIR, Frame.OBSERVATORY),
    "CRIRES": (Medium.VACUUM, Frame.OBSERVATORY),
    "FEROS": (Medium.AIR, Frame.BARYCENTRIC),
}
_NOT_THE_STAR = re.compile(r"ERROR|VARIANCE|SKY_|FLAT|RESPONSE")
_FEROS_CORRECTION = "The FEROS pipeline's barycentric correction is kept; it is good to about 100 m/s."


def recognises(hdus: Any) -> bool:
    """Match a plain spectrum that has kept the cards of an ESO pipeline."""
    header = hdus[0].header
    is_eso = any(key in header for key in ("ESO PRO CATG", "ESO OBS TARG NAME", "ESO QC VRAD BARYCOR"))
    return is_eso and common.text(header, "INSTRUME").upper() in _CONVENTIONS and plain.recognises(hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read one arm or chip."""
    product = common.text(hdus[0].header, "ESO PRO CATG").upper()
    if _NOT_THE_STAR.search(product):
        raise common.NotASpectrumError(f"a {product} product")
    return with_conventions(plain.read(hdus, path), hdus[0].header)


def with_conventions(stored: StoredSpectrum, header: Any) -> StoredSpectrum:
    """Add what is known of the instrument's pipeline, and name the arm."""
    name = common.text(header, "INSTRUME").upper()
    if name not in _CONVENTIONS:
        return stored
    medium, frame = _CONVENTIONS[name]
    facts = stored.facts
    # Other pipelines reduce FEROS too, and neither apply nor record the correction.
    unstated_frame = None if name == "FEROS" and facts.correction is None else usually(frame)
    return replace(
        stored,
        facts=facts.or_else(medium=usually(medium), frame=unstated_frame),
        instrument=" ".join([name, *_arm(name, header)]),
        remarks=stored.remarks + (_FEROS_CORRECTION,) * (name == "FEROS" and facts.correction is not None),
    )


def _arm(name: str, header: Any) -> list[str]:
    """Each arm, chip and grating setting has its own wavelengths, and so counts as an instrument."""
    if name == "XSHOOTER":
        return common.text(header, "ESO SEQ ARM", "DISPELEM").upper().split()
    if name != "UVES":
        return []
    chip = re.search("BLUE|REDL|REDU", common.text(header, "ESO PRO CATG").upper())
    arm = chip[0] if chip else common.text(header, "ESO INS PATH").upper()
    setting = common.optional(header, f"ESO INS GRAT{1 if arm == 'BLUE' else 2} WLEN")
    return arm.split() + ([f"{setting:g}"] if setting else [])
