"""By epoch and for each draw: the true velocity, the log likelihood and a replicate of the data."""

import numpy as np
from scipy import linalg

from bayeshgrv._core.units import Array
from bayeshgrv.inference._defaults import Parameters
from bayeshgrv.inference._variables import draw_prior, prior_numbers
from bayeshgrv.orbits._noise import log_density, whitener
from bayeshgrv.orbits._problem import Problem, Values

_CHUNK = 200_000


def by_epoch(problem: Problem, values: Values, rng: np.random.Generator) -> Array:
    """Return (3, draws, epochs): the true velocities, the log likelihoods and the replicates.

    The true velocities, which were integrated out, are drawn from their conditional normal.
    """
    draws, epochs = len(values["offset"]), len(problem.data)
    result = np.empty((3, draws, epochs))
    step = 1 if problem.spec.gp else max(_CHUNK // epochs, 1)
    for first in range(0, draws, step):
        part = first if problem.spec.gp else slice(first, first + step)
        some = {name: column[part] for name, column in values.items()}
        result[:, part] = (_correlated if problem.spec.gp else _independent)(problem, some, rng)
    return result


def _independent(problem: Problem, values: Values, rng: np.random.Generator) -> list[Array]:
    data, mean, scatter = problem.data, problem.mean(values), problem.scatter(values)
    residual, variance = data.rv - mean, data.error**2 + scatter
    nu = values["nu"] if problem.spec.likelihood == "student" else None
    # A Student-t is a normal whose variance is divided by a gamma variate, for each epoch anew.
    precision = 1.0 if nu is None else rng.gamma((nu + 1) / 2, 2 / (nu + residual**2 / variance))
    spread = np.sqrt(scatter * data.error**2 / variance / precision)
    true = mean + residual * scatter / variance + spread * rng.standard_normal(mean.shape)
    noise = rng.standard_normal(mean.shape) if nu is None else rng.standard_t(nu, mean.shape)
    return [true, log_density(residual, variance, nu), mean + np.sqrt(variance) * noise]


def _correlated(problem: Problem, values: Values, rng: np.random.Generator) -> list[Array]:
    """The log likelihood is that of each epoch given all others (Bürkner, Gabry and Vehtari 2021)."""
    data, mean, root = problem.data, problem.mean(values), whitener(problem, values).root
    inverse = linalg.lapack.dtrtri(root, lower=True)[0]
    residual, precision = data.rv - mean, np.einsum("ij,ij->j", inverse, inverse)
    pull = inverse.T @ (inverse @ residual)
    # Measurement errors and data drawn together from the model, then moved to the real data (Matheron's
    # rule).
    errors = data.error * rng.standard_normal(mean.size)
    without = root @ root.T - np.diag(data.error**2 * (1 - 1e-6))
    star = linalg.cholesky(without, lower=True, check_finite=False) @ rng.standard_normal(mean.size)
    true = data.rv - errors - data.error**2 * (pull - inverse.T @ (inverse @ (star + errors)))
    return [true, log_density(pull / precision, 1 / precision), mean + star + errors]


def prior_draws(found: Parameters, count: int, rng: np.random.Generator) -> Values:
    """Return (count, entries) draws of each parameter from its prior."""
    values: Values = {}
    for name, items in found.items():
        columns = [np.empty((count, 0))]
        for index, item in enumerate(items):
            if item.prior is not None:
                column = draw_prior(item.prior.kind, np.array(prior_numbers(item.prior, name)), rng, count)
            else:
                cycle = 360.0 if name == "omega" else values["period"][:, index]
                column = item.start + cycle * rng.uniform(-0.5, 0.5, count)
            columns.append(column[:, None])
        values[name] = np.hstack(columns)
    return values
