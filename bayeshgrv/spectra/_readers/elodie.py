"""The s1d of the ELODIE archive: air, and in the observatory's frame, which its header does not say."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._generic import plain
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Clock, Fact, Frame, Medium, Moment, StoredSpectrum, by_format
from bayeshgrv.spectra._headers.place_cards import position_under
from bayeshgrv.spectra._headers.sky import SITES


def recognises(hdus: Any) -> bool:
    """Match the merged spectrum."""
    return common.text(hdus[0].header, "INSTRUME").upper() == "ELODIE" and plain.recognises(hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the flux and the extension NOISE."""
    header, stored = hdus[0].header, plain.read(hdus, path)
    facts = stored.facts
    day, fraction = (common.optional(header, key) for key in ("JDB1", "JDB2"))
    if day and fraction is not None:
        facts = replace(facts, time=Fact(Moment(day + fraction, Clock.BJD_UTC), "JDB1 + JDB2"))
    facts = replace(
        facts.or_else(medium=by_format(Medium.AIR), frame=by_format(Frame.OBSERVATORY)),
        position=position_under(header, "ALPHA", "DELTA") or facts.position,
        site=by_format(SITES["Haute-Provence"]),
    )
    return replace(stored, facts=facts, resolution=42_000.0)
