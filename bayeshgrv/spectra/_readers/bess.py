"""The BeSS format of amateur spectrographs: a 1-D image in air, with a site but often no position."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._generic import plain
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Fact, Frame, Medium, StoredSpectrum, usually


def recognises(hdus: Any) -> bool:
    """Match the format's own keywords."""
    return any(key in hdus[0].header for key in ("BSS_INST", "BSS_VHEL")) and plain.recognises(hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read it as from one instrument: BSS_INST is free text, which changes with every camera."""
    header, stored = hdus[0].header, plain.read(hdus, path)
    applied = common.optional(header, "BSS_VHEL")
    if applied:
        frame = Fact(Frame.HELIOCENTRIC, "BSS_VHEL is not 0")
    else:
        # The programs write a zero whatever was done later, so the user may overrule it.
        frame = usually(Frame.OBSERVATORY, "BSS_VHEL is 0 or absent")
    return replace(
        stored,
        facts=stored.facts.or_else(medium=usually(Medium.AIR), frame=frame),
        instrument="BeSS",
        resolution=common.optional(header, "BSS_ITRP", "SPE_RPOW") or None,
    )
