"""The secular acceleration: as a star passes by, its motion across the sky turns into radial velocity."""

import math
from functools import cache
from importlib import resources
from typing import NamedTuple

from bayeshgrv.spectra._headers.facts import Basis, Fact, FileWarning
from bayeshgrv.spectra._headers.sky import Position, separation, transverse_velocity
from bayeshgrv.spectra._resolving.provenance import ProvenanceRecord

# A star is one of the catalogue's if it lies within so many degrees, which Barnard's star takes fifty years
# to cross, and its proper motion agrees within this share, which allows for the orbit of a binary.
_SAME_PLACE, _SAME_MOTION = 0.15, 0.1
# In milliarcseconds a year. A slower star gains under 0.1 m/s a year, unless it is as fast as the halo's.
_FAST = 1000.0
# In m/s: above the Galaxy's escape velocity.
_FASTEST_STAR = 700e3

_IN_THE_CORRECTION = "The pipeline's barycentric correction has removed the secular acceleration."
_NO_PARALLAX = "The star's proper motion is large, and with --parallax its secular acceleration is removed."
_IMPOSSIBLE = FileWarning(
    "parallax-impossible",
    "the parallax and the proper motion would make the star leave the Galaxy, and are not used,",
    "Give --parallax and --proper-motion, in milliarcseconds.",
)
_NO_PROPER_MOTION = FileWarning(
    "parallax-unused",
    "the parallax is given without a proper motion, so the secular acceleration stays,",
    "Give --proper-motion too.",
)


class _FastStar(NamedTuple):
    """A row of fast_stars.csv, in degrees and milliarcseconds."""

    hip: float
    ra: float
    dec: float
    east: float
    north: float
    parallax: float


def secular_acceleration(position: Fact[Position] | None, provenance: ProvenanceRecord) -> float | None:
    """Return, in m/s per year, what is still in the spectrum's wavelengths; None if that is not known."""
    if provenance.stored.secular_acceleration is not None:
        return provenance.stored.secular_acceleration
    if provenance.stored.has_secular_acceleration is False:
        provenance.remarks.append(_IN_THE_CORRECTION)
        return None
    sources = (provenance.manifest, provenance.options, provenance.file)
    motion = next(filter(None, (facts.any_proper_motion for facts in sources)), None)
    parallax = next(filter(None, (facts.parallax for facts in sources)), None)
    if motion is None:
        if parallax and parallax.basis is Basis.USER:
            provenance.warnings.append(_NO_PROPER_MOTION)
        return None

    total_motion = math.hypot(*motion.value)
    if parallax and transverse_velocity(total_motion, parallax.value) > _FASTEST_STAR:
        provenance.warnings.append(_IMPOSSIBLE)
        parallax = None
    # Somebody else's correction may have removed it, so the catalogue serves only those that are known.
    is_surely_there = provenance.stored.has_secular_acceleration or provenance.correction_error
    if parallax is None and position and is_surely_there:
        parallax = _catalogue_parallax(position.value, motion.value)
    if parallax is None:
        if total_motion > _FAST:
            provenance.remarks.append(_NO_PARALLAX)
        return None

    provenance.record(motion, "proper motion")
    provenance.record(parallax, "parallax")
    radians_a_year = math.radians(total_motion / 3.6e6)
    return transverse_velocity(total_motion, parallax.value) * radians_a_year


def _catalogue_parallax(position: Position, motion: tuple[float, float]) -> Fact[float] | None:
    """Observers seldom fill in a header's parallax, as the telescope does not need it."""

    def motion_difference(star: _FastStar) -> float:
        return math.dist(motion, (star.east, star.north)) / math.hypot(star.east, star.north)

    at_its_declination = (star for star in _fast_stars() if abs(star.dec - position.dec) < _SAME_PLACE)
    near = [
        star for star in at_its_declination if separation(position[:2], (star.ra, star.dec)) < _SAME_PLACE
    ]
    star = min(near, key=motion_difference, default=None)
    if star is None or motion_difference(star) > _SAME_MOTION:
        return None
    return Fact(star.parallax, f"of HIP {star.hip:.0f}, which has that place and motion", Basis.USUAL)


@cache
def _fast_stars() -> list[_FastStar]:
    rows = resources.files(__package__).joinpath("fast_stars.csv").read_text(encoding="utf-8").splitlines()
    return [_FastStar(*map(float, row.split(","))) for row in rows if not row.startswith("#")]
