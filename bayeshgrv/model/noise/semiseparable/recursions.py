"""The passes through the rows: the factor, the inverse, the gradient, and substitutions.

With alpha = K^-1 residual, the log likelihood changes by sum((alpha alpha' - K^-1) dK) / 2. The sums over the
earlier and over the later rows that this needs follow from one pass each, so no pass keeps its matrices.
`workspace` is (4 + columns, columns): four vectors, and the matrix that is carried along.
"""

import platform

from bayeshgrv._core.kernels import subroutine, summation
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.lanes import vector_add_and_multiply, vector_innovations
from bayeshgrv.model.noise.semiseparable.records import Factor

# The inverse's entries are followed back until so many in a row are below this share of its diagonal.
_QUIET_ROWS, _NEGLIGIBLE = 64, 1e-13


@subroutine
def plain_add_and_multiply(product: Array, matrix: Array, vector: Array, pairs: tuple[Array, ...]) -> None:
    """Add to a matrix the outer product of each of the pairs (a, b, ...), and multiply it with a vector."""
    for row in range(vector.size):
        for pair in range(0, len(pairs), 2):
            _add(pairs[pair][row], pairs[pair + 1], matrix[row])
        product[row] = _dot(matrix[row], vector)


@subroutine
def plain_innovations(
    values: Array, left_over: Array, u: Array, w: Array, state: Array, rows: tuple[int, int]
) -> None:
    """Take from some rows of each column of `values` what the earlier rows predict, if none `forgets`."""
    for row in range(rows[0], rows[1]):
        for lane in range(values.shape[1]):
            left_over[row, lane] = values[row, lane]
        for column in range(u.shape[1]):
            _add(-u[row, column], state[column], left_over[row])
        for column in range(u.shape[1]):
            _add(w[row, column], left_over[row], state[column])


_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
add_and_multiply = vector_add_and_multiply if _IS_X86 else plain_add_and_multiply
innovations = vector_innovations if _IS_X86 else plain_innovations


@subroutine
def set_factor(factor: Factor, variance: Array, workspace: Array) -> None:
    """Fill in w and d. The matrix carries the sum of d w w' over the earlier rows."""
    u, v, w, d = factor.u, factor.v, factor.w, factor.d
    last_w, last_dw, explained, matrix = workspace[0], workspace[1], workspace[2], workspace[4:]
    _clear(workspace)
    for row in range(d.size):
        if factor.forgets[row]:
            _forget_all(factor.keep[row], workspace)
        add_and_multiply(explained, matrix, u[row], (last_w, last_dw))
        for column in range(last_w.size):
            last_dw[column] = v[row, column] - explained[column]
        unexplained = _dot(u[row], last_dw)
        d[row] = variance[row] + max(unexplained, 0.0)  # Only rounding can make it negative.
        inverse = 1 / d[row]
        for column in range(last_w.size):
            last_w[column] = w[row, column] = last_dw[column] * inverse


@subroutine
def set_inverse(factor: Factor, precision: Array, onward: Array, workspace: Array) -> None:
    """Fill in the diagonal of K^-1, and `onward`: the sum of K^-1[k, row] u[k] over k from the row on.

    The matrix carries the sum of u[k] K^-1[k, l] u[l]' over the later rows.
    """
    u, w, d = factor.u, factor.w, factor.d
    last_u, half, product, matrix = workspace[0], workspace[1], workspace[2], workspace[4:]
    _clear(workspace)
    for row in range(d.size - 1, -1, -1):
        add_and_multiply(product, matrix, w[row], (last_u, half, half, last_u))
        diagonal = 1 / d[row] + _dot(w[row], product)
        for column in range(half.size):
            last_u[column] = u[row, column]
        precision[row] = diagonal
        for column in range(half.size):
            own, later = diagonal * u[row, column], product[column]
            onward[row, column], half[column] = own - later, own / 2 - later
        if factor.forgets[row]:
            _forget_all(factor.keep[row], workspace)


