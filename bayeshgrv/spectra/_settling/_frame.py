"""The frame of the wavelengths, and the factors that take them to the barycentre and remove the drift."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, C
from bayeshgrv.spectra._facts import Clock, Doubt, Fact, Frame, usually
from bayeshgrv.spectra._settling._barycentre import correction_error
from bayeshgrv.spectra._settling._exposure import PlacedExposure
from bayeshgrv.spectra._settling._ledger import Ledger
from bayeshgrv.spectra._sky import is_wanderer

# In m/s. A stabilised spectrograph drifts by a few, and the Earth moves at 30 km/s.
_MAX_DRIFT, _MAX_BERV = 1000.0, 40_000.0
# In degrees. Refraction and a rounded site put no star that was seen lower than this.
_HORIZON = -2.0

_SETTLE_IT = "Settle it with --frame barycentric or --frame observatory."
_BY_MANIFEST = "list the files in a manifest with a column 'berv_to_apply_km_s'"
_SILENT_HEADER = Doubt(
    "the header states neither a frame nor a barycentric time, and the wavelengths are taken as barycentric,",
    f"In the observatory's frame they would be up to 30 km/s off. {_SETTLE_IT}",
)
_HELIOCENTRIC = Doubt(
    "the wavelengths are heliocentric, and so keep the Sun's own motion of up to 16 m/s,",
    "Give the star's --position and the time, and it is removed.",
)
_GALACTIC = Doubt(
    "the wavelengths are in a standard of rest",
    "That adds a constant to the velocities, but moves the telluric bands from where they are masked.",
)
_BELOW_HORIZON = Doubt(
    "the star is below the horizon",
    "The position, the site (its longitude counts east) or the time (UTC) is wrong.",
)


class Shift(NamedTuple):
    """The factor that makes the wavelengths barycentric, and the whole correction in m/s if it is known."""

    factor: float | Array
    berv: float | None


def settle_frame(ledger: Ledger) -> Frame:
    """Return the frame that the file's wavelengths are in."""
    frame = ledger.choose("frame") or _unstated_frame(ledger)
    ledger.record(frame, f"{frame.value} frame")
    if frame.value in (Frame.GEOCENTRIC, Frame.STAR):
        raise InputError(
            f"The wavelengths are in the {frame.value} frame ({frame.source}), which is not corrected here. "
            "Give them in the observatory's or the barycentric frame; if the header is wrong, a manifest's "
            "'frame' column overrules it."
        )
    return frame.value


def _unstated_frame(ledger: Ledger) -> Fact[Frame]:
    if not ledger.stored.barycentric_by_default:
        raise InputError(f"The file does not say which frame its wavelengths are in. {_SETTLE_IT}")
    if ledger.manifest.correction is not None:
        return usually(Frame.BARYCENTRIC, "as a manifest's berv is one already applied")
    ledger.frame_is_assumed = True
    time = ledger.file.time
    if correction := ledger.file.correction:
        finding = (
            f"the header has a correction ({correction.source}) but no frame, so it is taken as applied,"
        )
        ledger.doubts.append(Doubt(finding, f"If it is not, the velocities are off by it. {_SETTLE_IT}"))
    elif time is not None and time.value.clock is Clock.UTC:
        # Whoever corrects the wavelengths usually corrects the time as well.
        ledger.doubts.append(_SILENT_HEADER)
    return usually(Frame.BARYCENTRIC, "assumed; see --frame")


def barycentric_shift(frame: Frame, exposure: PlacedExposure, ledger: Ledger) -> Shift:
    """Return what is still to be done to wavelengths in this frame."""
    if frame is Frame.OBSERVATORY:
        return _from_the_observatory(exposure, ledger)
    factor = 1.0
    if frame is Frame.GALACTIC:
        ledger.doubts.append(_GALACTIC)
    elif frame is Frame.HELIOCENTRIC and not exposure.can_be_sighted:
        ledger.doubts.append(_HELIOCENTRIC)
    elif frame is Frame.HELIOCENTRIC:
        ledger.applied.append("heliocentric to barycentric, computed")
        factor = 1 + exposure.sighting(ledger).sun_velocity / C
    return Shift(factor, _applied_correction(exposure, ledger))


def _applied_correction(exposure: PlacedExposure, ledger: Ledger) -> float | None:
    """A correction that is in the wavelengths already still locates the tellurics, and serves the checks."""
    if correction := ledger.manifest.correction or ledger.file.correction:
        ledger.record(correction, "the correction")
        return float(np.nanmedian(correction.value))
    if exposure.position is None or exposure.position.value.may_be_hours or not exposure.can_be_sighted:
        return None
    return exposure.sighting(ledger).berv


def _from_the_observatory(exposure: PlacedExposure, ledger: Ledger) -> Shift:
    """A pipeline's correction is preferred to a computed one, and to one that a manifest merely records."""
    listed, own = ledger.manifest.correction, ledger.file.correction
    correction = listed if listed and (ledger.manifest.frame or own is None) else own
    if correction is None:
        berv: float | Array = _computed_correction(exposure, ledger)
        ledger.applied.append("barycentric correction, computed")
    else:
        berv = correction.value
        ledger.applied.append(f"barycentric correction ({correction.source})")
    typical = float(np.nanmedian(berv))
    if not abs(typical) <= _MAX_BERV:
        raise InputError(f"The barycentric correction, {typical / 1000:g} km/s, is not possible on Earth.")
    return Shift(1 + berv / C, typical)


def _computed_correction(exposure: PlacedExposure, ledger: Ledger) -> float:
    start = (
        "The wavelengths are in the observatory's frame, and the file has no barycentric correction (BERV)."
    )
    if is_wanderer(ledger.stored.star):
        raise InputError(f"{start} It cannot be computed for the Sun's light; {_BY_MANIFEST}.")
    if exposure.moment is None:
        raise InputError(f"{start} To compute it, list the files in a manifest with their times.")
    if exposure.position is None or exposure.site is None:
        lacking = {"the star's --position RA DEC": exposure.position, "the telescope's --site": exposure.site}
        options = " and ".join(option for option, known in lacking.items() if known is None)
        raise InputError(f"{start} To compute it, give {options}; or {_BY_MANIFEST}.")
    sighting = exposure.sighting(ledger)
    ledger.record(exposure.site, "site")
    if sighting.altitude < _HORIZON:
        ledger.doubts.append(_BELOW_HORIZON)
    ledger.correction_error = correction_error(exposure.moment.value, exposure.position.value)
    return sighting.berv


def drift_factor(ledger: Ledger) -> float:
    """Return the factor by which the instrument's drift has stretched the wavelengths."""
    drift = ledger.file.drift
    if drift is None or np.isnan(drift.value):
        return 1.0
    if abs(drift.value) > _MAX_DRIFT:
        raise InputError(f"The instrumental drift, {drift.value:g} m/s, shows that its calibration failed.")
    ledger.applied.append(f"drift ({drift.source})")
    return 1 + drift.value / C
