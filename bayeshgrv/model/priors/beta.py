"""The beta prior, as for an eccentricity."""

from dataclasses import dataclass
from typing import Any

from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import Distribution


@dataclass(frozen=True)
class Beta(Distribution):
    a: Any
    b: Any
    numbers = ("a", "b")

    @staticmethod
    def log_shape(x: Any, a: Any, b: Any, xp: Any) -> Any:
        return (a - 1) * xp.log(x) + (b - 1) * xp.log1p(-x)

    def area(self) -> float:
        return special.beta(self.a, self.b)

    def cdf(self, x: Any) -> Array:
        return special.betainc(self.a, self.b, x)

    def quantile(self, p: Any) -> Array:
        return special.betaincinv(self.a, self.b, p)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0
