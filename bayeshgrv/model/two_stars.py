"""A double-lined binary: the second star's velocities become further epochs of the same problem.

Both stars follow one orbit, the second with -K2 in place of K1. Each has its own offsets and jitters, since
each was measured against its own template. Any other orbit, and the trend, move both alike.
"""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.model.spec import ModelSpec, listed_planets
from bayeshgrv.velocities import SECOND_ERROR, SECOND_VELOCITY, Velocities

IS_SECOND = "is_second_star"
"""The column that is 1 in the second star's rows."""
OF_SECOND = ", second star"
"""It ends the names of that star's groups and instruments."""


def has_second_velocity(velocities: Velocities) -> Array:
    """Return (epochs,): True where the second star has a velocity and an error."""
    rv, error = (velocities.columns.get(name, np.nan) for name in (SECOND_VELOCITY, SECOND_ERROR))
    return (velocities.flag == "") & np.isfinite(rv) & np.isfinite(error) & (error > 0)


def double_lined_orbit(spec: ModelSpec) -> int | None:
    """Return the index of the orbit that both stars follow, if the model lists one."""
    return next((index for index, planet in enumerate(listed_planets(spec)) if planet.double_lined), None)


def fitted_rows(velocities: Velocities, spec: ModelSpec) -> Velocities:
    """Return the usable epochs, with the second star's if the model has such an orbit."""
    usable = velocities.usable()
    return usable if double_lined_orbit(spec) is None else both_stars(usable.split(*spec.split))


def both_stars(first: Velocities) -> Velocities:
    """Add a row to some usable epochs for each velocity of the second star."""
    known = has_second_velocity(first)
    if not known.any():
        raise InputError(
            f"A double-lined orbit needs the columns {SECOND_VELOCITY} and {SECOND_ERROR}, which "
            "measure --components 2 writes."
        )
    return replace(
        first,
        time=np.r_[first.time, first.time[known]],
        rv=np.r_[first.rv, first.columns[SECOND_VELOCITY][known]],
        error=np.r_[first.error, first.columns[SECOND_ERROR][known]],
        instrument=np.r_[first.instrument, np.char.add(first.instrument[known], OF_SECOND)],
        group=np.r_[first.group, np.char.add(first.group[known], OF_SECOND)],
        file=np.r_[first.file, first.file[known]],
        flag="",
        columns={IS_SECOND: np.r_[np.zeros(len(first)), np.ones(known.sum())]},
    )
