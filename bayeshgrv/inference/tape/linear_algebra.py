"""The matrix operations of a full covariance, as C functions for the tape, each with its chain rule.

Each is an `OUTSIDE_CALL` whose one integer is the number of rows. They are compiled only if a model has them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bayeshgrv._core.kernels import c_function
from bayeshgrv.inference.tape.pointers import OUTSIDE_CALL, Pointer, ahead
from bayeshgrv.inference.tape.vectors import add_multiple, dot
from bayeshgrv.inference.tape.writing import Operand, Unknown, Writer


def write_matrix_operation(writer: Writer, node: Any, arguments: Sequence[Operand]) -> Unknown | None:
    """Return the result of a PyTensor operation on one matrix, or None if it is none of those here."""
    operation = getattr(node.op, "core_op", node.op)
    name, is_lower = type(operation).__name__, getattr(operation, "lower", False)
    function: Callable[..., None]
    if name == "Cholesky" and is_lower:
        function, axes = _cholesky, 2
    elif name == "MatrixInverse":
        function, axes = _inverse, 2
    elif name == "SolveTriangular" and is_lower and operation.b_ndim == 1 and not operation.unit_diagonal:
        function, axes = _solve_lower, 1
    else:
        return None
    rows, shape = arguments[0].shape[-1], arguments[-1].shape
    if math.prod(arguments[0].shape) != rows**2 or math.prod(shape) != rows**axes:  # A stack of matrices.
        return None
    size = math.prod(shape)
    length = 2 * size if function is _inverse else size
    result = writer.library_call(_compiled(function).address, [rows], arguments, length)
    return Unknown(result.places[:size].reshape(shape))


@cache
def _compiled(function: Callable[..., None]) -> Any:
    return c_function(function, OUTSIDE_CALL)


def _cholesky(
    backward: int, rows: Pointer, matrix: Pointer, lower: Pointer, by_matrix: Pointer, by_lower: Pointer
) -> None:
    """Row by row. The way back undoes each entry's formula in the opposite order, and uses up `by_lower`."""
    size = rows[0]
    if not backward:
        for i in range(size):
            row = ahead(lower, i * size)
            for j in range(i + 1):
                earlier = ahead(lower, j * size)
                left = matrix[i * size + j] - dot(j, row, earlier)
                row[j] = left / earlier[j] if j < i else np.sqrt(left)
            for j in range(i + 1, size):
                row[j] = 0.0
        return
    for i in range(size - 1, -1, -1):
        row, by_row = ahead(lower, i * size), ahead(by_lower, i * size)
        for j in range(i, -1, -1):
            earlier, by_earlier = ahead(lower, j * size), ahead(by_lower, j * size)
            by_left = by_row[j] / earlier[j] if j < i else by_row[j] / (2 * row[j])
            if j < i:
                by_earlier[j] -= by_left * row[j]
            by_matrix[i * size + j] += by_left
            add_multiple(j, -by_left, earlier, by_row)
            add_multiple(j, -by_left, row, by_earlier)


def _solve_lower(
    backward: int, rows: Pointer, given: Pointer, solution: Pointer, by_given: Pointer, by_solution: Pointer
) -> None:
    """Forward substitution. `given` is the matrix and then the vector."""
    size = rows[0]
    vector, by_vector = ahead(given, size * size), ahead(by_given, size * size)
    if not backward:
        for i in range(size):
            row = ahead(given, i * size)
            solution[i] = (vector[i] - dot(i, row, solution)) / row[i]
        return
    for i in range(size - 1, -1, -1):
        row = ahead(given, i * size)
        by_left = by_solution[i] / row[i]
        by_vector[i] += by_left
        add_multiple(i + 1, -by_left, solution, ahead(by_given, i * size))
        add_multiple(i, -by_left, row, by_solution)


def _inverse(
    backward: int, rows: Pointer, matrix: Pointer, inverse: Pointer, by_matrix: Pointer, by_inverse: Pointer
) -> None:
    """Gauss-Jordan elimination without pivoting, which suits a covariance. A pivot below zero gives NaN.

    The result is followed by a workspace of its own size, in which the way back holds a product.
    """
    size = rows[0]
    if not backward:
        for entry in range(size * size):
            inverse[entry] = matrix[entry]
        for i in range(size):
            row = ahead(inverse, i * size)
            pivot, row[i] = row[i] if row[i] > 0 else math.nan, 1.0
            for j in range(size):
                row[j] /= pivot
            for k in range(size):
                if k != i:
                    other = ahead(inverse, k * size)
                    multiple, other[i] = other[i], 0.0
                    add_multiple(size, -multiple, row, other)
        return
    # by_matrix -= inverse' by_inverse inverse'.
    product = ahead(inverse, size * size)
    for i in range(size):
        for j in range(size):
            product[i * size + j] = dot(size, ahead(by_inverse, i * size), ahead(inverse, j * size))
    for k in range(size):
        for i in range(size):
            add_multiple(size, -inverse[k * size + i], ahead(product, k * size), ahead(by_matrix, i * size))
