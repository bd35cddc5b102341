"""What a family of priors must say.

PyMC's own distributions are not used. Ours are truncated to their parameter's range, which would need
`pm.Truncated`, whose constants slow every gradient. And scipy.stats is slow to import.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array

BULK_SIGMAS = 4
"""A bell-shaped prior holds all but 1 part in 10,000 within this many standard deviations."""
ROOT_2PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True, kw_only=True)
class Family:
    """Each function ends in the family's two parameters, which follow PyMC's conventions."""

    name: str  # As PyMC prints it. In lower case it is the kind of a `Prior`.
    numbers: tuple[str, ...]  # What the numbers of a `Prior` mean.
    signed: tuple[str, ...] = ()  # Those of them that need not be positive.
    # Turns those numbers into the two parameters.
    parameters: Callable[..., tuple[float, float]] = lambda first, second: (first, second)
    # Of the array module and a value: the log density, up to a constant. It runs in NumPy, in PyTensor, and
    # compiled by numba.
    log_shape: Callable[..., Any]
    area: Callable[..., float]  # The integral of exp(log_shape).
    cdf: Callable[..., Array]  # Of values: the probability below each.
    quantile: Callable[..., Array]  # Its inverse.
    # The least and the greatest possible value.
    support: Callable[..., tuple[float, float]] = lambda *_: (0.0, math.inf)
    # A finite range that holds nearly all the probability, if `support` is none.
    bulk: Callable[..., tuple[float, float]] | None = None
    # Of a value: its distance from the centre in sigmas, for least squares. A prior that is not bell-shaped
    # acts there only as bounds.
    residual: Callable[..., float] = lambda *_: 0.0

    def draw(self, *parameters: Any, within: tuple[Any, Any], rng: np.random.Generator, size: Any) -> Array:
        """Draw from the part of a distribution that lies `within` a range."""
        low, high = (self.cdf(end, *parameters) for end in within)
        return self.quantile(rng.uniform(low, high, size), *parameters)
