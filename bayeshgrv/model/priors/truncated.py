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
        (family, parameters), (below, within) = distribution_of(self.prior), self._shares()
        return (family.cdf(np.clip(value, self.low, self.high), *parameters) - below) / within

    def quantile(self, probability: Array | float) -> Array:
        """Invert `cdf`."""
        (family, parameters), (below, within) = distribution_of(self.prior), self._shares()
        return family.quantile(below + within * probability, *parameters)

    def log_constant(self) -> float:
        """Return what normalises the family's `log_shape`."""
        family, parameters = distribution_of(self.prior)
        return -np.log(family.area(*parameters) * self._shares()[1])

    def _shares(self) -> tuple[float, float]:
        """The probability of the whole prior below the range, and within it."""
        family, parameters = distribution_of(self.prior)
        below, up_to = family.cdf(np.array([self.low, self.high]), *parameters)
        return below, up_to - below
