"""What a header states under the keywords that many programs use: unit, medium, frame and correction."""

import re
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.parsing import speed_units
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import Fact, Facts, Frame, Medium
from bayeshgrv.spectra._headers.place_cards import header_position, header_site
from bayeshgrv.spectra._headers.time_cards import barycentric_time, utc_midpoint
from bayeshgrv.spectra._headers.user_facts import known_unit

# By the first letters of SPECSYS.
_FRAMES = {
    "BARY": Frame.BARYCENTRIC,
    "TOPO": Frame.OBSERVATORY,
    "OBS": Frame.OBSERVATORY,
    "HELI": Frame.HELIOCENTRIC,
    "GEO": Frame.GEOCENTRIC,
    "SOURCE": Frame.STAR,
    "REST": Frame.STAR,
    **dict.fromkeys(("LSR", "GALACTOC", "LOCALGRP", "CMBDIPOL"), Frame.GALACTIC),
}
_CORRECTIONS = (
    *("BERV", "ESO DRS BERV", "ESO QC BERV", "TNG DRS BERV", "TNG QC BERV"),
    *("ESO DRS BARYCORR", "ESO QC VRAD BARYCOR", "BCV", "BARYCORR"),
)


class Headers:
    """Several headers read as one. The first that has a keyword gives its value."""

    def __init__(self, *headers: Any) -> None:
        self._headers = headers

    def __contains__(self, key: str) -> bool:
        return any(key in header for header in self._headers)

    def __getitem__(self, key: str) -> Any:
        return self._holder(key)[key]

    def comment(self, key: str) -> str:
        """Return a card's comment, which often holds its unit. A plain dictionary has none."""
        holder = self._holder(key)
        return str(holder.comments[key]) if hasattr(holder, "comments") else ""

    def _holder(self, key: str) -> Any:
        return next(header for header in self._headers if key in header)


def usual_facts(*headers: Any) -> Facts:
    """Return what some headers state, the one nearest to the data first."""
    cards = Headers(*headers)
    utc = utc_midpoint(cards)
    return Facts(
        unit=_unit(cards),
        medium=_medium(cards),
        frame=_frame(cards),
        correction=_correction(cards),
        time=barycentric_time(cards) or utc,
        utc=utc,
        position=header_position(cards),
        site=header_site(cards),
    )


def target_name(header: Any) -> str:
    """Return the star's name. Some ESO pipelines write their product's over it."""
    name = common.text(header, "OBJECT")
    if name and name != common.text(header, "ESO PRO CATG"):
        return name
    return common.text(
        header, "ESO OBS TARG NAME", "TNG OBS TARG NAME", "OHP TARG NAME", "OBJNAME", "TARGNAME"
    )


def column_facts(table: Any, name: str) -> tuple[Fact[float] | None, Fact[Medium] | None]:
    """Return the unit and the medium that a table states of its column of wavelengths."""
    number = [column.lower() for column in table.columns.names].index(name) + 1
    unit = known_unit(common.text(table.header, f"TUNIT{number}"))
    content = common.text(table.header, f"TUCD{number}").lower()
    medium = None
    if "air" in name or name == "awav":
        medium = Fact(Medium.AIR, f"the column {name}")
    elif "vac" in name:
        medium = Fact(Medium.VACUUM, f"the column {name}")
    elif "em.wl" in content:
        medium = Fact(Medium.AIR if "obs.atmos" in content else Medium.VACUUM, f"TUCD{number}")
    return None if unit is None else Fact(unit, f"TUNIT{number}"), medium


def _unit(cards: Headers) -> Fact[float] | None:
    iraf = re.search(r"units=(\w+)", common.text(cards, "WAT1_001"))
    axis = common.text(cards, "CTYPE1")
    names = {
        "CUNIT1": common.text(cards, "CUNIT1"),
        "WAT1_001": iraf[1] if iraf else "",
        "CTYPE1": axis.partition("[")[2].rstrip("]") or axis,  # As "WAVELENGTH [Ang]" or "Angstrom".
    }
    return next((Fact(unit, key) for key, name in names.items() if (unit := known_unit(name))), None)


def _medium(cards: Headers) -> Fact[Medium] | None:
    axis = common.text(cards, "CTYPE1").upper()
    if axis.startswith("AWAV"):
        return Fact(Medium.AIR, "CTYPE1")
    for key in ("AIRORVAC", "MEDIUM"):
        if (word := common.text(cards, key).lower()[:3]) in ("air", "vac"):
            return Fact(Medium.AIR if word == "air" else Medium.VACUUM, key)
    if (flag := common.text(cards, "VACUUM")[:1].upper()) in ("T", "F"):
        return Fact(Medium.VACUUM if flag == "T" else Medium.AIR, "VACUUM")
    # The standard's WAVE is vacuum; "Wavelength" is a mere label.
    return Fact(Medium.VACUUM, "CTYPE1") if axis.partition("-")[0] == "WAVE" else None


def _frame(cards: Headers) -> Fact[Frame] | None:
    system = common.text(cards, "SPECSYS").upper()
    if system in ("", "NONE", "UNKNOWN", "N/A"):
        return None
    for start, frame in _FRAMES.items():
        if system.startswith(start):
            return Fact(frame, f"SPECSYS = {system}")
    raise InputError(f"SPECSYS = {system} is no frame of the FITS standard. Mend the header.")


def _correction(cards: Headers) -> Fact[float] | None:
    """It is in km/s, unless its comment names another unit."""
    correction = common.numeric_fact(cards, *_CORRECTIONS)
    if correction is None:
        return None
    units = speed_units(cards.comment(correction.source))
    return Fact(correction.value * (units.pop() if len(units) == 1 else 1000.0), correction.source)
