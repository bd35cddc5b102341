"""Which exposures belong to one night, and means over them."""

import numpy as np

from bayeshgrv._core.units import Array

# In days. Few nights are longer, and the next one seldom starts sooner after the first exposure of the last.
_LONGEST_NIGHT = 0.5


def night_numbers(time: Array, *labels: Array) -> Array:
    """Number the nights of rising times from 0. Exposures whose labels differ never share a night."""
    night = np.empty(time.size, int)
    latest: dict[tuple[str, ...], tuple[int, float]] = {}  # By label: its last night, and when that began.
    count = 0
    for epoch, (now, *label) in enumerate(zip(time.tolist(), *labels, strict=True)):
        number, began = latest.get(tuple(label), (-1, -np.inf))
        if now - began >= _LONGEST_NIGHT:
            number, count = count, count + 1
            latest[tuple(label)] = number, now
        night[epoch] = number
    return night


def weighted_mean(values: Array, weight: Array, night: Array) -> Array:
    """Return each night's mean of the values that are known, or NaN if none is."""
    return np.bincount(night, _shares(values, weight, night) * np.nan_to_num(values))


def error_of_mean(errors: Array, weight: Array, night: Array) -> Array:
    """Return the error of each night's `weighted_mean`, for independent errors."""
    return np.sqrt(np.bincount(night, (_shares(errors, weight, night) * np.nan_to_num(errors)) ** 2))


def _shares(values: Array, weight: Array, night: Array) -> Array:
    weight = weight * np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return weight / np.bincount(night, weight)[night]
