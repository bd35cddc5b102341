"""The errors of a least-squares fit, as draws that carry its covariance into any derived quantity."""

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._least_squares import LocalFit, MeanFit
from bayeshgrv.orbits._noise import NoiseFit
from bayeshgrv.orbits._problem import Values

_DRAWS = 2000
# A little information is added to every parameter, as one over a sigma in `MeanFit`'s units. An angle or a
# period that the data leave open then scatters by about a turn; for the others it only avoids 1 / 0.
_BOUNDED = ("period", "t_conj", "eccentricity", "omega")
_BOUNDED_RIDGE, _OTHER_RIDGE = 0.5, 1e-7


def count_free(fit: LocalFit) -> int:
    """Return how many parameters were fitted, those of the noise too."""
    mean, noise = MeanFit(fit.problem, fit.values), NoiseFit(fit.problem, fit.values, fit.residual)
    return len(mean.free) + len(noise.free)


def curvature_draws(fit: LocalFit) -> Values:
    """Return (draws, entries) values that scatter about the fit with exactly its covariance."""
    mean, noise = MeanFit(fit.problem, fit.values), NoiseFit(fit.problem, fit.values, fit.residual)
    epochs, unknowns = len(fit.problem.data), len(mean.free)
    normal = _exact_normal(unknowns + len(noise.free))

    # A jitter of maximum likelihood is too small by the degrees of freedom that the mean has taken.
    inflation = np.sqrt(epochs / (epochs - unknowns))
    jacobian = mean.jacobian(np.zeros(unknowns), fit.whitener) / inflation
    ridge = [_BOUNDED_RIDGE if parameter.name in _BOUNDED else _OTHER_RIDGE for parameter in mean.free]
    root_of_precision = np.linalg.qr(np.vstack([jacobian, np.diag(ridge)]), mode="r")
    mean_points = np.linalg.solve(root_of_precision, normal[:, :unknowns].T).T
    draws = mean.decode(np.clip(mean_points, *mean.bounds))
    draws["eccentricity"] = np.abs(draws["eccentricity"])

    noise_points = noise.start + normal[:, unknowns:] * noise.spread()
    return draws | noise.decode(noise_points)


def _exact_normal(dimensions: int) -> Array:
    """Return (draws, dimensions) normal deviates whose sample mean is 0 and whose sample covariance is 1."""
    quantiles = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    shuffled = np.random.default_rng(0).permuted(np.tile(quantiles, (dimensions, 1)), axis=1).T
    sample_covariance = shuffled.T @ shuffled / (_DRAWS - 1)
    return shuffled @ np.linalg.inv(np.linalg.cholesky(sample_covariance)).T
