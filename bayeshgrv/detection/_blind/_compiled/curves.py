"""Keplerian curves, in loops without calls or branches so that several epochs are worked out at once."""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array


@subroutine
def keplerian_pair(days: Array, frequency: float, e: float, anomaly: float, scratch: Array) -> None:
    """Put into `scratch[0]` and `scratch[1]` the curves that K cos and K sin of the mean longitude multiply.

    `anomaly` is the mean anomaly at day 0, in radians, and the mean longitude is that plus omega. The other
    two rows of `scratch` are used up. The curves are right to 1e-7 for every eccentricity that is fitted.
    """
    first, second, mean, eccentric = scratch[0], scratch[1], scratch[2], scratch[3]
    turns_at_zero = anomaly / (2 * math.pi)
    for t in range(days.size):
        turns = frequency * days[t] + turns_at_zero
        mean[t] = 2 * math.pi * (turns - np.floor(turns + 0.5))
        sin, cos = _sin_cos(mean[t])
        # This start misses by less than e^3 / 6 for a small e, and stays near periastron for a large one.
        eccentric[t] = mean[t] + e * sin / math.sqrt(1 - 2 * e * cos + e * e)

    # Each of Halley's steps triples the digits. The last one comes below, with the curves.
    for _ in range(0 if e < 0.25 else 1 if e < 0.75 else 2 if e < 0.92 else 3):
        for t in range(days.size):
            sin, cos = _sin_cos(eccentric[t])
            eccentric[t] += _halley_step(eccentric[t] - mean[t], e * sin, e * cos)

    cos_anomaly, sin_anomaly, axis_ratio = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - e * e)
    for t in range(days.size):
        sin, cos = _sin_cos(eccentric[t])
        step = _halley_step(eccentric[t] - mean[t], e * sin, e * cos)
        sin, cos = sin + step * (cos - step * sin / 2), cos - step * (sin + step * cos / 2)
        # v / K = (cos(f) + e) cos(omega) - sin(f) sin(omega), for the true anomaly f.
        nearness = axis_ratio / (1 - e * cos)
        with_cos, with_sin = axis_ratio * cos * nearness, -sin * nearness
        first[t] = with_cos * cos_anomaly - with_sin * sin_anomaly
        second[t] = with_cos * sin_anomaly + with_sin * cos_anomaly


@subroutine
def _halley_step(ahead: float, e_sin: float, e_cos: float) -> float:
    """Return the step towards E - e sin(E) = M, where `ahead` is E - M."""
    miss, slope = ahead - e_sin, 1 - e_cos
    return -miss * slope / (slope * slope - 0.5 * miss * e_sin)


@subroutine
def _sin_cos(angle: float) -> tuple[float, float]:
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
