"""The prior that is uniform in the logarithm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import Distribution


@dataclass(frozen=True)
class LogUniform(Distribution):
    lower: Any
    upper: Any
    numbers = ("lower", "upper")

    @staticmethod
    def log_shape(x: Any, lower: Any, upper: Any, xp: Any) -> Any:
        return -xp.log(x)

    def area(self) -> float:
        return np.log(self.upper / self.lower)

    def cdf(self, x: Any) -> Array:
        return np.log(x / self.lower) / self.area()

    def quantile(self, p: Any) -> Array:
        return self.lower * np.exp(p * self.area())

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def middle(self, low: float, high: float) -> float:
        return math.sqrt(low * high)
