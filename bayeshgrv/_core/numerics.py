"""Small numerical steps that several methods share."""

import numpy as np

from bayeshgrv._core.units import Array


def residuals_of(columns: Array, observed: Array) -> Array:
    """Return what is left of (rows,) values after the best combination of (rows, terms) columns."""
    return observed - columns @ np.linalg.lstsq(columns, observed)[0]


def wave_columns(time: Array, frequencies: Array | float) -> Array:
    """Return (times, 2 frequencies): the cosines, and then the sines. Frequencies are in cycles a day."""
    angles = 2 * np.pi * time[:, None] * frequencies
    return np.hstack([np.cos(angles), np.sin(angles)])


def local_maxima(values: Array) -> Array:
    """Return their places. The two ends count, and of equal neighbours the first does."""
    padded = np.r_[-np.inf, values, -np.inf]
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


def vertex(before: float, peak: float, after: float) -> float:
    """Return where the parabola through three points is highest, in steps from the middle one."""
    return (before - after) / (2 * (before - 2 * peak + after))


def weighted_median(values: Array, weights: Array) -> float:
    """Return the least value at or below which half of the weight lies."""
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf"))


def robust_sd(values: Array) -> float:
    """Return the median absolute deviation, scaled to be the sd of a normal distribution."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def filled(values: Array, instead: float = 0.0) -> Array:
    """Replace what is not finite, in a third of the time of `numpy.nan_to_num`."""
    return np.where(np.isfinite(values), values, instead)
