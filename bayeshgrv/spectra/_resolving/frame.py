"""The frame of the wavelengths, and the factors that take them to the barycentre and remove the drift."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, C
from bayeshgrv.spectra._headers.facts import Clock, Fact, FileWarning, Frame, usually
from bayeshgrv.spectra._headers.sky import is_solar_system_target
from bayeshgrv.spectra._resolving.barycentre import correction_error
from bayeshgrv.spectra._resolving.exposure import PlacedExposure
from bayeshgrv.spectra._resolving.provenance import ProvenanceRecord

# In m/s. A stabilised spectrograph drifts by a few, and the Earth moves at 30 km/s.
_MAX_DRIFT, _MAX_BERV = 1000.0, 40_000.0
# In degrees. Refraction and a rounded site put no star that was seen lower than this.
_HORIZON = -2.0

_STATE_THE_FRAME = "State it with --frame barycentric or --frame observatory."
_BY_MANIFEST = "list the files in a manifest with a column 'berv_to_apply_km_s'"
_SILENT_HEADER = FileWarning(
    "frame-assumed",
    "the header states neither a frame nor a barycentric time, and the wavelengths are taken as barycentric,",
    f"In the observatory's frame they would be up to 30 km/s off. {_STATE_THE_FRAME}",
)
_HELIOCENTRIC = FileWarning(
    "frame-heliocentric",
    "the wavelengths are heliocentric, and so keep the Sun's own motion of up to 16 m/s,",
    "Give the star's --position and the time, and it is removed.",
)
_GALACTIC = FileWarning(
    "frame-of-rest",
    "the wavelengths are in a standard of rest",
    "That adds a constant to the velocities, but moves the telluric bands from where they are masked.",
)
_BELOW_HORIZON = FileWarning(
    "below-horizon",
    "the star is below the horizon",
    "The position, the site (its longitude counts east) or the time (UTC) is wrong.",
)


class FrameShift(NamedTuple):
    """The factor that makes the wavelengths barycentric, and the whole correction in m/s if it is known."""

    factor: float | Array
    berv: float | None


def resolve_frame(provenance: ProvenanceRecord) -> Frame:
    """Return the frame that the file's wavelengths are in."""
    frame = provenance.choose("frame") or _unstated_frame(provenance)
    provenance.record(frame, f"{frame.value} frame")
    if frame.value in (Frame.GEOCENTRIC, Frame.STAR):
        raise InputError(
            f"The wavelengths are in the {frame.value} frame ({frame.source}), which is not corrected here. "
            "Give them in the observatory's or the barycentric frame; if the header is wrong, a manifest's "
            "'frame' column overrules it."
        )
    return frame.value


def _unstated_frame(provenance: ProvenanceRecord) -> Fact[Frame]:
    if not provenance.stored.barycentric_by_default:
        raise InputError(f"The file does not say which frame its wavelengths are in. {_STATE_THE_FRAME}")
    if provenance.manifest.correction is not None:
        return usually(Frame.BARYCENTRIC, "as a manifest's berv is one already applied")
    provenance.frame_is_assumed = True
    time = provenance.file.time
    if correction := provenance.file.correction:
        finding = (
            f"the header has a correction ({correction.source}) but no frame, so it is taken as applied,"
        )
        provenance.warnings.append(
            FileWarning(
                "frame-assumed", finding, f"If it is not, the velocities are off by it. {_STATE_THE_FRAME}"
            )
        )
    elif time is not None and time.value.clock is Clock.UTC:
        # Whoever corrects the wavelengths usually corrects the time as well.
        provenance.warnings.append(_SILENT_HEADER)
    return usually(Frame.BARYCENTRIC, "assumed; see --frame")


def barycentric_shift(frame: Frame, exposure: PlacedExposure, provenance: ProvenanceRecord) -> FrameShift:
    """Return what is still to be done to wavelengths in this frame."""
    if frame is Frame.OBSERVATORY:
        return _from_the_observatory(exposure, provenance)
    factor = 1.0
    if frame is Frame.GALACTIC:
        provenance.warnings.append(_GALACTIC)
    elif frame is Frame.HELIOCENTRIC and not exposure.can_be_sighted:
        provenance.warnings.append(_HELIOCENTRIC)
    elif frame is Frame.HELIOCENTRIC:
        provenance.applied.append("heliocentric to barycentric, computed")
        factor = 1 + exposure.sighting(provenance).sun_velocity / C
    return FrameShift(factor, _applied_correction(exposure, provenance))


def _applied_correction(exposure: PlacedExposure, provenance: ProvenanceRecord) -> float | None:
    """A correction that is in the wavelengths already still locates the tellurics, and serves the checks."""
    if correction := provenance.manifest.correction or provenance.file.correction:
        provenance.record(correction, "the correction")
        return float(np.nanmedian(correction.value))
    if exposure.position is None or exposure.position.value.may_be_hours or not exposure.can_be_sighted:
        return None
    return exposure.sighting(provenance).berv


def _from_the_observatory(exposure: PlacedExposure, provenance: ProvenanceRecord) -> FrameShift:
    """A pipeline's correction is preferred to a computed one, and to one that a manifest merely records."""
    listed, own = provenance.manifest.correction, provenance.file.correction
    correction = listed if listed and (provenance.manifest.frame or own is None) else own
    if correction is None:
        berv: float | Array = _computed_correction(exposure, provenance)
        provenance.applied.append("barycentric correction, computed")
    else:
        berv = correction.value
        provenance.applied.append(f"barycentric correction ({correction.source})")
    typical = float(np.nanmedian(berv))
    if not abs(typical) <= _MAX_BERV:
        raise InputError(f"The barycentric correction, {typical / 1000:g} km/s, is not possible on Earth.")
    return FrameShift(1 + berv / C, typical)


def _computed_correction(exposure: PlacedExposure, provenance: ProvenanceRecord) -> float:
    start = (
        "The wavelengths are in the observatory's frame, and the file has no barycentric correction (BERV)."
    )
    if is_solar_system_target(provenance.stored.star):
        raise InputError(f"{start} It cannot be computed for the Sun's light; {_BY_MANIFEST}.")
    if exposure.moment is None:
        raise InputError(f"{start} To compute it, list the files in a manifest with their times.")
    if exposure.position is None or exposure.site is None:
        lacking = {"the star's --position RA DEC": exposure.position, "the telescope's --site": exposure.site}
        options = " and ".join(option for option, known in lacking.items() if known is None)
        raise InputError(f"{start} To compute it, give {options}; or {_BY_MANIFEST}.")
    sighting = exposure.sighting(provenance)
    provenance.record(exposure.site, "site")
    if ambiguity := exposure.site.value.ambiguity:
        advice = "That can move the correction by 1.6 m/s. Name the telescope's own site."
        provenance.warnings.append(FileWarning("site-ambiguous", f"{ambiguity},", advice))
    if sighting.altitude < _HORIZON:
        provenance.warnings.append(_BELOW_HORIZON)
    provenance.correction_error = correction_error(exposure.moment.value, exposure.position.value)
    return sighting.berv


def drift_factor(provenance: ProvenanceRecord) -> float:
    """Return the factor by which the instrument's drift has stretched the wavelengths."""
    drift = provenance.file.drift
    if drift is None or np.isnan(drift.value):
        return 1.0
    if abs(drift.value) > _MAX_DRIFT:
        raise InputError(f"The instrumental drift, {drift.value:g} m/s, shows that its calibration failed.")
    provenance.applied.append(f"drift ({drift.source})")
    return 1 + drift.value / C
