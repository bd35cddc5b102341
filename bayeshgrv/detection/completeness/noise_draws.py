"""Values of the noise's parameters, for integrating over them by importance sampling.

A planet must beat the hypothesis that it is only noise, and that noise is larger than the star's own. So
besides the posterior, the draws cover each of the noise's amplitudes being raised.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayeshgrv._core.units import Array
from bayeshgrv.detection.posterior import BlindPosterior
from bayeshgrv.detection.smc.noise import held_terms
from bayeshgrv.detection.smc.priors import search_prior
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem, with_free
from bayeshgrv.model.parameters import NOISE_ROLES, PARAMETERS, Role, truncated
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit

# So many draws come from the search's posterior, and about so many have an amplitude raised. Too few
# miss some ways for the noise to imitate a planet: eight times as many lower the completeness by under 0.01.
_OF_POSTERIOR, _RAISED = 48, 520
# An amplitude is raised by so many of its posterior's sigmas, give or take as many: a little for most
# planets, and far for one that the noise can imitate. But it is not raised by more sigmas of its prior.
_RAISED_BY, _MOST_RAISED = (1.5, 5.0), 2.0
_LARGEST_SCORE = 5.0  # Beyond so many sigmas of a prior, its quantiles lose their digits.
_BRIDGE_STEPS = 30  # The iteration gains about a digit in every few.


class NoiseDraws(NamedTuple):
    """Draws from a mixture of the posterior and of normal distributions."""

    typical: Values  # All parameters, with the noise at the middle of its posterior.
    values: list[Values]
    log_prior: Array  # (draws,).
    log_of_normals: Array  # (draws,): of the normals' density there, times their number of draws.

    def log_weights(self, log_likelihood: Array) -> Array:
        """Return each draw's weight under the posterior, up to a constant.

        The mixture's density holds the posterior's, whose normalisation is found by iterating, as in bridge
        sampling. No weight can then be larger than that of a draw from the posterior itself.
        """
        log_posterior = np.nan_to_num(self.log_prior + log_likelihood, nan=-np.inf)
        log_evidence = float(log_posterior.max())
        for _ in range(_BRIDGE_STEPS):
            log_mixture = np.logaddexp(
                np.log(_OF_POSTERIOR) + log_posterior - log_evidence, self.log_of_normals
            )
            log_evidence = special.logsumexp(log_posterior - log_mixture)
        return log_posterior - log_mixture


def noise_draws(blind: BlindPosterior, fit: LocalFit, rng: np.random.Generator) -> NoiseDraws:
    """Draw the parameters of the noise that the search samples. All others are those of the fit."""
    free = _sampled_parameters(fit.problem)
    if not free:
        return NoiseDraws(fit.values, [fit.values], np.zeros(1), np.zeros(1))
    priors = [truncated(prior, name) for name, _, prior in free if prior is not None]

    def values_at(scores: Array) -> Values:
        shares = special.ndtr(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE))
        numbers = [prior.quantile(share) for prior, share in zip(priors, shares, strict=True)]
        return with_free(fit.values, free, np.array(numbers))

    # Each parameter is taken as its normal score, in which its prior is a unit normal.
    beside_detected = blind.draws[min(fit.values["period"].size, len(blind.draws) - 1)]
    columns = (beside_detected[name][:, entry] for name, entry, _ in free)
    shares = np.column_stack([prior.cdf(column) for prior, column in zip(priors, columns, strict=True)])
    posterior = np.clip(special.ndtri(shares), -_LARGEST_SCORE, _LARGEST_SCORE)

    normals = _with_raised_amplitudes(free, posterior)
    each = math.ceil(_RAISED / len(normals))
    scores = np.vstack([rng.choice(posterior, _OF_POSTERIOR), *(one.draw(each, rng) for one in normals)])
    return NoiseDraws(
        typical=values_at(posterior.mean(axis=0)),
        values=[values_at(row) for row in scores],
        log_prior=-np.sum(scores**2, axis=1) / 2,
        log_of_normals=np.log(each) + special.logsumexp([one.log_density(scores) for one in normals], axis=0),
    )


def _sampled_parameters(problem: Problem) -> list[FreeParameter]:
    names = [name for name in problem.priors if PARAMETERS[name].role in NOISE_ROLES]
    return [
        FreeParameter(name, entry, stated or search_prior(name, entry, problem))
        for name in names
        for entry, stated in enumerate(problem.priors[name])
        if name not in held_terms(problem) and not is_fixed(stated)
    ]


class _MultivariateNormal(NamedTuple):
    """A multivariate normal. scipy.stats has one, but takes a second to import."""

    mean: Array
    root: Array  # The covariance's lower Cholesky factor.

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self.root.T

    def log_density(self, points: Array) -> Array:
        white = linalg.solve_triangular(self.root, (points - self.mean).T, lower=True)
        return -np.sum(white**2, axis=0) / 2 - np.log(np.diag(self.root)).sum()


def _with_raised_amplitudes(free: list[FreeParameter], posterior: Array) -> list[_MultivariateNormal]:
    """Return normals like the (draws, free) posterior: as it is, and with each amplitude raised."""
    middle = posterior.mean(axis=0)
    covariance = np.atleast_2d(np.cov(posterior.T)) + 1e-8 * np.eye(len(free))
    normals = [_MultivariateNormal(middle, np.linalg.cholesky(covariance))]
    is_amplitude = np.array([PARAMETERS[one.name].role is Role.AMPLITUDE for one in free])
    # The time scales and the rotation may then move to suit the planet, as far as their priors reach.
    loosened = covariance + np.diag(1.0 * ~is_amplitude)
    for axis in np.flatnonzero(is_amplitude):
        for sigmas in _RAISED_BY:
            step = np.eye(len(free))[axis] * min(sigmas * np.sqrt(covariance[axis, axis]), _MOST_RAISED)
            normals.append(
                _MultivariateNormal(middle + step, np.linalg.cholesky(loosened + np.outer(step, step)))
            )
    return normals
