"""The star's parallax, proper motion and airmass, from the keywords that many programs use."""

import math
import re
from dataclasses import replace
from typing import Any

from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Fact, Facts
from bayeshgrv.spectra._headers.sky import LARGEST_AIRMASS, LARGEST_PARALLAX

_ARCSECOND = 1000.0  # In milliarcseconds.
_TELESCOPES = ("ESO TEL", "ESO TEL1", "ESO TEL2", "ESO TEL3", "ESO TEL4", "TNG TEL", "OHP")
# The keywords, each with its usual unit in milliarcseconds. A card's comment may name the other one.
_PARALLAXES = {
    **{f"{telescope} TARG PARALLAX": _ARCSECOND for telescope in _TELESCOPES},
    **dict.fromkeys(("QPLX", "CPLX1", "CPLX", "PARALLAX", "PLX"), 1.0),
}
_PROPER_MOTIONS = {
    **{(f"{telescope} TARG PMA", f"{telescope} TARG PMD"): _ARCSECOND for telescope in _TELESCOPES},
    **dict.fromkeys((("CPMR1", "CPMD1"), ("CPMR", "CPMD")), _ARCSECOND),
    **dict.fromkeys((("QPMRA", "QPMDEC"), ("PMRA", "PMDEC")), 1.0),
}


def with_star_cards(facts: Facts, header: Any) -> Facts:
    """Add what any format's primary header says of these three."""
    return replace(
        facts, parallax=_parallax(header), proper_motion=_proper_motion(header), airmass=_airmass(header)
    )


def _parallax(header: Any) -> Fact[float] | None:
    for key, usual_unit in _PARALLAXES.items():
        if (value := common.optional(header, key) or 0.0) > 0:
            parallax = value * _unit(header, key, usual_unit)
            # Observers also type milliarcseconds where arcseconds are asked for.
            parallax = value if parallax > LARGEST_PARALLAX else parallax
            if parallax <= LARGEST_PARALLAX:
                return Fact(parallax, key)
    return None


def _proper_motion(header: Any) -> Fact[tuple[float, float]] | None:
    for keys, usual_unit in _PROPER_MOTIONS.items():
        east, north = (common.optional(header, key) for key in keys)
        if east is not None and north is not None and (east or north):
            unit = _unit(header, keys[0], usual_unit)
            return Fact((east * unit, north * unit), keys[0])
    return None


def _unit(header: Any, key: str, usual_unit: float) -> float:
    comment = header.comments[key].lower()
    if re.search(r"\bmas\b|milli", comment):
        return 1.0
    return _ARCSECOND if "arcsec" in comment else usual_unit


def _airmass(header: Any) -> Fact[float] | None:
    """Return that of the exposure's middle, if both of its ends are given."""
    ends = [(f"{telescope} AIRM START", f"{telescope} AIRM END") for telescope in _TELESCOPES]
    for keys in (*ends, ("AIRMASS",)):
        stated = (common.optional(header, key) or 0.0 for key in keys)
        if possible := [value for value in stated if 1 <= value <= LARGEST_AIRMASS]:
            return Fact(math.fsum(possible) / len(possible), keys[0])
    return None
