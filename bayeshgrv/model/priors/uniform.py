"""The uniform prior."""

from dataclasses import dataclass
from typing import Any

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import Distribution


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: Any
    upper: Any
    numbers = signed = ("lower", "upper")

    @staticmethod
    def log_shape(x: Any, lower: Any, upper: Any, xp: Any) -> Any:
        return 0.0 * x

    def area(self) -> float:
        return self.upper - self.lower

    def cdf(self, x: Any) -> Array:
        return (x - self.lower) / self.area()

    def quantile(self, p: Any) -> Array:
        return self.lower + p * self.area()

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper
