"""A prior as a normalised distribution: its quantiles, and its row of numbers for the compiled code."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection._blind._compiled.priors import KINDS
from bayeshgrv.detection._blind._compiled.records import PriorRow
from bayeshgrv.orbits import Prior, is_fixed, support


class _Family(NamedTuple):
    """Functions of a prior's numbers, after the value or the probability. scipy.stats is slow to import.

    Attributes:
        cdf: The probability below a value.
        quantile: Its inverse.
        area: The integral of the compiled `log_shape`'s exponential.
    """

    cdf: Callable[..., Array]
    quantile: Callable[..., Array]
    area: Callable[..., float]


_ROOT_2PI = math.sqrt(2 * math.pi)
_FAMILIES = {
    "jeffreys": _Family(
        cdf=lambda x, knee, upper: np.log1p(x / knee) / np.log1p(upper / knee),
        quantile=lambda p, knee, upper: knee * np.expm1(p * np.log1p(upper / knee)),
        area=lambda knee, upper: np.log1p(upper / knee),
    ),
    "loguniform": _Family(
        cdf=lambda x, lower, upper: np.log(x / lower) / np.log(upper / lower),
        quantile=lambda p, lower, upper: lower * (upper / lower) ** p,
        area=lambda lower, upper: np.log(upper / lower),
    ),
    "uniform": _Family(
        cdf=lambda x, lower, upper: (x - lower) / (upper - lower),
        quantile=lambda p, lower, upper: lower + p * (upper - lower),
        area=lambda lower, upper: upper - lower,
    ),
    "beta": _Family(
        cdf=lambda x, a, b: special.betainc(a, b, x),
        quantile=lambda p, a, b: special.betaincinv(a, b, p),
        area=special.beta,
    ),
    "normal": _Family(
        cdf=lambda x, mean, sd: special.ndtr((x - mean) / sd),
        quantile=lambda p, mean, sd: mean + sd * special.ndtri(p),
        area=lambda mean, sd: _ROOT_2PI * sd,
    ),
    "halfnormal": _Family(
        cdf=lambda x, scale: 2 * special.ndtr(x / scale) - 1,
        quantile=lambda p, scale: scale * special.ndtri((1 + p) / 2),
        area=lambda scale: _ROOT_2PI * scale / 2,
    ),
    "lognormal": _Family(
        cdf=lambda x, median, sd: special.ndtr(np.log(np.maximum(x, 1e-300) / median) / sd),
        quantile=lambda p, median, sd: median * np.exp(sd * special.ndtri(p)),
        area=lambda median, sd: _ROOT_2PI * sd,
    ),
    "rayleigh": _Family(
        cdf=lambda x, scale: -np.expm1(-0.5 * (x / scale) ** 2),
        quantile=lambda p, scale: scale * np.sqrt(-2 * np.log1p(-p)),
        area=lambda scale: scale**2,
    ),
}


class CutPrior(NamedTuple):
    """A prior, cut off at `low` and `high`."""

    prior: Prior
    low: float
    high: float

    @classmethod
    def on(cls, name: str, prior: Prior) -> "CutPrior":
        """Cut a prior off where the range of parameter `name` ends."""
        return cls(prior, *support(prior, name))

    def cdf(self, value: Array) -> Array:
        """Return the probability below each value."""
        below, within = self._uncut_shares()
        cdf = _FAMILIES[self.prior.kind].cdf(np.clip(value, self.low, self.high), *self.prior.numbers)
        return (cdf - below) / within

    def quantile(self, probability: Array | float) -> Array:
        """Invert `cdf`."""
        below, within = self._uncut_shares()
        return _FAMILIES[self.prior.kind].quantile(below + within * probability, *self.prior.numbers)

    def row(self) -> PriorRow:
        """Return the prior as the compiled code takes it. A fixed one has its `low` at its `high`."""
        if is_fixed(self.prior):
            return PriorRow(0, 0, 0, self.low, self.high, 0)
        kind, numbers = self.prior.kind, self.prior.numbers
        log_constant = -np.log(_FAMILIES[kind].area(*numbers) * self._uncut_shares()[1])
        first, second = (*numbers, 0.0)[:2]
        return PriorRow(KINDS.index(kind), first, second, self.low, self.high, log_constant)

    def _uncut_shares(self) -> tuple[float, float]:
        """The probability of the whole prior below the cut, and within it."""
        below, up_to = _FAMILIES[self.prior.kind].cdf(np.array([self.low, self.high]), *self.prior.numbers)
        return below, up_to - below


def prior_table(priors: list[CutPrior]) -> Array:
    """Return (priors, 6)."""
    return np.array([prior.row() for prior in priors], float).reshape(-1, len(PriorRow._fields))
