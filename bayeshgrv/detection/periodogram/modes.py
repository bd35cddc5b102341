"""Modes: groups of draws that have each of their planets on the same peak."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import same_peak

# So many draws are tried as the centre of a mode. One of 2% is then missed once in 400 times.
_CANDIDATES = 300


class Mode(NamedTuple):
    """A mode: its (planets,) frequencies in cycles a day, and the rows of its draws."""

    frequencies: Array
    members: Array


class OtherMode(NamedTuple):
    """A solution that was not fitted: its periods in days, rising, and its share of the posterior."""

    periods: tuple[float, ...]
    probability: float


def in_mode(frequencies: Array, centre: Array, baseline: float) -> Array:
    """Tell which rows of frequencies have every planet on the same peak as `centre`."""
    return np.all(same_peak(frequencies - centre, 0.0, baseline), axis=-1)


def largest_modes(frequencies: Array, baseline: float, most: int) -> list[Mode]:
    """Return the largest modes of (draws, planets) frequencies, whose planets are in one order throughout."""
    modes: list[Mode] = []
    left = np.arange(len(frequencies))
    while left.size and len(modes) < most:
        rows = frequencies[left]
        candidates = rows[:: max(left.size // _CANDIDATES, 1)]
        near = in_mode(rows, candidates[:, None], baseline)
        best = int(np.argmax(near.sum(axis=1)))
        centre = np.median(rows[near[best]], axis=0)
        members = in_mode(rows, centre, baseline)
        if not members.any():  # In several dimensions the median may lie between the draws.
            centre, members = candidates[best], near[best]
        modes.append(Mode(centre, left[members]))
        left = left[~members]
    return sorted(modes, key=lambda mode: -mode.members.size)
