"""How many further planets the search expects at a period and a K, before it has looked there."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.priors import allowing_eccentricity, planet_priors
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.priors.truncated import Truncated
from bayeshgrv.model.spec import Planet

_STEP = 0.01  # In the logarithm: half the interval over which a density is taken from the distribution.


class PlanetPrior:
    """The search's prior for a planet that the model does not list.

    All numbers of planets are equally likely. So beside n - 1 others, the prior odds of one more planet at
    some elements are n times their prior density, as it may be any of the n.

    Attributes:
        eccentricity_variance: That of e cos(omega), and of e sin(omega). Zero if orbits must be circular.
    """

    def __init__(self, problem: Problem) -> None:
        self._priors = planet_priors(allowing_eccentricity(Planet(), problem), problem)
        eccentricities = self._priors.eccentricity.quantile(np.linspace(0.005, 0.995, 100))
        self.eccentricity_variance = float(
            np.mean(eccentricities**2) / 2 * bool(self._priors.planet.eccentric)
        )

    def of_period(self, period: Array) -> Array:
        """Return the density in ln period."""
        return _density_in_logarithm(self._priors.period, period)

    def of_k(self, k: Array) -> Array:
        """Return the density in ln K."""
        if self._priors.planet.k is None:
            # The default prior follows the velocities' range, so a larger planet would have widened it.
            k = np.minimum(k, self._priors.k.high / 2)
        return _density_in_logarithm(self._priors.k, k)


def _density_in_logarithm(prior: Truncated, value: Array) -> Array:
    """It is never quite zero, so that it has a logarithm."""
    share = prior.cdf(value * np.exp(_STEP)) - prior.cdf(value * np.exp(-_STEP))
    return np.maximum(share / (2 * _STEP), 1e-100)
