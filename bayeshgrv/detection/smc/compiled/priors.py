"""Log densities: that of a prior with walls, and that of a mixture."""

import math

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.compiled import HIGH, LOW, log_prior

# Outside a linear parameter's prior the log density falls by this much at once, and by as much again for
# each width of the prior. That is zero to all purposes, and yet it shows a stray particle the way back.
_WALL = 1000.0


@subroutine
def walled_log_prior(prior: Array, value: float, width: float) -> float:
    """Return `log_prior`, with a steep wall in place of the edge."""
    outside = max(prior[LOW] - value, value - prior[HIGH])
    return -_WALL * (1 + outside / width) if outside > 0 else log_prior(prior, value)


@subroutine
def log_add(first: float, second: float) -> float:
    """Return log(exp(first) + exp(second))."""
    high, low = max(first, second), min(first, second)
    return high + math.log1p(math.exp(low - high)) if low > high - 40 else high
