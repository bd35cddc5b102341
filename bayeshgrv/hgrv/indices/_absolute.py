"""A spectrum's velocity against the laboratory, from where its strong lines lie."""

import numpy as np

from bayeshgrv._core.numerics import vertex
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.indices._strong_lines import STRONG_LINES
from bayeshgrv.spectra import Spectrum

# In m/s: the step of the search, and its reach, which is beyond the fastest stars of the halo.
_STEP, _REACH = 500.0, 700e3
# In m/s, the sigmas of two smoothings. A line is what the first shows and the second does not. The pairs suit
# sharp lines, the broad ones of cool stars or of a modest resolution, and fast rotators. The first that shows
# a clear peak is taken.
_SCALES = ((2e3, 12e3), (7e3, 40e3), (25e3, 100e3))
# A line's part of the sum is limited to so many of its spectrum's sigmas, so that no single one decides.
_MOST_OF_ONE_LINE = 4.0
# In sigmas of the sum: the peak's height, and by how much it must beat every other. In 400 simulated stars
# whose lines lie at random the highest peak is 5.6, and real F to M stars have over 20 across the visible.
_LEAST_HEIGHT, _LEAST_LEAD = 7.0, 3.0
_FEWEST_LINES = 5


def absolute_velocity(spectrum: Spectrum) -> float:
    """Return c ln(observed / laboratory wavelength) in m/s; NaN unless the lines show it clearly."""
    velocity = np.arange(-_REACH, _REACH + _STEP, _STEP)
    profiles = _around_each_line(spectrum, velocity)
    if len(profiles) < _FEWEST_LINES:
        return np.nan
    for narrow, wide in _SCALES:
        depth = _smoothed(profiles, wide) - _smoothed(profiles, narrow)
        in_sigmas = depth / np.maximum(depth.std(axis=1, keepdims=True), 1e-300)
        total = np.sum(np.tanh(in_sigmas / _MOST_OF_ONE_LINE), axis=0)
        peak = 1 + int(np.argmax(total[1:-1]))
        elsewhere = total[np.abs(velocity - velocity[peak]) > 2 * wide]
        height, lead = (total[peak] - np.array([0.0, elsewhere.max()])) / max(elsewhere.std(), 1e-300)
        is_emission = -total.min() > total[peak]  # The peak is then only the flank of a trough.
        if height >= _LEAST_HEIGHT and lead >= _LEAST_LEAD and not is_emission:
            return float(velocity[peak] + _STEP * vertex(*total[peak - 1 : peak + 2]))
    return np.nan


def _around_each_line(spectrum: Spectrum, velocity: Array) -> Array:
    """Return (lines, velocities): the flux about each line, from the order in whose middle it lies most."""
    profiles: dict[int, tuple[float, Array]] = {}
    for wavelength, flux, good in zip(spectrum.wavelength, spectrum.flux, spectrum.good, strict=True):
        if np.count_nonzero(good) < 2:
            continue
        wavelength, flux = wavelength[good], flux[good]
        margin = np.minimum(STRONG_LINES - wavelength[0], wavelength[-1] - STRONG_LINES)
        for line in np.flatnonzero(margin > 0).tolist():
            if margin[line] > profiles.get(line, (0.0,))[0]:
                # Beyond the order's end the flux stays level, and so holds no line.
                profiles[line] = margin[line], _resampled(wavelength, flux, STRONG_LINES[line], velocity)
    return np.array([profile for _, profile in profiles.values() if np.ptp(profile) > 0])


def _resampled(wavelength: Array, flux: Array, line: float, velocity: Array) -> Array:
    wanted = line * np.exp(velocity / C)
    first, last = np.searchsorted(wavelength, wanted[[0, -1]])
    near = slice(max(first - 1, 0), last + 1)
    # Three pixels' median takes out most cosmic rays, which would look like lines on either side.
    padded = np.concatenate([flux[near][:1], flux[near], flux[near][-1:]])
    before, after = padded[:-2], padded[2:]
    return np.interp(
        wanted, wavelength[near], np.clip(flux[near], np.minimum(before, after), np.maximum(before, after))
    )


def _smoothed(profiles: Array, sigma: float) -> Array:
    """Three running means make nearly a Gaussian, at a cost that does not grow with its width."""
    reach = round(sigma / _STEP)
    width = 2 * reach + 1
    for _ in range(3):
        sums = np.cumsum(np.pad(profiles, ((0, 0), (reach + 1, reach)), mode="edge"), axis=1)
        profiles = (sums[:, width:] - sums[:, :-width]) / width
    return profiles
