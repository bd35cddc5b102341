"""The matrix operations of a full covariance, each with its chain rule.

PyTensor's own gradients of these take several times as long outside compiled code.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from bayeshgrv._core.units import Array


class Rule(NamedTuple):
    """An operation on NumPy arrays, and the way back through it."""

    # From the arguments to the results.
    forward: Callable[[Sequence[Array]], Sequence[Array]]
    # From the arguments, the results and the derivatives by the results to those by each argument.
    backward: Callable[[Sequence[Array], Sequence[Array], Sequence[Array]], Sequence[Array | None]]


def matrix_rule(node: Any, shapes: Sequence[tuple[int, ...]]) -> Rule | None:
    """Return the rule for a PyTensor operation on one matrix, if there is one here."""
    operation = getattr(node.op, "core_op", node.op)
    name = type(operation).__name__
    if name == "Cholesky" and operation.lower:
        rule, axes = Rule(lambda given: [np.linalg.cholesky(given[0])], _through_cholesky), [2]
    elif name == "MatrixInverse":
        rule, axes = Rule(lambda given: [np.linalg.inv(given[0])], _through_inverse), [2]
    elif (
        name == "SolveTriangular"
        and operation.lower
        and not operation.unit_diagonal
        and operation.b_ndim == 1
    ):
        rule, axes = Rule(lambda given: [_solved(*given)], _through_solution), [2, 1]
    else:
        return None
    # PyTensor gives a stack of matrices leading axes. A stack of one will do.
    stack = shapes[0][:-2]
    if any(size != 1 for shape, count in zip(shapes, axes, strict=True) for size in shape[:-count]):
        return None

    def alone(arrays: Sequence[Array]) -> list[Array]:
        return [array.reshape(array.shape[len(stack) :]) for array in arrays]

    return Rule(
        lambda given: [result.reshape(stack + result.shape) for result in rule.forward(alone(given))],
        lambda *arrays: rule.backward(*map(alone, arrays)),
    )


def _solved(lower: Array, vector: Array, transposed: bool = False) -> Array:
    return linalg.solve_triangular(lower, vector, lower=True, trans=int(transposed), check_finite=False)


def _through_cholesky(_: Sequence[Array], results: Sequence[Array], by: Sequence[Array]) -> list[Array]:
    """Murray (2016, arXiv:1602.07527), equation 10."""
    (lower,), (by_lower,) = results, by
    inner = np.tril(lower.T @ np.tril(by_lower))
    inner[np.diag_indices_from(inner)] /= 2
    inverse, _ = linalg.lapack.dtrtri(lower, lower=True)
    by_matrix = inverse.T @ inner @ inverse
    return [(by_matrix + by_matrix.T) / 2]


def _through_inverse(_: Sequence[Array], results: Sequence[Array], by: Sequence[Array]) -> list[Array]:
    (inverse,), (by_inverse,) = results, by
    return [-inverse.T @ by_inverse @ inverse.T]


def _through_solution(given: Sequence[Array], results: Sequence[Array], by: Sequence[Array]) -> list[Array]:
    by_vector = _solved(given[0], by[0], transposed=True)
    return [-np.tril(np.outer(by_vector, results[0])), by_vector]
