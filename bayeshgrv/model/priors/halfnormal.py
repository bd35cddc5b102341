"""The half-normal prior: the positive half of a normal about zero."""

from dataclasses import dataclass
from typing import Any, Self

from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import BULK_SIGMAS, ROOT_2PI, Distribution


@dataclass(frozen=True)
class HalfNormal(Distribution):
    zero: Any
    scale: Any
    numbers = ("scale",)

    @classmethod
    def of(cls, *numbers: float) -> Self:
        return cls(0.0, *numbers)

    @staticmethod
    def log_shape(x: Any, zero: Any, scale: Any, xp: Any) -> Any:
        return -0.5 * (x / scale) ** 2

    def area(self) -> float:
        return ROOT_2PI * self.scale / 2

    def cdf(self, x: Any) -> Array:
        return 2 * special.ndtr(x / self.scale) - 1

    def quantile(self, p: Any) -> Array:
        return self.scale * special.ndtri((1 + p) / 2)

    def bulk(self) -> tuple[float, float]:
        return 0.0, BULK_SIGMAS * self.scale

    def residual(self, x: float) -> float:
        return x / self.scale
