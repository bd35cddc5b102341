"""By epoch and for each draw: the true velocity, the log likelihood and a replicate of the data."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.inference._distributions import distribution_of
from bayeshgrv.inference._parameters import Parameters
from bayeshgrv.orbits import (
    Problem,
    Values,
    activity_covariance,
    log_density,
    process_inputs,
    support,
    white_covariance,
)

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
    if problem.spec.gp and not problem.layout:
        for draw in range(draws):
            result[:, draw] = _correlated(problem, _taken(values, draw), rng)
        return ByEpoch(*result)

    of_draws = _semiseparable if problem.layout else _independent
    chunks = np.array_split(np.arange(draws), min(max(draws * epochs // _CHUNK, _LEAST_CHUNKS), draws))

    def fill(task: tuple[Array, np.random.Generator]) -> None:
        chunk, its_rng = task
        result[:, chunk] = of_draws(problem, _taken(values, chunk), its_rng)

    in_threads(fill, zip(chunks, rng.spawn(len(chunks)), strict=True))
    return ByEpoch(*result)


def _taken(values: Values, draws: Array | slice | int) -> Values:
    return {name: column[draws] for name, column in values.items()}


def _independent(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    data, mean, scatter = problem.data, problem.mean(values), problem.scatter(values)
    nu = values["nu"] if problem.spec.likelihood == "student" else None
    noise = rng.standard_normal if nu is None else partial(rng.standard_t, nu)
    white_variance, replicate_mean = data.error**2 + scatter, mean
    if nights := problem.nights:
        nightly_variance = nights.variance(values["nightly_jitter"])
        deviate_by_night = rng.standard_normal((len(mean), nights.count))
        replicate_mean = mean + np.sqrt(nightly_variance) * deviate_by_night[:, nights.night]
        # Each exposure is told the night's share by all the others, or under a Student-t by the earlier ones.
        informants = nights.earlier + nights.earlier.T if nu is None else nights.earlier
        weight = 1 / white_variance
        doubt = nightly_variance / (1 + nightly_variance * (weight @ informants.T))
        mean, scatter = mean + doubt * ((weight * (data.rv - mean)) @ informants.T), scatter + doubt
    residual, variance = data.rv - mean, data.error**2 + scatter
    # A Student-t is a normal whose variance is divided by a gamma variate, for each epoch anew.
    precision = 1.0 if nu is None else rng.gamma((nu + 1) / 2, 2 / (nu + residual**2 / variance))
    conditional_mean = mean + residual * scatter / variance
    conditional_sd = np.sqrt(scatter * data.error**2 / variance / precision)
    true_rv = conditional_mean + conditional_sd * rng.standard_normal(mean.shape)
    replicate = replicate_mean + np.sqrt(white_variance) * noise(mean.shape)
    return ByEpoch(true_rv, log_density(residual, variance, nu), replicate)


def _correlated(problem: Problem, values: Values, rng: np.random.Generator) -> ByEpoch:
    """The same for one draw, under the exact kernel."""
    data, mean = problem.data, problem.mean(values)
    covariance = activity_covariance(problem, values) + white_covariance(problem, values)
    root = linalg.cholesky(covariance, lower=True, check_finite=False)
    inverse_root, _ = linalg.lapack.dtrtri(root, lower=True)

    def solve(residual: Array) -> Array:
        return inverse_root.T @ (inverse_root @ residual)

    # Each epoch given all others is normal, with this precision and this miss (Bürkner et al. 2021).
    weighted_residual = solve(data.rv - mean)
    precision = np.einsum("ij,ij->j", inverse_root, inverse_root)
    log_likelihood = log_density(weighted_residual / precision, 1 / precision)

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
    from bayeshgrv.orbits import simulate_with_errors

    data, layout, mean, variance = (
        problem.data,
        problem.layout,
        problem.mean(values),
        problem.variance(values),
    )
    assert layout is not None
    velocities, rows = layout.velocity_rows, layout.value.size
    error = np.zeros(rows)
    error[velocities] = data.error
    errors, error_variance = error * rng.standard_normal((len(mean), rows)), error**2 * (1 - _KEPT_BY_STAR)
    simulations = []
    for draw, deviates in enumerate(rng.standard_normal(errors.shape)):
        residual = data.rv - mean[draw]
        inputs = process_inputs(layout, _taken(values, draw), problem.instrument, residual, variance[draw])
        simulations.append(simulate_with_errors(layout.rows, inputs, error_variance, errors[draw], deviates))
    simulated, weighted_simulated, weighted_residual, precision = np.stack(simulations, axis=1)[
        ..., velocities
    ]

    log_likelihood = log_density(weighted_residual / precision, 1 / precision)
    errors_given_data = errors[:, velocities] + data.error**2 * (weighted_residual - weighted_simulated)
    return ByEpoch(data.rv - errors_given_data, log_likelihood, replicate=mean + simulated)


def prior_draws(parameters: Parameters, count: int, rng: np.random.Generator) -> Values:
    """Return (count, entries) draws of each parameter from its prior."""
    values: Values = {}
    for name, entries in parameters.items():
        values[name] = np.empty((count, len(entries)))
        for entry, parameter in enumerate(entries):
            if parameter.prior is None:
                one_turn = 360.0 if name in ("omega", "gp_phase") else values["period"][:, entry]
                values[name][:, entry] = parameter.start + one_turn * rng.uniform(-0.5, 0.5, count)
            elif parameter.fixed:
                values[name][:, entry] = parameter.prior.numbers[0]
            else:
                distribution, numbers = distribution_of(parameter.prior)
                within = support(parameter.prior, name)
                values[name][:, entry] = distribution.draw(*numbers, within=within, rng=rng, size=count)
    return values
