"""A star's velocities over time, and reading them from tables.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from bayeshgrv.velocities._many_stars import (
    FileOptions,
    StarInTable,
    any_table,
    has_velocities,
    stars_in_table,
)
from bayeshgrv.velocities._reading import DEFAULT_OPTIONS, read_velocities
from bayeshgrv.velocities._series.indicators import (
    centred_by_group,
    column_errors,
    indicator_columns,
    reduced_indicator_columns,
)
from bayeshgrv.velocities._series.nights import night_numbers
from bayeshgrv.velocities._series.velocities import (
    ACTIVITY,
    ACTIVITY_RATE,
    LABELS,
    LINE_CHANGES,
    LINE_INDICATORS,
    SECOND_ERROR,
    SECOND_VELOCITY,
    SHAPE_DEGREES,
    SHAPE_TERMS,
    Velocities,
)

__all__ = ["Velocities", "read_velocities"]
