"""The functions that Python and PyTensor call. All arrays must be contiguous."""

import math

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.generators import TERMS, chain, set_columns, set_waves
from bayeshgrv.model.noise.semiseparable.lanes import LANES
from bayeshgrv.model.noise.semiseparable.records import Factor, Inputs, Rows, Waves
from bayeshgrv.model.noise.semiseparable.recursions import (
    set_derivatives,
    set_earlier_precision,
    set_factor,
    set_forward,
    set_inverse,
    set_weights,
)

INNOVATIONS, WEIGHTS, CORRELATED = np.arange(3)  # Python's own integers would each be compiled for.
"""What `substitute` multiplies by: L^-1, its transpose, or L."""


@kernel
def make_workspace(inputs: Inputs, arrays: int) -> tuple[Array, Array]:
    """Return the `aligned_arrays` for the rotation's Gaussian process."""
    needed = 2 * (TERMS + inputs.velocity_only.size) + inputs.side_variance.size
    return aligned_arrays(inputs.residual.size, needed, arrays)


@kernel
def aligned_arrays(size: int, needed: int, arrays: int) -> tuple[Array, Array]:
    """Return (arrays, rows, columns) and (4 + columns, columns), with columns to fill up the last strip.

    They are one block, which the allocator keeps from call to call, and start on a line of the cache.
    """
    columns = -(-needed // LANES) * LANES
    length = (arrays * size + columns + 4) * columns
    block = np.empty(length + LANES)
    first = LANES - np.int64(block.ctypes.data) // 8 % LANES
    lines = block[first : first + length].reshape(-1, columns)
    return lines[: arrays * size].reshape(arrays, size, columns), lines[arrays * size :]


@kernel
def factorise(
    rows: Rows, inputs: Inputs, variance: Array, arrays: Array, workspace: Array
) -> tuple[Factor, Waves]:
    """Return the factor for some white variances, which lies in four of `arrays`; and the waves."""
    size, epochs, by_term = rows.epoch.size, rows.days.size, np.zeros((4, TERMS), np.complex128)
    phasor = np.empty((epochs, TERMS), np.complex128)
    waves = Waves(by_term[0], by_term[1], by_term[2:], phasor, np.empty(epochs), np.empty(epochs))
    factor = Factor(arrays[0], arrays[1], arrays[2], arrays[3], np.empty(size, np.bool_), np.empty(size))
    set_waves(rows.days, inputs.shape, waves)
    set_columns(rows, inputs, waves, factor)
    set_factor(factor, variance, workspace)
    return factor, waves


@kernel
def invert(factor: Factor, onward: Array, workspace: Array) -> Array:
    """Return the diagonal of the inverse covariance, and fill in (rows, columns) `onward`."""
    precision = np.empty(factor.d.size)
    set_inverse(factor, precision, onward, workspace)
    return precision


@kernel
def substitute(factor: Factor, vectors: Array, kind: np.integer) -> None:
    """Multiply each of (vectors, rows) in place."""
    for index in range(vectors.shape[0]):
        state = np.zeros(factor.u.shape[1])
        if kind == WEIGHTS:
            set_weights(factor, vectors[index], state)
        else:
            set_forward(factor, vectors[index], state, kind == INNOVATIONS)


@kernel
def earlier_precision(factor: Factor, precision: Array, onward: Array, rows: Array, entries: Array) -> int:
    """Fill (rows, all rows) `entries` with the inverse left of its diagonal. Return the first one set."""
    first = factor.d.size
    for index in range(rows.size):
        row = rows[index]
        its_first = set_earlier_precision(factor, row, precision[row], onward[row].copy(), entries[index])
        first = min(first, its_first)
    return first


@kernel
def log_likelihood_by_generators(
    factor: Factor, residual: Array, by_u: Array, by_v: Array, workspace: Array
) -> tuple[float, Array, Array]:
    """Return the log density and its derivatives by the residuals and variances; fill in those by u and v."""
    size = residual.size
    alpha, log_likelihood = residual.copy(), 0.0
    substitute(factor, alpha.reshape(1, size), INNOVATIONS)
    for row in range(size):
        log_likelihood -= (alpha[row] ** 2 / factor.d[row] + math.log(2 * math.pi * factor.d[row])) / 2
        alpha[row] /= factor.d[row]
    substitute(factor, alpha.reshape(1, size), WEIGHTS)
    precision = invert(factor, by_u, workspace)
    set_derivatives(factor, alpha, precision, by_u, by_v, workspace)

    by_residual, by_variance = np.empty(size), np.empty(size)
    for row in range(size):
        by_residual[row] = -alpha[row]
        by_variance[row] = (alpha[row] ** 2 - precision[row]) / 2
    return log_likelihood, by_residual, by_variance


@kernel
def log_likelihood_and_gradient(rows: Rows, inputs: Inputs) -> tuple[float, Inputs]:
    """Return the normal log density of the residuals, and its derivatives by all the inputs."""
    size = rows.epoch.size
    arrays, workspace = make_workspace(inputs, 6)
    factor, waves = factorise(rows, inputs, inputs.variance, arrays, workspace)
    by_u, by_v = arrays[4], arrays[5]
    log_likelihood, by_residual, by_variance = log_likelihood_by_generators(
        factor, inputs.residual, by_u, by_v, workspace
    )

    gradient = Inputs(
        residual=by_residual,
        variance=by_variance,
        level=np.empty(size),
        rate=np.empty(size),
        shape=np.zeros(inputs.shape.size),
        velocity_only=np.zeros(inputs.velocity_only.size),
        side_variance=np.zeros(inputs.side_variance.size),
    )
    chain(rows, inputs, waves, by_u, by_v, gradient)
    return log_likelihood, gradient
