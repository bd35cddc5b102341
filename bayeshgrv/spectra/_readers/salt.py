"""SALT's HRS as its MIDAS pipeline writes it: an order in each HDU, in air and in the observatory's frame."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._generic import plain
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Frame, Medium, StoredSpectrum, usually
from bayeshgrv.spectra._headers.place_cards import position_under

_ARMS = {"HBDET": "blue", "HRDET": "red"}
_RESOLUTIONS = {"LOW": 14_000.0, "MEDIUM": 40_000.0, "HIGH": 65_000.0}


def recognises(hdus: Any) -> bool:
    """Match SALT's HRS, and not the others of that name."""
    names = [common.text(hdus[0].header, key).upper() for key in ("INSTRUME", "OBSERVAT")]
    return names == ["HRS", "SALT"] and plain.recognises(hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read one arm. Its HEL_COR is heliocentric and not applied, so the correction is left to be computed."""
    header, stored = hdus[0].header, plain.read(hdus, path)
    facts = replace(
        stored.facts.or_else(medium=usually(Medium.AIR), frame=usually(Frame.OBSERVATORY)),
        position=position_under(header, "RA", "DEC", hours=True),
    )
    mode = common.text(header, "OBSMODE").upper()
    arm = _ARMS.get(common.text(header, "DETNAM").upper(), "")
    return replace(
        stored,
        facts=facts,
        instrument=" ".join(["SALT HRS", *mode.lower().split(), arm]).strip(),
        resolution=_RESOLUTIONS.get(mode.partition(" ")[0]),
        star=re.sub(r"^ORDER: *\d+ +| +\w+ fiber$", "", stored.star),  # As "ORDER: 1 HD 1 first fiber".
    )
