"""The modified Jeffreys prior, 1 / (knee + x) from 0: uniform below the knee, and log-uniform above it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import Distribution


@dataclass(frozen=True)
class Jeffreys(Distribution):
    knee: Any
    upper: Any
    numbers = ("knee", "upper")

    @staticmethod
    def log_shape(x: Any, knee: Any, upper: Any, xp: Any) -> Any:
        return -xp.log(knee + x)

    def area(self) -> float:
        return np.log1p(self.upper / self.knee)

    def cdf(self, x: Any) -> Array:
        return np.log1p(x / self.knee) / self.area()

    def quantile(self, p: Any) -> Array:
        return self.knee * np.expm1(p * self.area())

    def support(self) -> tuple[float, float]:
        return 0.0, self.upper
