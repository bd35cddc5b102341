"""The errors of a least-squares fit, as draws that carry its covariance into any derived quantity."""

import numpy as np
from scipy import linalg, special

from bayeshgrv._core.units import UPPER_LIMIT, Array
from bayeshgrv.model.parameters import PARAMETERS, support
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit
from bayeshgrv.optimise.noise import NoiseFit

_DRAWS = 2000
# A little information is added to every parameter, as one over a sigma in `MeanFit`'s units. An angle or a
# period that the data leave open then scatters by about a turn; for the others it only avoids 1 / 0.
_BOUNDED = ("period", "t_conj", "eccentricity", "omega")
_BOUNDED_RIDGE, _OTHER_RIDGE = 0.5, 1e-7


def count_free(fit: LocalFit) -> int:
    """Return how many parameters of the velocities were fitted, those of their noise too."""
    mean, noise = MeanFit(fit.problem, fit.values), NoiseFit(fit.problem, fit.values, fit.residual)
    return len(mean.free) + sum(PARAMETERS[parameter.name].by != "indicator" for parameter in noise.free)


def curvature_draws(fit: LocalFit) -> Values:
    """Return (draws, entries) values that scatter about the fit with exactly its covariance."""
    mean, noise = MeanFit(fit.problem, fit.values), NoiseFit(fit.problem, fit.values, fit.residual)
    unknowns = len(mean.free)
    normal = _exact_normal(unknowns + len(noise.free))

    design, _ = _linearised(fit, mean)
    mean_points = np.linalg.solve(np.linalg.qr(design, mode="r"), normal[:, :unknowns].T).T
    # K may pass through zero, or the error of a signal that is not detected would come out too small.
    passes_zero = [p.name == "k" and support(p.prior, "k")[0] == 0 for p in mean.free]
    lowest, highest = mean.bounds
    draws = mean.decode(np.clip(mean_points, np.where(passes_zero, -np.inf, lowest), highest))
    draws["eccentricity"] = np.abs(draws["eccentricity"])

    return draws | noise.decode(noise.scatter(normal[:, unknowns:]))


def k_upper_limits(fit: LocalFit) -> Array:
    """Return each planet's upper limit on K, in m/s.

    The likelihood of K is taken as normal, about where least squares would put it if it had no bounds. The
    limit holds the share `UPPER_LIMIT` of the part that lies within them.
    """
    mean, limits = MeanFit(fit.problem, fit.values), fit.values["k"].copy()
    design, misfit = _linearised(fit, mean)
    solver = np.linalg.pinv(design)
    centres = mean.origin + mean.unit * (solver @ misfit)
    sds = mean.unit * np.linalg.norm(solver, axis=1)
    for parameter, centre, sd in zip(mean.free, centres, sds, strict=True):
        if parameter.name == "k":
            low, high = support(parameter.prior, "k")
            # In logarithms, as the centre may lie many sigmas below the lower bound.
            beyond_low, beyond_high = special.log_ndtr((centre - np.array([low, high])) / sd)
            beyond = np.logaddexp(np.log1p(-UPPER_LIMIT) + beyond_low, np.log(UPPER_LIMIT) + beyond_high)
            limits[parameter.entry] = np.clip(centre - sd * special.ndtri_exp(beyond), low, high)
    return limits


def _linearised(fit: LocalFit, mean: MeanFit) -> tuple[Array, Array]:
    """Return the design matrix and the misfit of linear least squares about the fit, priors included."""
    epochs, unknowns = len(fit.problem.data), len(mean.free)
    origin, whiten = np.zeros(unknowns), fit.whitener
    # A jitter of maximum likelihood is too small by the degrees of freedom that the mean has taken.
    inflation = np.sqrt(epochs / (epochs - unknowns))
    ridge = [_BOUNDED_RIDGE if parameter.name in _BOUNDED else _OTHER_RIDGE for parameter in mean.free]
    design = np.vstack([mean.jacobian(origin, whiten) / inflation, np.diag(ridge)])
    misfit = np.r_[whiten(fit.residual - whiten.expected), -mean.prior_residuals(origin)] / inflation
    if fit.problem.noise.indicators:
        # What they say of the activity was scaled to the velocities, and so may take part of a planet.
        by_indicators = linalg.orth(whiten(whiten.from_indicators))
        design[: len(by_indicators)] -= by_indicators @ (by_indicators.T @ design[: len(by_indicators)])
    return design, np.r_[misfit, origin]


def _exact_normal(dimensions: int) -> Array:
    """Return (draws, dimensions) normal deviates whose sample mean is 0 and whose sample covariance is 1."""
    quantiles = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    shuffled = np.random.default_rng(0).permuted(np.tile(quantiles, (dimensions, 1)), axis=1).T
    sample_covariance = shuffled.T @ shuffled / (_DRAWS - 1)
    return shuffled @ np.linalg.inv(np.linalg.cholesky(sample_covariance)).T
