"""The log-normal prior."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import BULK_SIGMAS, ROOT_2PI, Distribution


@dataclass(frozen=True)
class LogNormal(Distribution):
    log_median: Any
    sd: Any
    numbers = ("median", "sd of the logarithm")

    @classmethod
    def of(cls, *numbers: float) -> Self:
        median, sd = numbers
        return cls(math.log(median), sd)

    @staticmethod
    def log_shape(x: Any, log_median: Any, sd: Any, xp: Any) -> Any:
        return -0.5 * ((xp.log(x) - log_median) / sd) ** 2 - xp.log(x)

    def area(self) -> float:
        return ROOT_2PI * self.sd

    def cdf(self, x: Any) -> Array:
        return special.ndtr((np.log(np.maximum(x, 1e-300)) - self.log_median) / self.sd)

    def quantile(self, p: Any) -> Array:
        return np.exp(self.log_median + self.sd * special.ndtri(p))

    def bulk(self) -> tuple[float, float]:
        reach = BULK_SIGMAS * self.sd
        return math.exp(self.log_median - reach), math.exp(self.log_median + reach)

    def middle(self, low: float, high: float) -> float:
        return math.sqrt(low * high)

    def residual(self, x: float) -> float:
        return (math.log(max(x, 1e-300)) - self.log_median) / self.sd
