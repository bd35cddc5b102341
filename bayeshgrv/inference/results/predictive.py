"""By epoch and for each draw: the true velocity, the log likelihood and a replicate of the data."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import MarkovWhitener, factorised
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
    """Each array is (draws, epochs)."""

    true_rv: Array  # In m/s. They were integrated out, and are drawn from their conditional normal.
    log_likelihood: Array  # Of each measured velocity, given all the others.
    replicate: Array  # In m/s: new measurements that the model simulates.


def by_epoch(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    """Work out what each of some (draws, entries) values says of each epoch."""
    draws, epochs = len(values["offset"]), len(problem.data)
    result = np.empty((len(ByEpoch._fields), draws, epochs))
    of_draws = _correlated if problem.noise.between_nights else _independent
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
    """The same for noise that nights share. "All the others" include the epoch's own indicators."""
    data, mean = problem.data, problem.mean(values)
    errors = data.error * rng.standard_normal(mean.shape)
    noise = problem.noise
    simulate = _semiseparable if noise.layout else _markov if noise.processes else _with_full_matrix
    by_draw = [
        simulate(problem, taken(values, draw), data.rv - mean[draw], errors[draw], rng)
        for draw in range(len(mean))
    ]
    simulated, weighted_simulated, weighted_residual, precision = np.stack(by_draw, axis=1)

    # Each epoch given all others is normal, with this precision and this miss (Bürkner et al. 2021).
    log_likelihood = normal_log_density(weighted_residual / precision, 1 / precision)
    # Matheron's rule: draw the errors and the star from the model, then move the errors to suit the data.
    errors_given_data = errors + data.error**2 * (weighted_residual - weighted_simulated)
    return ByEpoch(data.rv - errors_given_data, log_likelihood, replicate=mean + simulated)


def _with_full_matrix(
    problem: Problem, values: Values, residual: Array, errors: Array, rng: np.random.Generator
) -> Array:
    """Simulate residuals with these measurement errors.

    Returns:
        (4, epochs): they; they and the true ones, each divided by the covariance; and its inverse's diagonal.
    """
    covariance = problem.noise.covariance(values)
    of_star = covariance - np.diag(problem.data.error**2 * (1 - _KEPT_BY_STAR))
    simulated = linalg.cholesky(of_star, lower=True) @ rng.standard_normal(errors.size) + errors
    inverse = linalg.inv(covariance)
    return np.stack([simulated, inverse @ simulated, inverse @ residual, np.diag(inverse)])


def _markov(
    problem: Problem, values: Values, residual: Array, errors: Array, rng: np.random.Generator
) -> Array:
    """The same in linear time, for Ornstein-Uhlenbeck processes."""
    noise = problem.noise
    states, variance = noise.states(values), noise.variance(values)
    of_star = MarkovWhitener(states, variance - noise.rv_err**2 * (1 - _KEPT_BY_STAR)).covariance
    simulated = of_star.correlate(rng.standard_normal(errors.size)) + errors
    covariance = MarkovWhitener(states, variance).covariance
    return np.vstack(
        [simulated, covariance.solve(np.column_stack([simulated, residual])).T, covariance.precision]
    )


def _semiseparable(
    problem: Problem, values: Values, residual: Array, errors: Array, rng: np.random.Generator
) -> Array:
    """The same in linear time, for the rotation's Gaussian process."""
    noise, layout = problem.noise, problem.noise.layout
    assert layout is not None
    inputs = noise.inputs(values, residual, noise.variance(values))
    of_star = inputs._replace(variance=inputs.variance.copy())
    of_star.variance[layout.velocity_rows] -= noise.rv_err**2 * (1 - _KEPT_BY_STAR)
    simulated = factorised(layout, of_star).correlate(rng.standard_normal(layout.value.size))
    simulated[layout.velocity_rows] += errors
    covariance = factorised(layout, inputs)
    weighted = covariance.solve(np.column_stack([simulated, inputs.residual]))
    return np.vstack([simulated, weighted.T, covariance.precision])[:, layout.velocity_rows]
