"""By epoch and for each draw: the true velocity, the log likelihood and a replicate of the data."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.student import StudentTails, mean_precision, student_log_density
from bayeshgrv.model.noise.white import normal_log_density
from bayeshgrv.model.values import Values, taken

# Draws times epochs at a time, which stay in the processor's cache.
_CHUNK = 30_000
# The draws go to the cores in at least so many chunks, each with its own random numbers.
_LEAST_CHUNKS = 8
# This share of the errors' variance stays with the star, which keeps the star's covariance positive.
_KEPT_BY_STAR = 1e-6


class ByEpoch(NamedTuple):
    """Each array is (draws, epochs).

    Attributes:
        true_rv: In m/s. They were integrated out, and are drawn from their conditional normal.
        log_likelihood: Of each measured velocity, given all the others.
        replicate: In m/s: new measurements that the model simulates.
    """

    true_rv: Array
    log_likelihood: Array
    replicate: Array


def by_epoch(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    """Work out what each of some (draws, entries) values says of each epoch."""
    draws, epochs = len(values["offset"]), len(problem.data)
    result = np.empty((len(ByEpoch._fields), draws, epochs))
    if problem.noise.between_nights and not problem.noise.layout:
        for draw in range(draws):
            result[:, draw] = _correlated(problem, taken(values, draw), rng)
        return ByEpoch(*result)

    of_draws = _semiseparable if problem.noise.layout else _independent
    chunks = np.array_split(np.arange(draws), min(max(draws * epochs // _CHUNK, _LEAST_CHUNKS), draws))

    def fill(task: tuple[Array, np.random.Generator]) -> None:
        chunk, its_rng = task
        result[:, chunk] = of_draws(problem, taken(values, chunk), its_rng)

    in_threads(fill, zip(chunks, rng.spawn(len(chunks)), strict=True))
    return ByEpoch(*result)


def _independent(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    data, mean, scatter = problem.data, problem.mean(values), problem.noise.scatter(values)
    nu = values["nu"] if problem.noise.term(StudentTails) else None
    noise = rng.standard_normal if nu is None else partial(rng.standard_t, nu)
    white_variance, replicate_mean = data.error**2 + scatter, mean
    if nights := problem.noise.nights:
        deviate_by_night = rng.standard_normal((len(mean), nights.night.max() + 1))
        replicate_mean = mean + np.sqrt(nights.shared_variance(values)) * deviate_by_night[:, nights.night]
        # Each exposure is told the night's share by all the others, or under a Student-t by the earlier ones.
        others = nights.earlier + nights.earlier.T if nu is None else nights.earlier
        nightly, remaining = nights.predict(
            values, data.rv - mean, white_variance, lambda one: one @ others.T
        )
        mean, scatter = mean + nightly, scatter + remaining
    residual, variance = data.rv - mean, data.error**2 + scatter
    precision, log_likelihood = np.ones(1), normal_log_density(residual, variance)
    if nu is not None:
        shape, log_likelihood = (nu + 1) / 2, student_log_density(residual, variance, nu)
        precision = rng.gamma(shape, mean_precision(residual**2 / variance, nu) / shape)
    conditional_mean = mean + residual * scatter / variance
    conditional_sd = np.sqrt(scatter * data.error**2 / variance / precision)
    true_rv = conditional_mean + conditional_sd * rng.standard_normal(mean.shape)
    replicate = replicate_mean + np.sqrt(white_variance) * noise(mean.shape)
    return ByEpoch(true_rv, log_likelihood, replicate)


def _correlated(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    """The same for one draw, with the full covariance matrix."""
    data, mean = problem.data, problem.mean(values)
    covariance = problem.noise.covariance(values)
    root = linalg.cholesky(covariance, lower=True, check_finite=False)
    inverse_root, _ = linalg.lapack.dtrtri(root, lower=True)

    def solve(residual: Array) -> Array:
        return inverse_root.T @ (inverse_root @ residual)

    # Each epoch given all others is normal, with this precision and this miss (Bürkner et al. 2021).
    weighted_residual = solve(data.rv - mean)
    precision = np.einsum("ij,ij->j", inverse_root, inverse_root)
    log_likelihood = normal_log_density(weighted_residual / precision, 1 / precision)

    # Matheron's rule: draw the errors and the star from the model, then move the errors to suit the data.
    errors = data.error * rng.standard_normal(mean.size)
    stellar_covariance = covariance - np.diag(data.error**2 * (1 - _KEPT_BY_STAR))
    star = linalg.cholesky(stellar_covariance, lower=True, check_finite=False) @ rng.standard_normal(
        mean.size
    )
    errors_given_data = errors + data.error**2 * (weighted_residual - solve(star + errors))
    return ByEpoch(data.rv - errors_given_data, log_likelihood, replicate=mean + star + errors)


def _semiseparable(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    """The same steps in linear time. "All the others" include the indicators, at the epoch itself too."""
    from bayeshgrv.model.noise.semiseparable.covariance import simulate_with_errors

    data, layout = problem.data, problem.noise.layout
    mean, variance = problem.mean(values), problem.noise.variance(values)
    assert layout is not None
    velocities, rows = layout.velocity_rows, layout.value.size
    error = np.zeros(rows)
    error[velocities] = data.error
    errors, error_variance = error * rng.standard_normal((len(mean), rows)), error**2 * (1 - _KEPT_BY_STAR)
    simulations = []
    for draw, deviates in enumerate(rng.standard_normal(errors.shape)):
        residual = data.rv - mean[draw]
        inputs = problem.noise.inputs(taken(values, draw), residual, variance[draw])
        simulations.append(simulate_with_errors(layout.rows, inputs, error_variance, errors[draw], deviates))
    simulated, weighted_simulated, weighted_residual, precision = np.stack(simulations, axis=1)[
        ..., velocities
    ]

    log_likelihood = normal_log_density(weighted_residual / precision, 1 / precision)
    errors_given_data = errors[:, velocities] + data.error**2 * (weighted_residual - weighted_simulated)
    return ByEpoch(data.rv - errors_given_data, log_likelihood, replicate=mean + simulated)
