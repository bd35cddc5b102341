"""False-alarm probabilities: of a periodogram's peak, and of a planet that has been fitted in full."""

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection._bands import Band
from bayeshgrv.detection._periodogram import Residuals
from bayeshgrv.orbits import Planet, is_fixed


def peak_false_alarm(residuals: Residuals, power: Array | float, band: Band) -> Array:
    """Return an upper bound on the chance that noise peaks this high in the band."""
    explained = np.asarray(power) * residuals.chi_square
    return _baluev(residuals, explained / (explained + residuals.left_after(power)), band)


def threshold(residuals: Residuals, level: float, band: Band) -> float:
    """Return the power, to 0.0005, above which the false-alarm probability is below `level`; 1 if none is."""
    powers = np.linspace(0, 1, 2001)[1:]
    return float(powers[peak_false_alarm(residuals, powers, band) > level].max(initial=0.0))


def least_gain(residuals: Residuals, level: float, band: Band) -> float:
    """Return the chi-square that a sinusoid must remove from unit noise to be significant, or NaN."""
    ratios = np.geomspace(1e-5, 1e8, 3000)  # Of the chi-square that is removed to that which is left.
    significant = ratios[_baluev(residuals, ratios / (1 + ratios), band) > level].max(initial=0.0)
    return float(significant * (residuals.freedom - 2)) if significant < ratios[-1] else np.nan


def fit_false_alarm(
    residuals: Residuals, band: Band, planet: Planet, gain: float, eccentricity: float
) -> float:
    """Return the chance that a planet fitted to noise would raise the log likelihood by `gain`.

    `residuals` are those without the planet. The noise was fitted with and without it, and a jitter cannot
    be negative, so the noise is never scaled below the stated errors.
    """
    gain = max(gain, 0.0)
    power = min(-np.expm1(-2 * gain / residuals.time.size), 1 - 1e-15)
    if planet.eccentric:
        return _keplerian(residuals, power, band, gain, eccentricity)
    if is_fixed(planet.period) and is_fixed(planet.t_conj):
        # Only K is free, and noise would ask for a negative one half the time.
        return _by_chance(power, 1, residuals.freedom) / 2
    return float(_baluev(residuals, power, band))


def _baluev(residuals: Residuals, power: Array | float, band: Band) -> Array:
    """The bound of Baluev (2008) for a sinusoid: 1 - (1 - single) exp(-crossings).

    `single` is the chance at one frequency, and `crossings` the number of times that the periodogram of noise
    is expected to rise through this power.
    """
    freedom = residuals.freedom
    if freedom < 3:
        return np.ones(np.shape(power))
    gamma_ratio = np.exp(special.gammaln(freedom / 2) - special.gammaln((freedom - 1) / 2))
    frequencies = _independent_frequencies(residuals, band)
    crossings = gamma_ratio * frequencies * np.sqrt(power) * (1 - power) ** ((freedom - 3) / 2)
    single = np.minimum((1 - power) ** ((freedom - 2) / 2), 1 - 1e-16)
    return -np.expm1(np.log1p(-single) - crossings)


def _keplerian(residuals: Residuals, power: float, band: Band, gain: float, eccentricity: float) -> float:
    """The chance for four parameters at one frequency, times the number of different orbits that were tried.

    The swing at periastron lasts (1 - e)^1.5 of an orbit. So many more phases can be told apart than for a
    sinusoid, and so many more frequencies.
    """
    sharpness = (1 - eccentricity) ** -1.5
    frequencies = 1 + _independent_frequencies(residuals, band) * np.sqrt(gain) * sharpness
    return float(min(_by_chance(power, 4, residuals.freedom) * frequencies * sharpness, 1.0))


def _by_chance(power: float, parameters: int, freedom: int) -> float:
    """The F-test: the chance that so many linear parameters remove this share of the chi-square of noise."""
    if freedom <= parameters:
        return 1.0
    return float(special.betainc((freedom - parameters) / 2, parameters / 2, 1 - power))


def _independent_frequencies(residuals: Residuals, band: Band) -> float:
    time, weight = residuals.time, residuals.whiten.weight
    time_variance = np.average((time - np.average(time, weights=weight)) ** 2, weights=weight)
    return float(band.width * np.sqrt(4 * np.pi * time_variance))
