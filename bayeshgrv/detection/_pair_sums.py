"""Fourier sums over very many pairs of epochs, by fast transforms.

Each pair's time is rounded to a grid, and the rest enters through the series of its exponential. Each power
of that series is one transform.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import fft

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array
from bayeshgrv.detection._bands import Band
from bayeshgrv.orbits import Pairs

# With twice as many cells as frequencies the rest is at most pi / 4, and so many powers are good to 1e-10.
_POWERS = 12


def pair_sums(pieces: Iterable[Pairs], time: Array, band: Band) -> Array:
    """Return (2, frequencies): the sums of precision exp(2 pi i f t), for t the times' difference and sum."""
    cells, middle = fft.next_fast_len(2 * band.size), band.size // 2
    place = time * band.step * cells
    phasor = np.exp(2j * np.pi * (band.first + middle * band.step) * time)
    reach = math.ceil(2 * np.abs(place).max()) + 1
    moments = np.zeros((2, 2 * reach + 1, _POWERS), complex)
    for later, earlier, precision in pieces:
        _add_moments(moments, place, phasor, later.astype(np.int64), earlier.astype(np.int64), precision)

    steps, occupied = np.arange(band.size) - middle, np.arange(-reach, reach + 1) % cells
    sums = np.zeros((2, band.size), complex)
    for power in reversed(range(_POWERS)):
        grid = np.zeros((2, cells), complex)
        np.add.at(grid.T, occupied, moments[:, :, power].T)  # A coarse band wraps round.
        transform = fft.ifft(grid, norm="forward", overwrite_x=True)[:, steps]
        sums = transform + sums * (2j * np.pi / cells / (power + 1) * steps)
    return sums


@kernel
def _add_moments(
    moments: Array, place: Array, phasor: Array, later: Array, earlier: Array, precision: Array
) -> None:
    reach = moments.shape[1] // 2
    for pair in range(later.size):
        weighted, other = precision[pair] * phasor[later[pair]], phasor[earlier[pair]]
        for kind in range(2):
            exact = place[later[pair]] + (place[earlier[pair]] if kind else -place[earlier[pair]])
            cell = math.floor(exact + 0.5)
            term, rest = weighted * (other if kind else other.conjugate()), exact - cell
            for power in range(_POWERS):
                moments[kind, reach + cell, power] += term
                term = complex(term.real * rest, term.imag * rest)
