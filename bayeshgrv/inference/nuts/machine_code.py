"""A log density as a C function, which nutpie calls without Python.

There is one such function for all models. It is handed a model's tape, and a whitening, by their addresses.
"""

import ctypes
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from bayeshgrv._core import second_process
from bayeshgrv._core.kernels import allocating_subroutine, c_function, subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.inference.tape.instructions import Tape
from bayeshgrv.inference.tape.pointers import INTEGERS, NUMBERS, Pointer, ahead, integers_at, numbers_at
from bayeshgrv.inference.tape.running import run_backward, run_forward

# nutpie's signatures. At a positive result it rejects the step, and at a negative one it stops.
_DENSITY = types.int64(types.uint64, NUMBERS, NUMBERS, NUMBERS, INTEGERS)
_KEEP_DRAW = types.int64(types.uint64, types.uint64, NUMBERS, NUMBERS, INTEGERS)
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_SUCCESS, _NOT_FINITE, _NO_MEMORY = 0, 1, -1

# The entries of the table: first counts, and then the addresses of arrays.
_DRAWS_MADE, _LINES, _MEMORY_SIZE, _RESULT, _IS_WHITENED = range(5)
_INSTRUCTIONS, _INTEGERS, _CONSTANTS, _CENTRE, _FACTOR, _TRANSPOSED = range(5, 11)


class EntryPoints(NamedTuple):
    """The two C functions that nutpie needs."""

    density: Any
    keep_draw: Any


class NativeDensity:
    """A tape in coordinates z, for the point `centre + factor z`. Any number of threads may use it at once.

    Without a whitening, z is the point itself. `owners` are kept alive for the addresses in the tape.
    """

    def __init__(
        self, tape: Tape, size: int, owners: Any, centre: Array | None = None, factor: Array | None = None
    ) -> None:
        if centre is None or factor is None:
            centre, factor = np.empty(0), np.empty((0, 0))
        self.entry_points, self.size = entry_points(), size
        of_whitening = [np.array(array, dtype=float, order="C") for array in (centre, factor, factor.T)]
        arrays = [tape.instructions, tape.integers, tape.constants, *of_whitening]
        self._kept_alive = (arrays, owners)
        self._call = _FROM_PYTHON(self.entry_points.density.address)
        counts = [0, len(tape.instructions), tape.memory_size, tape.result, centre.size > 0]
        self.table = np.array([*counts, *(array.ctypes.data for array in arrays)], dtype=np.int64)

    @property
    def draws_made(self) -> int:
        """For a progress bar only: threads that count at the same moment lose a draw."""
        return int(self.table[_DRAWS_MADE])

    def __call__(self, z: Array) -> tuple[float, Array]:
        z = np.ascontiguousarray(z, dtype=float).reshape(self.size)
        value, gradient = np.full(1, np.nan), np.full(self.size, np.nan)
        addresses = (array.ctypes.data for array in (z, gradient, value, self.table))
        if self._call(self.size, *addresses) == _NO_MEMORY:
            raise MemoryError("for the model's log density")
        return float(value[0]), gradient


@cache
def entry_points() -> EntryPoints:
    """Load the two functions, or compile them."""
    second_process.wait()
    return EntryPoints(c_function(_density, _DENSITY), c_function(_keep_draw, _KEEP_DRAW))


def _density(size: int, z: Pointer, gradient: Pointer, value: Pointer, table: Pointer) -> int:
    try:
        return _with_workspace(np.int64(size), z, gradient, value, table)
    except Exception:
        return _NO_MEMORY


def _keep_draw(size: int, kept_size: int, z: Pointer, kept: Pointer, table: Pointer) -> int:
    for axis in range(size):
        kept[axis] = z[axis]
    table[_DRAWS_MADE] += 1
    return _SUCCESS


@allocating_subroutine
def _with_workspace(size: Any, z: Pointer, gradient: Pointer, value: Pointer, table: Pointer) -> int:
    return _evaluate(size, z, gradient, value, table, np.empty(2 * table[_MEMORY_SIZE]))


@subroutine
def _evaluate(
    size: int, z: Pointer, gradient: Pointer, value: Pointer, table: Pointer, workspace: Array
) -> int:
    memory = numbers_at(workspace.ctypes.data)
    by = ahead(memory, table[_MEMORY_SIZE])
    lines, instructions = table[_LINES], integers_at(table[_INSTRUCTIONS])
    integers, constants = integers_at(table[_INTEGERS]), numbers_at(table[_CONSTANTS])
    centre, whitened_axes = numbers_at(table[_CENTRE]), size * table[_IS_WHITENED]

    for axis in range(size):
        memory[axis] = centre[axis] if whitened_axes else z[axis]
    _add_product(whitened_axes, z, numbers_at(table[_TRANSPOSED]), memory)
    run_forward(lines, instructions, integers, constants, memory)
    value[0] = total = memory[table[_RESULT]]

    for place in range(table[_MEMORY_SIZE]):
        by[place] = 0.0
    by[table[_RESULT]] = 1.0
    run_backward(lines, instructions, integers, constants, memory, by)
    for axis in range(size):
        gradient[axis] = 0.0 if whitened_axes else by[axis]
    _add_product(whitened_axes, by, numbers_at(table[_FACTOR]), gradient)

    for axis in range(size):
        total += gradient[axis]
    return _SUCCESS if math.isfinite(total) else _NOT_FINITE


@subroutine
def _add_product(size: int, vector: Pointer, matrix: Pointer, total: Pointer) -> None:
    """total += vector @ matrix, in an order that does not depend on a linear algebra library's threads."""
    for row in range(size):
        multiple, entries = vector[row], ahead(matrix, row * size)
        for column in range(size):
            total[column] += multiple * entries[column]
