"""When an exposure was taken, of which place and from where."""

import math
from dataclasses import dataclass, replace

from bayeshgrv.spectra._headers.facts import Basis, Clock, Fact, FileWarning, Frame, Moment, usually
from bayeshgrv.spectra._headers.sky import ELSEWHERE, Position, Site, is_solar_system_target, separation
from bayeshgrv.spectra._resolving.barycentre import EPHEMERIS_SPAN, Sighting, sight
from bayeshgrv.spectra._resolving.provenance import ProvenanceRecord

_NOT_BARYCENTRIC = FileWarning(
    "time-not-barycentric",
    "the time is the observatory's, up to nine minutes from the barycentric one,",
    "Give the star's --position, or a manifest with a 'bjd' column.",
)
_HOURS_OR_DEGREES = FileWarning(
    "position-unit-assumed",
    "the header's right ascension has no unit, and is taken as degrees,",
    "If it is hours, the barycentric correction and time are wrong. State it with --position.",
)
_OTHER_POSITION = FileWarning(
    "position-differs",
    "the position that was given is over half a degree from the header's",
    "The given one is used. A plain number is degrees; write hours as 14:04:23.4.",
)


@dataclass(frozen=True)
class PlacedExposure:
    """All that a barycentric correction is computed from; each is None if nothing says it."""

    moment: Fact[Moment] | None  # The middle of the exposure.
    position: Fact[Position] | None  # The star's.
    site: Fact[Site] | None  # The telescope's.
    # The (RA, Dec) in degrees by which this file is told from one of another star.
    pointing: tuple[float, float] | None
    bjd: float = math.nan  # The time of the epoch; NaN if it is not known.

    @property
    def can_be_sighted(self) -> bool:
        """Whether there is a position and a full Julian date."""
        earliest, latest = EPHEMERIS_SPAN
        return bool(self.position and self.moment and earliest < self.moment.value.jd < latest)

    def sighting(self, provenance: ProvenanceRecord) -> Sighting:
        """Compute the correction and the date, and enter the position that they rest on."""
        assert self.moment is not None and self.position is not None
        position, in_header = self.position.value, provenance.file.position
        provenance.record(self.position, "position")
        if position.may_be_hours:
            provenance.warnings.append(_HOURS_OR_DEGREES)
        elif in_header and _are_far_apart(position, in_header.value):
            provenance.warnings.append(_OTHER_POSITION)
        return sight(self.moment.value, position, self.site.value if self.site else None)


def _are_far_apart(given: Position, in_header: Position) -> bool:
    is_comparable = not in_header.may_be_hours and in_header.equinox == given.equinox
    return is_comparable and separation(given[:2], in_header[:2]) > ELSEWHERE


def place_exposure(frame: Frame, provenance: ProvenanceRecord) -> PlacedExposure:
    """Gather the time, the position and the site, and find the barycentric date."""
    # A header's position is often a telescope's pointing, so one that the user gives is the better.
    in_header = provenance.file.position
    position = provenance.manifest.position or provenance.options.position or in_header
    pointing = position if in_header is None or in_header.value.may_be_hours else in_header
    if is_solar_system_target(provenance.stored.star):
        position = None

    time = provenance.manifest.time or provenance.file.time
    if time is not None and time.value.clock is Clock.UNSAID:
        time = _with_a_clock(time, frame, position, provenance)
    moments = [time, None if provenance.manifest.time else provenance.file.utc]
    exposure = PlacedExposure(
        moment=min(filter(None, moments), key=lambda moment: moment.value.total_error, default=None),
        position=position,
        site=provenance.choose("site"),
        pointing=(pointing.value.pointing or pointing.value[:2]) if pointing else None,
    )
    return exposure if time is None else replace(exposure, bjd=_bjd(time, exposure, provenance))


def _with_a_clock(
    time: Fact[Moment], frame: Frame, position: Fact[Position] | None, provenance: ProvenanceRecord
) -> Fact[Moment]:
    """A bare JD or MJD that a user wrote is barycentric, unless the barycentre is still to be reached."""
    is_raw = frame is Frame.OBSERVATORY and not (
        provenance.file.time and provenance.file.time.value.clock.is_barycentric
    )
    is_utc = is_raw or (position is not None and position.basis is Basis.USER)
    clock = Clock.UTC if is_utc else Clock.BJD
    advice = "name it bjd if it is barycentric" if is_utc else "if it is UTC, give --position"
    return usually(time.value._replace(clock=clock), f"assumed of {time.source}; {advice}")


def _bjd(time: Fact[Moment], exposure: PlacedExposure, provenance: ProvenanceRecord) -> float:
    """A pipeline's own date is kept on its own scale, so that it stays comparable with its velocities."""
    moment = time.value
    provenance.record(time, f"time as {moment.clock}")
    if moment.clock.is_barycentric:
        return moment.jd
    if exposure.can_be_sighted:
        provenance.applied.append("BJD_TDB, computed")
        return exposure.sighting(provenance).bjd_tdb
    if moment.clock is Clock.UTC:  # An HJD is within 4 s of the BJD on its scale.
        provenance.warnings.append(_NOT_BARYCENTRIC)
    return moment.jd
