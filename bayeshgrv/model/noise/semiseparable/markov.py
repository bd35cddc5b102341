"""The Ornstein-Uhlenbeck processes of `noise/markov.py` as a semiseparable covariance, in compiled code.

A process's u is its load times exp(-age), and its v its load times exp(age). So that these stay finite, the
age is counted afresh from time to time.
"""

import math

import numpy as np

from bayeshgrv._core.kernels import kernel, subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.entry import aligned_arrays, log_likelihood_by_generators
from bayeshgrv.model.noise.semiseparable.records import FORGOTTEN, Factor
from bayeshgrv.model.noise.semiseparable.recursions import set_factor

# The age starts afresh where exp(-age) falls below this. Its square must stay far within the floats' range.
_SMALLEST = 1e-120
_KEPT_AT_LEAST = math.exp(-FORGOTTEN)


@subroutine
def set_ageing(clock: Array, rate: float, first: int, last: int, factor: Factor) -> None:
    """Turn the loads in these columns of u and v into generators, for ages of `rate` times the clock."""
    damped = 1.0
    for row in range(1, clock.size):
        e_folds = rate * (clock[row] - clock[row - 1])
        if e_folds > 0:
            damped *= math.exp(-e_folds) if e_folds < FORGOTTEN else _KEPT_AT_LEAST
        if damped < _SMALLEST:
            if not factor.forgets[row]:
                factor.forgets[row] = True
                for column in range(factor.keep.shape[1]):
                    factor.keep[row, column] = 1.0
            for column in range(first, last):
                factor.keep[row, column] = damped
            damped = 1.0
        grown = 1 / damped
        for column in range(first, last):
            factor.u[row, column] *= damped
            factor.v[row, column] *= grown


@kernel
def factorise_states(loads: Array, ages: Array, variance: Array, arrays: Array, workspace: Array) -> Factor:
    """Return the factor for (epochs, processes) states and white variances. It lies in four of `arrays`."""
    epochs, processes = loads.shape
    factor = Factor(arrays[0], arrays[1], arrays[2], arrays[3], np.zeros(epochs, np.bool_), np.empty(epochs))
    for row in range(epochs):
        for column in range(factor.u.shape[1]):
            factor.u[row, column] = factor.v[row, column] = loads[row, column] if column < processes else 0.0
    clock = np.empty(epochs)
    for column in range(processes):
        if ages[-1, column] > ages[0, column]:
            for row in range(epochs):
                clock[row] = ages[row, column]
            set_ageing(clock, 1.0, column, column + 1, factor)
    set_factor(factor, variance, workspace)
    return factor


@kernel
def markov_log_likelihood_and_gradient(
    residual: Array, variance: Array, loads: Array, ages: Array
) -> tuple[float, Array, Array, Array, Array]:
    """Return the normal log density of the residuals, and its derivatives by each of the arguments."""
    epochs, processes = loads.shape
    arrays, workspace = aligned_arrays(epochs, processes, 6)
    factor = factorise_states(loads, ages, variance, arrays, workspace)
    by_u, by_v = arrays[4], arrays[5]
    log_likelihood, by_residual, by_variance = log_likelihood_by_generators(
        factor, residual, by_u, by_v, workspace
    )

    by_load, by_age = np.zeros((epochs, processes)), np.empty((epochs, processes))
    for row in range(epochs):
        for column in range(processes):
            by_log_u = by_u[row, column] * factor.u[row, column]
            by_log_v = by_v[row, column] * factor.v[row, column]
            by_age[row, column] = by_log_v - by_log_u
            # A load is zero only where its shape is, and then no parameter moves it.
            if loads[row, column] != 0:
                by_load[row, column] = (by_log_u + by_log_v) / loads[row, column]
    return log_likelihood, by_residual, by_variance, by_load, by_age
