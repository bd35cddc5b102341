"""Epochs that are of another star, by how badly the template fits them."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._series import Series

ANOTHER_STAR = 0.02
"""A misfit above this is another star's. Real epochs of one star stay below 0.002, two M dwarfs of one type
differ by 0.05, and a G and a K dwarf by 0.5."""

# A misidentified target's misfit is also this many times the typical one, which a second set of lines or a
# noisy template raises, and this many times its own error.
_TIMES_TYPICAL, _SIGNIFICANCE = 5.0, 6.0
# An era with so many epochs has a typical misfit of its own, since a new fibre changes the lines.
_LEAST_IN_AN_ERA = 2


def misidentified(series: Series, misfits: Array, errors: Array) -> list[int]:
    """Return the indices of the epochs that fit far worse than most. The arrays are NaN for rejected ones."""
    eras = np.array([exposure.epoch.era for exposure in series.exposures])
    typical = np.full(misfits.size, max(np.nanmedian(misfits), 0.0))
    for era in set(eras):
        in_era = np.sort(misfits[(eras == era) & np.isfinite(misfits)])
        if in_era.size >= _LEAST_IN_AN_ERA:
            typical[eras == era] = max(in_era[(in_era.size - 1) // 2], 0.0)
    limit = np.maximum(typical + np.maximum(ANOTHER_STAR, _SIGNIFICANCE * errors), _TIMES_TYPICAL * typical)
    return np.flatnonzero(misfits > limit).tolist()
