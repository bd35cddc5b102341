"""`EccentricAnomaly` in numba: one loop without calls or branches, so that several epochs go at once.

Importing this module tells PyTensor of it. Only a model that has to be compiled needs that.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayeshgrv._core.files import file_digest
from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.inference._kepler_op import EccentricAnomaly

# Taylor's coefficients, from the highest. Within ±pi / 2 the next terms are below 1e-17.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(11)))


@register_funcify_default_op_cache_key(EccentricAnomaly)
def _in_numba(op: EccentricAnomaly, **_: Any) -> tuple[Any, int]:
    """Return the operation as numba code, and a number with which PyTensor's cache of it is renewed."""

    @numba_njit
    def solve_kepler(mean: Any, e: Any) -> Any:
        sin, cos = np.empty(mean.size), np.empty(mean.size)
        _solve(np.ascontiguousarray(mean), e.item(), sin, cos)
        return sin, cos

    return solve_kepler, int(file_digest(Path(__file__))[:12], 16)


@subroutine
def _solve(mean: Array, e: float, sines: Array, cosines: Array) -> None:
    """The steps and letters are those of Markley (1995), as in `eccentric_anomaly`."""
    # The start has a loop of its own: the processor overlaps short chains of steps better than a long one.
    for epoch in range(mean.size):
        m = mean[epoch] - 2 * math.pi * np.floor(mean[epoch] / (2 * math.pi) + 0.5)
        alpha = (3 * math.pi**2 + (math.pi - abs(m)) * (1.6 * math.pi / (1 + e))) * (1 / (math.pi**2 - 6))
        d = 3 * (1 - e) + alpha * e
        q = 2 * alpha * d * (1 - e) - m * m
        r = 3 * alpha * d * (d - 1 + e) * m + m * m * m
        w = _cube_root(abs(r) + math.sqrt(q * q * q + r * r)) ** 2
        sines[epoch], cosines[epoch] = (2 * r * w / (w * w + w * q + q * q) + m) / d, m

    for epoch in range(mean.size):
        start, m = sines[epoch], cosines[epoch]
        sin, cos = _sin_cos(start)
        miss, slope = start - e * sin - m, 1 - e * cos
        step = -miss * slope / (slope * slope - 0.5 * miss * e * sin)
        step = -miss / (slope + step * e * (sin * 0.5 + step * cos * (1 / 6)))
        step = -miss / (slope + step * e * (sin * 0.5 + step * (cos * (1 / 6) - step * sin * (1 / 24))))
        # The step is below 1e-3, so a few terms turn the angle by it.
        sin_step, cos_step = step * (1 - step * step * (1 / 6)), 1 - step * step * (0.5 - step * step / 24)
        sines[epoch], cosines[epoch] = sin * cos_step + cos * sin_step, cos * cos_step - sin * sin_step


@subroutine
def _cube_root(x: float) -> float:
    """For the 10 to 100,000 that occur: x^(5/16), which is within a quarter, and two of Halley's steps."""
    fourth_root = math.sqrt(math.sqrt(x))
    root = fourth_root * math.sqrt(math.sqrt(fourth_root))
    root *= (root**3 + 2 * x) / (2 * root**3 + x)
    return root * (root**3 + 2 * x) / (2 * root**3 + x)


@subroutine
def _sin_cos(angle: float) -> tuple[float, float]:
    """For an angle within ±pi: the series of half of it, doubled."""
    half, sin, cos = 0.5 * angle, 0.0, 0.0
    for power in range(len(_SINE)):
        sin, cos = sin * (half * half) + _SINE[power], cos * (half * half) + _COSINE[power]
    sin *= half
    return 2 * sin * cos, 1 - 2 * sin * sin
