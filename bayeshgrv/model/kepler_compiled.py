"""The compiled twin of Kepler's equation, in loops without calls or branches, so that epochs go side by side.

Markley's method, which `kepler.py` has, suits whole arrays. Halley's steps are quicker here, because a
nearly circular orbit needs only one.
"""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.model import kepler

_conjunction_anomaly = subroutine(kepler.conjunction_anomaly)


@subroutine
def set_eccentric_anomaly(mean: Array, e: float, extra_steps: int, sines: Array, cosines: Array) -> None:
    """Fill in the sine and cosine of the eccentric anomaly, for (epochs,) mean anomalies in turns.

    They are right to 1e-7 for every eccentricity that is fitted, and with an extra step to 1e-9.
    """
    # Until the last loop, the two results lend their places to the anomalies in radians.
    within_one_turn, eccentric = sines, cosines
    for t in range(mean.size):
        within_one_turn[t] = 2 * math.pi * (mean[t] - np.floor(mean[t] + 0.5))
        sin, cos = sin_cos(within_one_turn[t])
        # This start misses by less than e^3 / 6 for a small e, and stays near periastron for a large one.
        eccentric[t] = within_one_turn[t] + e * sin / math.sqrt(1 - 2 * e * cos + e * e)

    # Each of Halley's steps triples the digits. The last one is taken on the sine and the cosine.
    for _ in range(extra_steps + (0 if e < 0.25 else 1 if e < 0.75 else 2 if e < 0.92 else 3)):
        for t in range(mean.size):
            sin, cos = sin_cos(eccentric[t])
            eccentric[t] += _halley_step(eccentric[t] - within_one_turn[t], e * sin, e * cos)
    for t in range(mean.size):
        sin, cos = sin_cos(eccentric[t])
        step = _halley_step(eccentric[t] - within_one_turn[t], e * sin, e * cos)
        sines[t], cosines[t] = sin + step * (cos - step * sin / 2), cos - step * (sin + step * cos / 2)


@subroutine
def set_keplerian_pair(days: Array, frequency: float, e: float, anomaly: float, curves: Array) -> None:
    """Fill the first two rows of `curves` with what K cos and K sin of the mean longitude multiply.

    `anomaly` is the mean anomaly at day 0, in radians, and the mean longitude is that plus omega. The third
    row is a workspace.
    """
    first, second, mean = curves[0], curves[1], curves[2]
    turns_at_zero = anomaly / (2 * math.pi)
    for t in range(days.size):
        mean[t] = frequency * days[t] + turns_at_zero
    set_eccentric_anomaly(mean, e, 0, first, second)

    cos_anomaly, sin_anomaly, axis_ratio = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - e * e)
    for t in range(days.size):
        # v / K = (cos(f) + e) cos(omega) - sin(f) sin(omega), for the true anomaly f.
        sin, cos = first[t], second[t]
        nearness = axis_ratio / (1 - e * cos)
        with_cos, with_sin = axis_ratio * cos * nearness, -sin * nearness
        first[t] = with_cos * cos_anomaly - with_sin * sin_anomaly
        second[t] = with_cos * sin_anomaly + with_sin * cos_anomaly


@subroutine
def anomaly_at_day_zero(e: float, omega: float, orbits_until_conjunction: float) -> float:
    """Return that mean anomaly. Angles are in radians."""
    return _conjunction_anomaly(e, omega, np) - 2 * math.pi * orbits_until_conjunction


@subroutine
def _halley_step(ahead: float, e_sin: float, e_cos: float) -> float:
    """Return the step towards E - e sin(E) = M, where `ahead` is E - M."""
    miss, slope = ahead - e_sin, 1 - e_cos
    return -miss * slope / (slope * slope - 0.5 * miss * e_sin)


@subroutine
def sin_cos(angle: float) -> tuple[float, float]:
    """For an angle within ±pi: Taylor series of a quarter of it, doubled twice. They are right to 1e-10."""
    x = 0.25 * angle
    xx = x * x
    sin = x * (
        1 + xx * (-1 / 6 + xx * (1 / 120 + xx * (-1 / 5040 + xx * (1 / 362880 - xx * (1 / 39916800)))))
    )
    cos = -1 / 720 + xx * (1 / 40320 + xx * (-1 / 3628800 + xx * (1 / 479001600)))
    cos = 1 + xx * (-1 / 2 + xx * (1 / 24 + xx * cos))
    sin, cos = 2 * sin * cos, 1 - 2 * sin * sin
    return 2 * sin * cos, 1 - 2 * sin * sin
