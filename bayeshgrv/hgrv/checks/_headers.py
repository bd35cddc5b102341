"""What the files themselves give away: where the telescope pointed, and the instrument's drift."""

import re
from collections.abc import Sequence

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv.spectra import Epoch

# In degrees: Barnard's star, the fastest of all, takes thirty years to move so far.
_ELSEWHERE = 5 / 60
# A stray pointing also lies this many times as far from the usual place as the typical one does.
_TIMES_TYPICAL = 10
# The Sun's light comes from bodies that move across the sky.
_WANDERERS = re.compile(
    r"(the )?(sun|sol|solar|moon|sky|ceres|pallas|juno|vesta|iris|europa|ganymede|callisto|venus|mars)\b",
    re.I,
)


def pointed_elsewhere(epochs: Sequence[Epoch]) -> dict[int, str]:
    """Return, by index, why those epochs of one instrument are flagged whose header is of another place."""
    known = [
        index for index, epoch in enumerate(epochs) if epoch.position and not _WANDERERS.match(epoch.star)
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


def drift_warnings(name: str, epochs: Sequence[Epoch]) -> list[str]:
    """Name the epochs whose drift measurement failed, and those that lack one where others have it."""
    failed = [epoch.file for epoch in epochs if epoch.drift is not None and np.isnan(epoch.drift)]
    missing = [epoch.file for epoch in epochs if epoch.drift is None]
    drifts = np.array([epoch.drift for epoch in epochs], dtype=float)
    warnings = []
    if failed:
        warnings.append(
            f"{name}: the measurement of the instrument's drift failed in {len(failed)} of {len(epochs)} "
            f"epochs, whose velocities may hold that drift: {listing(failed, 12)}."
        )
    if missing and np.isfinite(drifts).any():
        warnings.append(
            f"{name}: the instrument's drift is missing in {len(missing)} of {len(epochs)} epochs, which are "
            f"not corrected for it: {listing(missing, 12)}. In the others it reaches "
            f"{np.nanmax(np.abs(drifts)):.2g} m/s."
        )
    return warnings
