"""What a family of priors must say."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from bayeshgrv._core.units import Array

BULK_SIGMAS = 4
"""A bell-shaped prior holds all but 1 part in 10,000 within this many standard deviations."""
ROOT_2PI = math.sqrt(2 * math.pi)


class Distribution(ABC):
    """A frozen dataclass of two parameters, with the name and the conventions that PyMC has for them.

    PyMC's own distributions are not used. Ours are truncated to their parameter's range, which would need
    `pm.Truncated`, whose constants slow every gradient. And scipy.stats is slow to import.

    Attributes:
        numbers: What the numbers of a `Prior` of this family mean.
        signed: Those of them that need not be positive.
    """

    numbers: ClassVar[tuple[str, ...]]
    signed: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def of(cls, *numbers: float) -> Self:
        """Return the distribution for the numbers of a `Prior`."""
        return cls(*numbers)

    @property
    def parameters(self) -> tuple[Any, ...]:
        """The two parameters, as `log_shape` takes them."""
        return tuple(vars(self).values())

    @staticmethod
    @abstractmethod
    def log_shape(x: Any, first: Any, second: Any, xp: Any, /) -> Any:
        """Return the log density up to a constant. It runs in NumPy, in PyTensor, and compiled by numba."""

    @abstractmethod
    def area(self) -> float:
        """Return the integral of exp(log_shape)."""

    @abstractmethod
    def cdf(self, x: Any) -> Array:
        """Return the probability below each value."""

    @abstractmethod
    def quantile(self, p: Any) -> Array:
        """Invert `cdf`."""

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest possible value."""
        return 0.0, math.inf

    def bulk(self) -> tuple[float, float]:
        """Return a finite range that holds nearly all the probability."""
        return self.support()

    def middle(self, low: float, high: float) -> float:
        """Return a value in the middle of a part of the bulk."""
        return (low + high) / 2

    def residual(self, x: float) -> float:
        """Return the prior's residual in least squares. One that is not bell-shaped acts only as bounds."""
        return 0.0

    def draw(self, low: Any, high: Any, *, rng: np.random.Generator, size: Any) -> Array:
        """Draw from the part of the distribution that lies within a range."""
        return self.quantile(rng.uniform(self.cdf(low), self.cdf(high), size))
