"""Sums of waves over uneven times, at evenly spaced frequencies, by a non-uniform fast Fourier transform."""

import finufft
import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import FrequencyGrid

# Relative. Projecting terms out of a wave cancels up to nine digits.
_TOLERANCE = 1e-12


class FourierSums:
    """Gives sum(values exp(2 pi i f t)) over some times, for each frequency f of a grid."""

    def __init__(self, time: Array, grid: FrequencyGrid) -> None:
        # The transform is about zero, so frequencies are counted from the middle of the grid.
        self._middle_wave = np.exp(2j * np.pi * (grid.first + grid.size // 2 * grid.step) * time)
        turns = grid.step * time
        # On a long grid the rounding of the phases allows less. With one thread, every run rounds alike.
        tolerance = max(_TOLERANCE, grid.size * np.finfo(float).eps)
        self._plan = finufft.Plan(1, (grid.size,), eps=tolerance, isign=1, nthreads=1)
        self._plan.setpts(2 * np.pi * (turns - np.round(turns)))

    def __call__(self, values: Array) -> Array:
        """Return (frequencies,) complex sums of (times,) values."""
        return self._plan.execute(values * self._middle_wave)
