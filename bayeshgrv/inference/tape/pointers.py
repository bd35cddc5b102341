"""Reaching arrays and C functions by their addresses, from compiled code."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic

from bayeshgrv._core.kernels import allocating_subroutine, subroutine
from bayeshgrv._core.units import Array

Pointer = Any
"""It is indexed like a vector, and costs less to make than a slice of one."""
NUMBERS, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
OUTSIDE_CALL = types.void(types.int64, INTEGERS, NUMBERS, NUMBERS, NUMBERS, NUMBERS)
"""A C function on a tape takes: whether this is the way back; its integers; its arguments, laid end to end;
its results; and the derivatives by those two."""
OUTSIDE_CALL_IN_CTYPES = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 5)


@intrinsic
def pointer(typing: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    """Turn an integer into a pointer to anything, for `numba.carray`."""
    return types.voidptr(address), _as_pointer


@intrinsic
def numbers_at(typing: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    """Turn an integer into a pointer to floats."""
    return NUMBERS(address), _as_pointer


@intrinsic
def integers_at(typing: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    """Turn an integer into a pointer to integers."""
    return INTEGERS(address), _as_pointer


def _as_pointer(context: Any, code: Any, signature: Any, arguments: Sequence[Any]) -> Any:
    return code.inttoptr(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def ahead(typing: Any, start: Any, count: Any) -> tuple[Any, Callable[..., Any]]:
    """Move a pointer on by so many entries."""
    return start(start, types.int64), lambda context, code, _, given: code.gep(given[0], [given[1]])


@intrinsic
def call_at(
    typing: Any,
    address: Any,
    backward: Any,
    integers: Any,
    given: Any,
    result: Any,
    by_given: Any,
    by_result: Any,
) -> tuple[Any, Callable[..., Any]]:
    """Make an `OUTSIDE_CALL`."""

    def generate(context: Any, code: Any, signature: Any, arguments: Sequence[Any]) -> Any:
        function_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments[1:]])
        code.call(code.inttoptr(arguments[0], function_type.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, *OUTSIDE_CALL.args), generate


@allocating_subroutine
def next_vector(numbers: Pointer, start: int, size: int) -> tuple[Array, int]:
    """Return one of the arrays that lie end to end behind a pointer, and where the next starts."""
    return carray(ahead(numbers, start), size), start + size


@allocating_subroutine
def next_matrix(numbers: Pointer, start: int, rows: int, columns: int) -> tuple[Array, int]:
    """The same for a matrix."""
    return carray(ahead(numbers, start), (rows, columns)), start + rows * columns


@subroutine
def put(array: Array, numbers: Pointer, start: int) -> int:
    """Copy a contiguous array to behind a pointer, and return where the next starts."""
    flat = array.flat
    for index in range(array.size):
        numbers[start + index] = flat[index]
    return start + array.size
