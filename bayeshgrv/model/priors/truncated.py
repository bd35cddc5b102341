"""A prior within a range, as a normalised distribution."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.prior import Prior, distribution_of


class Truncated(NamedTuple):
    """A prior, cut off at `low` and `high`. For a fixed one the two are equal."""

    prior: Prior
    low: float
    high: float

    def cdf(self, value: Array) -> Array:
        """Return the probability below each value."""
        below, within = self._shares()
        return (distribution_of(self.prior).cdf(np.clip(value, self.low, self.high)) - below) / within

    def quantile(self, probability: Array | float) -> Array:
        """Invert `cdf`."""
        below, within = self._shares()
        return distribution_of(self.prior).quantile(below + within * probability)

    def log_constant(self) -> float:
        """Return what normalises the distribution's `log_shape`."""
        return -np.log(distribution_of(self.prior).area() * self._shares()[1])

    def _shares(self) -> tuple[float, float]:
        """The probability of the whole prior below the range, and within it."""
        below, up_to = distribution_of(self.prior).cdf(np.array([self.low, self.high]))
        return below, up_to - below
