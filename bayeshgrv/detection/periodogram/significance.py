"""False-alarm probabilities: of a periodogram's peak, and of a planet that has been fitted in full."""

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import FrequencyGrid
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.spec import Planet


def peak_false_alarm(residuals: Residuals, power: Array | float, grid: FrequencyGrid) -> Array:
    """Return an upper bound on the chance that noise peaks this high on the grid."""
    explained = np.asarray(power) * residuals.chi_square
    return _baluev(residuals, explained / (explained + residuals.left_after(power)), grid)


def threshold(residuals: Residuals, level: float, grid: FrequencyGrid) -> float:
    """Return the power, to 0.0005, above which the false-alarm probability is below `level`; 1 if none is."""
    powers = np.linspace(0, 1, 2001)[1:]
    return float(powers[peak_false_alarm(residuals, powers, grid) > level].max(initial=0.0))


def least_delta_chi2(residuals: Residuals, level: float, grid: FrequencyGrid) -> float:
    """Return the chi-square that a sinusoid must remove from unit noise to be significant, or NaN."""
    ratios = np.geomspace(1e-5, 1e8, 3000)  # Of the chi-square that is removed to that which is left.
    significant = ratios[_baluev(residuals, ratios / (1 + ratios), grid) > level].max(initial=0.0)
    return float(significant * (residuals.freedom - 2)) if significant < ratios[-1] else np.nan


def fit_false_alarm(
    residuals: Residuals,
    grid: FrequencyGrid,
    planet: Planet,
    delta_log_likelihood: float,
    eccentricity: float,
) -> float:
    """Return the chance that a planet fitted to noise would raise the log likelihood as much.

    `residuals` are those without the planet. The noise was fitted with and without it, and a jitter cannot
    be negative, so the noise is never scaled below the stated errors.
    """
    delta_log_likelihood = max(delta_log_likelihood, 0.0)
    power = min(-np.expm1(-2 * delta_log_likelihood / residuals.time.size), 1 - 1e-15)
    if planet.eccentric:
        return _keplerian(residuals, power, grid, delta_log_likelihood, eccentricity)
    if is_fixed(planet.period) and is_fixed(planet.t_conj):
        # Only K is free, and noise would ask for a negative one half the time.
        return _by_chance(power, 1, residuals.freedom) / 2
    return float(_baluev(residuals, power, grid))


def _baluev(residuals: Residuals, power: Array | float, grid: FrequencyGrid) -> Array:
    """The bound of Baluev (2008) for a sinusoid: 1 - (1 - single) exp(-crossings).

    `single` is the chance at one frequency, and `crossings` the number of times that the periodogram of noise
    is expected to rise through this power.
    """
    freedom = residuals.freedom
    if freedom < 3:
        return np.ones(np.shape(power))
    gamma_ratio = np.exp(special.gammaln(freedom / 2) - special.gammaln((freedom - 1) / 2))
    frequencies = _independent_frequencies(residuals, grid)
    crossings = gamma_ratio * frequencies * np.sqrt(power) * (1 - power) ** ((freedom - 3) / 2)
    single = np.minimum((1 - power) ** ((freedom - 2) / 2), 1 - 1e-16)
    return -np.expm1(np.log1p(-single) - crossings)


def _keplerian(
    residuals: Residuals, power: float, grid: FrequencyGrid, delta_log_likelihood: float, eccentricity: float
) -> float:
    """The chance for four parameters at one frequency, times the number of different orbits that were tried.

    The swing at periastron lasts (1 - e)^1.5 of an orbit. So many more phases can be told apart than for a
    sinusoid, and so many more frequencies.
    """
    sharpness = (1 - eccentricity) ** -1.5
    frequencies = 1 + _independent_frequencies(residuals, grid) * np.sqrt(delta_log_likelihood) * sharpness
    return float(min(_by_chance(power, 4, residuals.freedom) * frequencies * sharpness, 1.0))


def _by_chance(power: float, parameters: int, freedom: int) -> float:
    """The F-test: the chance that so many linear parameters remove this share of the chi-square of noise."""
    if freedom <= parameters:
        return 1.0
    return float(special.betainc((freedom - parameters) / 2, parameters / 2, 1 - power))


def _independent_frequencies(residuals: Residuals, grid: FrequencyGrid) -> float:
    time, weight = residuals.time, residuals.whiten.weight
    time_variance = np.average((time - np.average(time, weights=weight)) ** 2, weights=weight)
    return float(grid.width * np.sqrt(4 * np.pi * time_variance))
