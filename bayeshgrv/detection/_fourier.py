"""Sums of waves over uneven times, at evenly spaced frequencies, through a fast Fourier transform.

Each epoch is spread over a few points of a regular grid by a Kaiser-Bessel bell, whose known transform is
then divided out (Jackson et al. 1991). The cost is the epochs plus the frequencies, and not their product.
"""

import numpy as np
from scipy import fft, special

from bayeshgrv._core.units import Array
from bayeshgrv.detection._bands import Band

# On a grid of twice the frequencies, each point of the bell's width gives a digit. Projecting terms out of a
# wave cancels up to nine.
_WIDTH = 14
# The bell's transform then ends just short of the first alias of the band.
_SHARPNESS = 2.33 * _WIDTH


class FourierSums:
    """Gives sum(values exp(2 pi i f t)) over some times, for each frequency f of a band."""

    def __init__(self, time: Array, band: Band) -> None:
        # The transform is about zero, so frequencies are counted from the middle of the band.
        self._below, self._size = band.size // 2, band.size
        self._points = fft.next_fast_len(2 * max(band.size, _WIDTH))
        middle_wave = np.exp(2j * np.pi * (band.first + self._below * band.step) * time)

        turns = band.step * time
        place = (turns - np.round(turns)) * self._points
        nearby = np.ceil(place - _WIDTH / 2).astype(int)[:, None] + np.arange(_WIDTH)
        within_bell = np.maximum(1 - ((nearby - place[:, None]) * (2 / _WIDTH)) ** 2, 0)
        self._spread = special.i0(_SHARPNESS * np.sqrt(within_bell)) * middle_wave[:, None]
        self._nearby = (nearby % self._points).ravel()

        from_middle = np.arange(band.size) - self._below
        root = np.sqrt(_SHARPNESS**2 - (np.pi * _WIDTH / self._points * from_middle) ** 2)
        self._over_transform = root / (_WIDTH * np.sinh(root))

    def __call__(self, values: Array) -> Array:
        """Return (frequencies,) complex sums of (times,) values."""
        grid = np.zeros(self._points, complex)
        np.add.at(grid, self._nearby, (values[:, None] * self._spread).ravel())
        waves = fft.ifft(grid, norm="forward", overwrite_x=True)
        sums = np.concatenate([waves[self._points - self._below :], waves[: self._size - self._below]])
        sums *= self._over_transform
        return sums
