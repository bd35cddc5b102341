"""What the user says of the spectra, in options or in a manifest's cells."""

import math
import re
from typing import Any

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import as_float
from bayeshgrv.spectra._headers import sky
from bayeshgrv.spectra._headers.facts import (
    ANGSTROM,
    METRE,
    MICRON,
    NANOMETRE,
    Basis,
    Fact,
    Facts,
    Frame,
    Medium,
)
from bayeshgrv.spectra._headers.sky import Position, Site

_FRAMES = {
    "barycentric": Frame.BARYCENTRIC,
    "observatory": Frame.OBSERVATORY,
    "topocentric": Frame.OBSERVATORY,
    "heliocentric": Frame.HELIOCENTRIC,
}
_UNITS = {
    ANGSTROM: re.compile(r"aa?|å|ang|(a|å)ngstr(o|oe|ö)ms?|0\.1 ?nm"),
    NANOMETRE: re.compile(r"nm|nanomet(er|re)s?"),
    MICRON: re.compile(r"[uµμ]m|microns?|micromet(er|re)s?"),
    METRE: re.compile(r"m|met(er|re)s?"),
}
# In milliarcseconds a year: twice that of Barnard's star, the fastest of all.
_MAX_PROPER_MOTION = 20_000.0


def facts_of_options(
    position: Any,
    proper_motion: Any,
    site: Any,
    frame: str | None,
    medium: str | None,
    wavelength_unit: Any,
    parallax: Any = None,
) -> Facts:
    """Check the options of `read_spectra`, which describes them."""
    if proper_motion is not None and position is None and parallax is None:
        raise InputError(
            "--proper-motion needs --position, the star's place in J2000 that it counts from; or "
            "--parallax, for the secular acceleration alone."
        )

    def fact(value: Any, parse: Any, option: str) -> Fact[Any] | None:
        return None if value is None else Fact(parse(value), option, Basis.USER)

    return Facts(
        unit=fact(wavelength_unit, parse_unit, "--wavelength-unit"),
        medium=fact(medium, parse_medium, "--medium"),
        frame=fact(frame, parse_frame, "--frame"),
        position=fact(position, lambda place: parse_position(place, proper_motion), "--position"),
        site=fact(site, _site, "--site"),
        parallax=fact(parallax, parse_parallax, "--parallax"),
        proper_motion=fact(proper_motion, _proper_motion, "--proper-motion"),
    )


def known_unit(name: str) -> float | None:
    """Return the length in Ångström of a unit of wavelength, in any of its spellings."""
    return next((unit for unit, names in _UNITS.items() if names.fullmatch(name.strip().lower())), None)


def parse_unit(name: Any) -> float:
    """Read a unit of wavelength, which may be astropy's."""
    unit = known_unit(str(name))
    if unit is None:
        raise InputError(f"Unknown wavelength unit '{name}'. The choices are: angstrom, nm, um, m.")
    return unit


def parse_medium(name: str) -> Medium:
    """Read `vacuum` or `air`."""
    word = str(name).strip().lower()
    word = "vacuum" if word == "vac" else word
    require_choice("medium", word, Medium)
    return Medium(word)


def parse_frame(name: str) -> Frame:
    """Read the name of a frame that can be corrected."""
    word = str(name).strip().lower()
    require_choice("frame", word, _FRAMES)
    return _FRAMES[word]


def parse_position(place: Any, proper_motion: Any = None) -> Position:
    """Read (RA, Dec) in degrees, as quantities or sexagesimal, or a `SkyCoord` with its proper motion."""
    if hasattr(place, "icrs"):
        star = place.icrs
        if proper_motion is None and star.data.differentials:
            proper_motion = star.pm_ra_cosdec, star.pm_dec
        place = star.ra, star.dec
    ra_given, dec_given = _pair(place, "The position", "a right ascension and a declination")
    ra, dec = _degrees(ra_given, sky.HOUR), _degrees(dec_given, 1.0)
    if ra is None or dec is None or not sky.is_on_sky(ra, dec):
        raise InputError(
            f"The position '{ra_given} {dec_given}' is not on the sky. Give degrees, as in 211.0973 64.3759, "
            "or hours and degrees, as in 14:04:23.4 +64:22:33."
        )
    if proper_motion is None:
        return Position(ra, dec, sky.UNMOVED_ERROR)
    return Position(ra, dec, sky.CATALOGUE_ERROR, _proper_motion(proper_motion))


def parse_parallax(given: Any) -> float:
    """Read milliarcseconds."""
    parallax = as_float(given, "mas", "The parallax")
    if not 0 < parallax <= sky.LARGEST_PARALLAX:
        raise InputError(f"No star has a parallax of {parallax:g} milliarcseconds.")
    return parallax


def parse_airmass(given: Any) -> float:
    """Read an airmass. One that is rounded may fall just below 1."""
    airmass = as_float(given, "", "The airmass")
    if not 0.99 <= airmass <= sky.LARGEST_AIRMASS:
        raise InputError(f"An airmass lies between 1 and {sky.LARGEST_AIRMASS:g}, and is not {airmass:g}.")
    return airmass


def _proper_motion(proper_motion: Any) -> tuple[float, float]:
    rates = _pair(proper_motion, "The proper motion", "two rates in milliarcseconds a year")
    east, north = (as_float(rate, "mas/yr", "The proper motion") for rate in rates)
    if math.hypot(east, north) > _MAX_PROPER_MOTION:
        raise InputError("No star has so large a proper motion. Give it in milliarcseconds a year.")
    return east, north


def _pair(values: Any, name: str, expected: str) -> tuple[Any, Any]:
    try:
        first, second = values.replace(",", " ").split() if isinstance(values, str) else values
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {expected}, not {values!r}.") from None
    return first, second


def _degrees(angle: Any, sexagesimal_unit: float) -> float | None:
    if isinstance(angle, str):
        return sky.parse_angle(angle, sexagesimal_unit)
    return as_float(angle, "deg", "The position")


def _site(site: Any) -> Site:
    if hasattr(site, "geodetic"):  # An EarthLocation.
        site = site.geodetic
    if isinstance(site, tuple | list):
        units = ("deg", "deg", *["m"] * len(site))
        site = ",".join(
            repr(as_float(part, unit, "The site")) for part, unit in zip(site, units, strict=False)
        )
    return sky.parse_site(str(site))
