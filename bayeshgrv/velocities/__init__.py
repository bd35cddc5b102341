"""A star's velocities over time, and reading them from tables.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from bayeshgrv.velocities._nights import night_numbers
from bayeshgrv.velocities._reading import read_velocities
from bayeshgrv.velocities._velocities import LABELS, SHAPE_DEGREES, SHAPE_TERMS, Velocities

__all__ = ["Velocities", "read_velocities"]
