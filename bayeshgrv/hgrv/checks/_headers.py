"""What the files themselves give away: where the telescope pointed, and how good their correction is."""

from collections.abc import Sequence

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv.hgrv.checks._series import MeasuredSeries
from bayeshgrv.spectra import Epoch, is_solar_system_target

# In degrees: Barnard's star, the fastest of all, takes thirty years to move so far.
_ELSEWHERE = 5 / 60
# A stray pointing also lies this many times as far from the usual place as the typical one does.
_TIMES_TYPICAL = 10
# The correction's error is a bound, which it reaches only where all goes against it.
_TIMES_THE_ERRORS = 3


def pointed_elsewhere(epochs: Sequence[Epoch]) -> dict[int, str]:
    """Return, by index, why those epochs of one instrument are flagged whose header is of another place."""
    known = [
        index
        for index, epoch in enumerate(epochs)
        if epoch.position and not is_solar_system_target(epoch.star)
    ]
    if not known:
        return {}
    ra, dec = np.radians(np.array([epochs[index].position for index in known])).T
    direction = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    usual = np.median(direction, axis=0)
    away = np.degrees(np.arctan2(np.linalg.norm(np.cross(direction, usual), axis=1), direction @ usual))
    limit = max(_ELSEWHERE, _TIMES_TYPICAL * np.median(away))
    return {
        index: f"its header's position is {angle:.3g} degrees from the others', so it is likely another star"
        for index, angle in zip(known, away, strict=True)
        if angle > limit
    }


def correction_warning(series: MeasuredSeries) -> Message | None:
    """Say so if a computed barycentric correction, and not the light, limits the velocities."""
    correction_error = float(np.median([epoch.provenance.correction_error for epoch in series.epochs]))
    error = float(np.median(series.error))
    if correction_error < _TIMES_THE_ERRORS * error:
        return None
    return warning(
        "correction-imprecise",
        f"the computed barycentric correction may be off by {correction_error:.2g} m/s, "
        f"while the velocities' errors are {error:.2g} m/s. Give the catalogue's --position and "
        "--proper-motion, or a manifest with flux-weighted times or with 'berv_to_apply_km_s'.",
    )
