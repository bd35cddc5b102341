"""The normal prior."""

import math
from dataclasses import dataclass
from typing import Any

from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import BULK_SIGMAS, ROOT_2PI, Distribution


@dataclass(frozen=True)
class Normal(Distribution):
    mean: Any
    sd: Any
    numbers = ("mean", "sd")
    signed = ("mean",)

    @staticmethod
    def log_shape(x: Any, mean: Any, sd: Any, xp: Any) -> Any:
        return -0.5 * ((x - mean) / sd) ** 2

    def area(self) -> float:
        return ROOT_2PI * self.sd

    def cdf(self, x: Any) -> Array:
        return special.ndtr((x - self.mean) / self.sd)

    def quantile(self, p: Any) -> Array:
        return self.mean + self.sd * special.ndtri(p)

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def bulk(self) -> tuple[float, float]:
        return self.mean - BULK_SIGMAS * self.sd, self.mean + BULK_SIGMAS * self.sd

    def residual(self, x: float) -> float:
        return (x - self.mean) / self.sd