@subroutine
def set_derivatives(
    factor: Factor, alpha: Array, precision: Array, by_u: Array, by_v: Array, workspace: Array
) -> None:
    """Turn `onward`, which is in `by_u`, into the derivatives by u, and fill in those by v."""
    u, v, w, d = factor.u, factor.v, factor.w, factor.d
    last_w, last_dw, product, matrix = workspace[0], workspace[1], workspace[2], workspace[4:]
    weighted_sum = workspace[3]
    _clear(workspace)
    for row in range(d.size - 1, -1, -1):
        weight, own = alpha[row], (alpha[row] ** 2 + precision[row]) / 2
        for column in range(product.size):
            later, its_u = weighted_sum[column], u[row, column]
            by_v[row, column] = weight * later - by_u[row, column] + own * its_u
            weighted_sum[column] = later + weight * its_u
        if factor.forgets[row]:
            _forget(factor.keep[row], weighted_sum)

    _clear(workspace)
    for row in range(d.size):
        if factor.forgets[row]:
            _forget_all(factor.keep[row], workspace)
        add_and_multiply(product, matrix, by_u[row], (last_w, last_dw))
        weight, own, its_d = alpha[row], (alpha[row] ** 2 - precision[row]) / 2, d[row]
        for column in range(product.size):
            earlier, its_v = weighted_sum[column], v[row, column]
            by_u[row, column] = weight * earlier + product[column] + own * its_v
            weighted_sum[column] = earlier + weight * its_v
        for column in range(product.size):
            its_w = w[row, column]
            last_w[column], last_dw[column] = its_w, its_d * its_w


@subroutine
def set_earlier_precision(factor: Factor, row: int, diagonal: float, state: Array, entries: Array) -> int:
    """Fill in K^-1[row, m] for earlier rows m, from `onward[row]` in `state`. Return the first m."""
    quiet = 0
    for earlier in range(row - 1, -1, -1):
        if factor.forgets[earlier + 1]:
            _forget(factor.keep[earlier + 1], state)
        entries[earlier] = -_dot(factor.w[earlier], state)
        _add(entries[earlier], factor.u[earlier], state)
        quiet = quiet + 1 if abs(entries[earlier]) < _NEGLIGIBLE * diagonal else 0
        if quiet == _QUIET_ROWS:
            return earlier
    return 0


@subroutine
def set_forward(factor: Factor, values: Array, state: Array, inverse: bool) -> None:
    """Multiply (rows,) values by L, or by L^-1, which takes from each what the earlier ones predict."""
    for row in range(values.size):
        if factor.forgets[row]:
            _forget(factor.keep[row], state)
        given, predicted = values[row], _dot(factor.u[row], state)
        values[row] = given - predicted if inverse else given + predicted
        _add(values[row] if inverse else given, factor.w[row], state)


@subroutine
def set_innovations(factor: Factor, values: Array, left_over: Array, state: Array) -> None:
    """Fill in L^-1 times (rows, LANES) values, all columns at once. `state` is (columns, LANES)."""
    _clear(state)
    first = 0
    for row in range(factor.d.size):
        if factor.forgets[row]:
            innovations(values, left_over, factor.u, factor.w, state, (first, row))
            first = row
            for column in range(state.shape[0]):
                for lane in range(state.shape[1] if factor.keep[row, column] != 1 else 0):
                    state[column, lane] *= factor.keep[row, column]
    innovations(values, left_over, factor.u, factor.w, state, (first, factor.d.size))


@subroutine
def set_weights(factor: Factor, values: Array, state: Array) -> None:
    """Multiply them by the transpose of L^-1. In both functions `state` starts at 0."""
    for row in range(values.size - 1, -1, -1):
        values[row] -= _dot(factor.w[row], state)
        _add(values[row], factor.u[row], state)
        if factor.forgets[row]:
            _forget(factor.keep[row], state)


@summation
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for column in range(first.size):
        total += first[column] * second[column]
    return total


@subroutine
def _add(multiple: float, vector: Array, total: Array) -> None:
    for column in range(vector.size):
        total[column] += multiple * vector[column]


@subroutine
def _forget(keep: Array, state: Array) -> None:
    for column in range(keep.size):
        state[column] *= keep[column]


@subroutine
def _forget_all(keep: Array, workspace: Array) -> None:
    """Scale the vectors, and the matrix from both sides. At a new night only one column changes."""
    for column in range(keep.size):
        kept = keep[column]
        if kept != 1:
            for line in range(workspace.shape[0]):
                workspace[line, column] *= kept
            for other in range(keep.size):
                workspace[4 + column, other] *= kept


@subroutine
def _clear(workspace: Array) -> None:
    for line in range(workspace.shape[0]):
        for column in range(workspace.shape[1]):
            workspace[line, column] = 0.0
