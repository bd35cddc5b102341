"""Log densities: that of a `PriorRow`, and that of a mixture."""

import math

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array

KINDS = ("jeffreys", "loguniform", "uniform", "beta", "normal", "halfnormal", "lognormal", "rayleigh")
# Outside a linear parameter's prior the log density falls by this much at once, and by as much again for
# each width of the prior. That is zero to all purposes, and yet it shows a stray particle the way back.
_WALL = 1000.0


@subroutine
def log_prior(prior: Array, value: float) -> float:
    """Return the normalised log density."""
    if not prior[3] <= value <= prior[4]:
        return -math.inf
    return log_shape(int(prior[0]), prior[1], prior[2], value) + prior[5]


@subroutine
def walled_log_prior(prior: Array, value: float, width: float) -> float:
    """The same, with a steep wall in place of the edge."""
    outside = max(prior[3] - value, value - prior[4])
    return -_WALL * (1 + outside / width) if outside > 0 else log_prior(prior, value)


@subroutine
def log_shape(kind: int, first: float, second: float, value: float) -> float:
    """Return the log density without its constant."""
    if kind == 0:
        return -math.log(first + value)
    if kind == 1:
        return -math.log(value)
    if kind == 2:
        return 0.0
    if kind == 3:
        return (first - 1) * math.log(value) + (second - 1) * math.log1p(-value)
    if kind == 4:
        return -0.5 * ((value - first) / second) ** 2
    if kind == 5:
        return -0.5 * (value / first) ** 2
    if kind == 6:
        return -0.5 * (math.log(value / first) / second) ** 2 - math.log(value)
    return math.log(value) - 0.5 * (value / first) ** 2


@subroutine
def log_add(first: float, second: float) -> float:
    """Return log(exp(first) + exp(second))."""
    high, low = max(first, second), min(first, second)
    return high + math.log1p(math.exp(low - high)) if low > high - 40 else high
