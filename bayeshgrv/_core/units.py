"""Constants, and conversion of astropy quantities and times on their way in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayeshgrv._core.errors import InputError

Array = NDArray[Any]

C = 299_792_458.0
"""The speed of light in m/s."""
MJD_ZERO = 2_400_000.5
RJD_ZERO = 2_400_000.0
"""What a reduced Julian date leaves out. Any time above it is taken as a full Julian date."""
J2000 = 2_451_545.0
YEAR = 365.25
DAY = 86_400.0
"""In seconds."""
FWHM_IN_SIGMAS = 2.355
"""Of a Gaussian."""
MEDIAN_DEVIATION = 0.6745
"""The median of the absolute value of a unit normal deviate."""
FOURTH_DIFFERENCE = MEDIAN_DEVIATION * 70**0.5
"""The median of the absolute fourth difference of unit white noise."""
INTERVAL = 0.68
"""Probability inside every reported (equal-tailed) interval."""
UPPER_LIMIT = 0.95
"""Probability below every upper limit."""


def as_array(value: Any, unit: str, name: str) -> Array:
    """Return float64 values in `unit`; plain numbers are taken to be in it already."""
    try:
        if getattr(value, "unit", None) is not None:
            value = getattr(value, "quantity", value).to_value(unit)
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers{f' in {unit}' if unit else ''}: {error}") from None


def as_float(value: Any, unit: str, name: str) -> float:
    """Return one finite number in `unit`."""
    number = as_array(value, unit, name)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    return float(number)


def as_days(value: Any, name: str) -> Array:
    """Return Julian dates. An astropy `Time` gives its date in TDB; no light-travel time is added."""
    if hasattr(value, "jd1"):
        value = value.tdb.jd
    return as_array(value, "d", name)


def full_jd(days: float, zero: float) -> float:
    """Return a full Julian date from one that may have had `zero` taken off."""
    return days if days > RJD_ZERO else days + zero


def evenly_spread(count: int, most: int) -> Array:
    """Return the indices of at most `most` among `count` items, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def frozen(values: Array) -> Array:
    """Return a read-only view, so that a frozen dataclass is frozen throughout."""
    view = values.view()
    view.flags.writeable = False
    return view


def assign(instance: object, **fields: Any) -> None:
    """Set validated fields of a frozen dataclass from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, frozen(value) if isinstance(value, np.ndarray) else value)
