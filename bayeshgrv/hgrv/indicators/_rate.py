"""How fast the activity changes, from a Gaussian process through it.

A spot or a plage moves the velocity one way while it comes into view, and the other way while it leaves. In a
slow rotator that leaves almost no trace in the lines' shape, but it goes as the derivative of the activity
(Aigrain et al. 2012).
"""

from collections.abc import Iterator

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.velocities import night_numbers

# In days. A shorter time scale is not sampled by nights, and a longer one is a cycle and no rotation.
_TIME_SCALES = (2.0, 40.0)
# The shares of the variance that may be noise.
_NOISE_SHARES = (0.005, 0.6)
# The activity counts as smooth from these odds against white noise. They are high, since the smoothest of
# several combinations has been picked.
_LEAST_ODDS = 1000.0
_LEAST_NIGHTS = 10
# The time goes as the cube of the nights, so a longer series is cut at its widest gaps.
_MOST_NIGHTS = 300


def smooth_time_scale(time: Array, level: Array) -> float:
    """Return the time scale in days of a level that changes smoothly from night to night; else NaN."""
    days, nightly, _ = _by_night(time, level)
    if days.size < _LEAST_NIGHTS:
        return np.nan
    time_scale, _, log_odds = _best_process(days, nightly, _TIME_SCALES)
    return time_scale if log_odds > np.log(_LEAST_ODDS) else np.nan


def rate_of_change(time: Array, level: Array, time_scale: float) -> Array:
    """Return (2, epochs): the level's change over one time scale, and its error; NaN for few nights."""
    days, nightly, size = _by_night(time, level)
    rate = np.full((2, time.size), np.nan)
    if days.size < _LEAST_NIGHTS or not size > 0:
        return rate
    _, noise_share, _ = _best_process(days, nightly, (time_scale, time_scale))
    for nights in _parts(days):
        epochs = np.flatnonzero((time > days[nights][0] - 0.5) & (time < days[nights][-1] + 0.5))
        lag = (time[epochs, None] - days[nights]) / time_scale
        with_rate = -(1 - noise_share) * lag * np.exp(-0.5 * lag**2)
        smoother = np.linalg.solve(_covariance(days[nights], time_scale, noise_share), with_rate.T).T
        rate[0, epochs] = smoother @ nightly[nights]
        rate[1, epochs] = np.sqrt(np.maximum(1 - noise_share - np.sum(smoother * with_rate, axis=1), 0.0))
    return size * rate


def _by_night(time: Array, level: Array) -> tuple[Array, Array, float]:
    """Return each night's time, its mean level in units of their scatter, and that scatter."""
    night = night_numbers(time)
    days, nightly = (np.bincount(night, values) / np.bincount(night) for values in (time, level))
    size = float(nightly.std())
    return days, (nightly - nightly.mean()) / max(size, 1e-300), size


def _best_process(
    days: Array, nightly: Array, time_scales: tuple[float, float]
) -> tuple[float, float, float]:
    """Return the likeliest time scale and share of noise, and the log of the odds against white noise."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import minimize

    def cost(logarithms: Array) -> float:
        squares = log_volume = 0.0
        for nights in _parts(days):
            root = np.linalg.cholesky(_covariance(days[nights], *np.exp(logarithms)))
            squares += np.sum(solve_triangular(root, nightly[nights], lower=True) ** 2)
            log_volume += np.log(np.diag(root)).sum()
        return days.size / 2 * np.log(max(squares / days.size, 1e-300)) + log_volume  # At the best amplitude.

    bounds = np.log([time_scales, _NOISE_SHARES])
    starts = [np.array([scale, bounds[1].mean()]) for scale in np.linspace(bounds[0, 0], bounds[0, 1], 8)]
    best = minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=bounds)
    time_scale, noise_share = np.exp(best.x).tolist()
    return time_scale, noise_share, -float(best.fun)


def _covariance(days: Array, time_scale: float, noise_share: float) -> Array:
    smooth = np.exp(-0.5 * ((days[:, None] - days) / time_scale) ** 2)
    return (1 - noise_share) * smooth + noise_share * np.eye(days.size)


def _parts(days: Array, first: int = 0) -> Iterator[slice]:
    if days.size <= _MOST_NIGHTS:
        yield slice(first, first + days.size)
        return
    quarter = days.size // 4  # No part is left much shorter than the other.
    cut = quarter + 1 + int(np.argmax(np.diff(days[quarter:-quarter])))
    yield from _parts(days[:cut], first)
    yield from _parts(days[cut:], first + cut)
