"""The periodograms that a referee would lay side by side: each series by night, beside its offsets alone."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.indicator_noise import SLOWEST_ROTATION, parts_of_indicators
from bayeshgrv.detection.periodogram.fourier import FourierSums
from bayeshgrv.detection.periodogram.grid import FrequencyGrid, frequency_grid, period_range
from bayeshgrv.detection.periodogram.sinusoids import window
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.velocities import centred_by_group, night_numbers

# Frequencies to a peak's width, which is enough for a figure.
_OVERSAMPLING = 4
# So many indicators are shown, which is as many as a page holds.
_MOST_INDICATORS = 9
# With fewer nights, the exposures are not averaged.
_LEAST_NIGHTS = 10


def plain_periodograms(fit: LocalFit) -> tuple[Array, dict[str, Array]]:
    """Return the periods from the longest; and by title each series' power, from 0 to 1."""
    problem = fit.problem
    grid = frequency_grid(*period_range(problem), problem.baseline, _OVERSAMPLING)
    night = night_numbers(problem.data.time, problem.data.group)
    night = night if night.max() >= _LEAST_NIGHTS else np.arange(night.size)
    is_good = problem.is_ordinary

    def power(values: Array, is_known: Array) -> Array:
        _, its_night, exposures = np.unique(night[is_known], return_inverse=True, return_counts=True)
        centred = centred_by_group(values[is_known], problem.group[is_known], np.mean)
        days, means = (np.bincount(its_night, one) / exposures for one in (problem.days[is_known], centred))
        return _lomb_scargle(days, means, grid)

    powers = {"Velocities": power(problem.data.rv, is_good)}
    if problem.planets:
        powers["Velocities minus the detected signals"] = power(
            fit.residual + problem.mean.trend(fit.values), is_good
        )
    for name, part in list(parts_of_indicators(problem).items())[:_MOST_INDICATORS]:
        # A cycle's daily aliases would hide the rotation, so it counts only at its own periods.
        whole = part.slow + part.fast * np.sqrt(max(1 - part.slow.var(), 0))
        is_slow = grid.frequency < 1 / SLOWEST_ROTATION
        powers[name] = np.where(is_slow, power(whole, part.is_known), power(part.fast, part.is_known))
    return 1 / grid.frequency, powers | {"Window": window(problem.data.time, grid)}


def _lomb_scargle(days: Array, values: Array, grid: FrequencyGrid) -> Array:
    """With a floating mean (Zechmeister and Kürster 2009)."""
    weight, values, sums_of = (
        np.full(days.size, 1 / days.size),
        values - values.mean(),
        FourierSums(days, grid),
    )
    mean_wave, signal = sums_of(weight), sums_of(weight * values)
    norm = 1 - np.abs(mean_wave) ** 2 + 1e-9
    square = FourierSums(2 * days, grid)(weight) - mean_wave**2
    explained = (
        2 * ((norm * signal - square * signal.conj()) * signal.conj()).real / (norm**2 - np.abs(square) ** 2)
    )
    return np.clip(explained / max(values.var(), 1e-300), 0, 1)
