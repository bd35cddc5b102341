"""The loops over the first `size` entries of vectors that the tape's operations share."""

from bayeshgrv._core.kernels import subroutine, summation
from bayeshgrv.inference.tape.pointers import Pointer


@subroutine
def add_multiple(size: int, multiple: float, vector: Pointer, total: Pointer) -> None:
    """total += multiple vector."""
    for i in range(size):
        total[i] += multiple * vector[i]


@subroutine
def add_product(size: int, first: Pointer, second: Pointer, total: Pointer) -> None:
    """total += first second."""
    for i in range(size):
        total[i] += first[i] * second[i]


@summation
def sum_of(size: int, vector: Pointer) -> float:
    """Return the sum."""
    total = 0.0
    for i in range(size):
        total += vector[i]
    return total


@summation
def dot(size: int, first: Pointer, second: Pointer) -> float:
    """Return the scalar product."""
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total
