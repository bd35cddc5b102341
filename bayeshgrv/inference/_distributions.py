"""Each kind of prior as a distribution, under the name and the two parameters that PyMC gives it.

PyMC's own distributions are not used. Ours are cut off where their parameter's range ends, which would need
`pm.Truncated`, and its normalising constants slow every gradient without moving the posterior.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import stats

from bayeshgrv._core.units import Array
from bayeshgrv.orbits import Prior


@dataclass(frozen=True)
class Distribution:
    """A family of priors.

    Attributes:
        name: What the printed model calls it.
        from_prior: Turns the numbers of a `Prior` into the two parameters.
        log_density: Of a value and the two parameters, in PyTensor, up to a constant.
        in_scipy: Returns the SciPy distribution for the two parameters.
    """

    name: str
    from_prior: Callable[..., tuple[float, float]]
    log_density: Callable[[Any, Any, Any], Any]
    in_scipy: Callable[[Any, Any], Any]

    def draw(
        self, first: Any, second: Any, *, within: tuple[Any, Any], rng: np.random.Generator, size: Any
    ) -> Array:
        """Draw from the part of the distribution that lies `within` a range."""
        distribution, (low, high) = self.in_scipy(first, second), within
        return distribution.ppf(rng.uniform(distribution.cdf(low), distribution.cdf(high), size))


_DISTRIBUTIONS = {
    "normal": Distribution(
        name="Normal",
        from_prior=lambda mean, sd: (mean, sd),
        log_density=lambda x, mu, sigma: -0.5 * ((x - mu) / sigma) ** 2,
        in_scipy=stats.norm,
    ),
    "halfnormal": Distribution(
        name="HalfNormal",
        from_prior=lambda scale: (0.0, scale),
        log_density=lambda x, zero, sigma: -0.5 * (x / sigma) ** 2,
        in_scipy=stats.halfnorm,
    ),
    "lognormal": Distribution(
        name="LogNormal",
        from_prior=lambda median, log_sd: (np.log(median), log_sd),
        log_density=lambda x, mu, sigma: -0.5 * ((pt.log(x) - mu) / sigma) ** 2 - pt.log(x),
        in_scipy=lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    ),
    "uniform": Distribution(
        name="Uniform",
        from_prior=lambda lower, upper: (lower, upper),
        log_density=lambda x, lower, upper: pt.zeros_like(x),
        in_scipy=lambda lower, upper: stats.uniform(lower, upper - lower),
    ),
    "loguniform": Distribution(
        name="LogUniform",
        from_prior=lambda lower, upper: (lower, upper),
        log_density=lambda x, lower, upper: -pt.log(x),
        in_scipy=stats.loguniform,
    ),
    "beta": Distribution(
        name="Beta",
        from_prior=lambda a, b: (a, b),
        log_density=lambda x, alpha, beta: (alpha - 1) * pt.log(x) + (beta - 1) * pt.log1p(-x),
        in_scipy=stats.beta,
    ),
    "rayleigh": Distribution(
        name="Rayleigh",
        from_prior=lambda scale: (0.0, scale),
        log_density=lambda x, zero, sigma: pt.log(x) - 0.5 * (x / sigma) ** 2,
        in_scipy=stats.rayleigh,
    ),
    "jeffreys": Distribution(
        name="Jeffreys",
        from_prior=lambda knee, upper: (knee, upper),
        log_density=lambda x, knee, upper: -pt.log(knee + x),
        in_scipy=lambda knee, upper: stats.loguniform(knee, knee + upper, loc=-knee),
    ),
}


def distribution_of(prior: Prior) -> tuple[Distribution, tuple[float, float]]:
    """Return the family of a prior that is not fixed, and its two parameters."""
    distribution = _DISTRIBUTIONS[prior.kind]
    return distribution, distribution.from_prior(*prior.numbers)
