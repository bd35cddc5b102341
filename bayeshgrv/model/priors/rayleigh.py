"""The Rayleigh prior, as for an eccentricity."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.distribution import BULK_SIGMAS, Distribution


@dataclass(frozen=True)
class Rayleigh(Distribution):
    zero: Any
    scale: Any
    numbers = ("scale",)

    @classmethod
    def of(cls, *numbers: float) -> Self:
        return cls(0.0, *numbers)

    @staticmethod
    def log_shape(x: Any, zero: Any, scale: Any, xp: Any) -> Any:
        return xp.log(x) - 0.5 * (x / scale) ** 2

    def area(self) -> float:
        return self.scale**2

    def cdf(self, x: Any) -> Array:
        return -np.expm1(-0.5 * (x / self.scale) ** 2)

    def quantile(self, p: Any) -> Array:
        return self.scale * np.sqrt(-2 * np.log1p(-p))

    def bulk(self) -> tuple[float, float]:
        return 0.0, (BULK_SIGMAS + 0.5) * self.scale  # Its tail is half a sigma longer than a normal's.
