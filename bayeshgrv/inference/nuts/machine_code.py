"""A log density as a C function, which nutpie calls without Python and which is kept on disk.

PyTensor has a cache too, but finds its entry only after it has rewritten the graph, which takes longer than
sampling does. So the entry points for each form of model are written to a small file of their own, and numba
keeps their machine code beside it. The data come by address, in a table, so that the code serves any star.
"""

import ctypes
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import pytensor
from numba.core.errors import TypingError
from numba.extending import intrinsic

from bayeshgrv._core.files import write_bytes
from bayeshgrv._core.units import Array

# nutpie's signatures. A positive result makes it reject the step, and zero means success.
_NUMBERS, _TABLE = numba.types.CPointer(numba.float64), numba.types.CPointer(numba.int64)
_DENSITY = numba.int64(numba.uint64, _NUMBERS, _NUMBERS, _NUMBERS, _TABLE)
_KEEP_DRAW = numba.int64(numba.uint64, numba.uint64, _NUMBERS, _NUMBERS, _TABLE)
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)

# The `try` holds one call only: numba's time to compile it grows steeply with the steps inside.
_ENTRY_POINTS = """\
@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def evaluate_{form}(size, z, gradient, value, table):
    centre, factor, transposed = {whitening}
    point = unwhitened(carray(z, size), centre, transposed)
    results = log_density({arguments})
    {gather_gradient}
    value[0] = results[0].item()
    return whiten_gradient(value[0], point, factor, carray(gradient, size))


def density_{form}(size, z, gradient, value, table):
    try:
        return evaluate_{form}(size, z, gradient, value, table)
    except Exception:
        return 1


def keep_draw_{form}(size, kept_size, z, kept, table):
    for axis in range(size):
        kept[axis] = z[axis]
    table[0] += 1
    return 0
"""


class EntryPoints(NamedTuple):
    """numba's C functions for one form of model."""

    density: Any
    keep_draw: Any


class NativeDensity:
    """Entry points with the table of one model's data, in coordinates z for the point `centre + factor z`.

    Without a whitening, z is the point itself. Any number of threads may use it at once.

    Attributes:
        table: The number of draws so far; the address and the shape of each array; and, for each variable,
            where it starts and ends in the point, and its shape.
    """

    def __init__(
        self,
        entry_points: EntryPoints,
        shapes: Sequence[tuple[int, ...]],
        data: Sequence[Array],
        centre: Array | None = None,
        factor: Array | None = None,
    ) -> None:
        if centre is None or factor is None:
            centre, factor = np.empty(0), np.empty((0, 0))
        self.entry_points, self.size = entry_points, 0
        self._arrays = [np.array(array, order="C") for array in (centre, factor, factor.T, *data)]
        self._call = _FROM_PYTHON(entry_points.density.address)
        table = [0]
        for array in self._arrays:
            table += [array.ctypes.data, *array.shape]
        for shape in shapes:
            first, self.size = self.size, self.size + int(np.prod(shape))
            table += [first, self.size, *shape]
        self.table = np.array(table, dtype=np.int64)

    @property
    def draws_made(self) -> int:
        """For a progress bar only: threads that count at the same moment lose a draw."""
        return int(self.table[0])

    def __call__(self, z: Array) -> tuple[float, Array]:
        z = np.ascontiguousarray(z, dtype=float).reshape(self.size)
        value, gradient = np.full(1, np.nan), np.full(self.size, np.nan)
        self._call(self.size, *(array.ctypes.data for array in (z, gradient, value, self.table)))
        return float(value[0]), gradient


def entry_points_of(
    form: str, variables: Sequence[Any], data: Sequence[Any], compile_density: Callable[[], Any | None]
) -> EntryPoints | None:
    """Load or compile the entry points.

    `compile_density` is called only for a new form. It returns a numba function from the variables and the
    data to the log density and its gradient by each variable; or None, which is then returned.
    """
    source = _source(form, variables, data)
    path = Path(pytensor.config.base_compiledir, "bayeshgrv", f"density_{form}.py")
    if not path.exists():  # numba takes a file that is written again for another.
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, source.encode())
    with suppress(TypingError):  # If numba has no code for this form, it misses the density.
        return _loaded(source, path, form, log_density=None)
    log_density = compile_density()
    return None if log_density is None else _loaded(source, path, form, log_density)


def _loaded(source: str, path: Path, form: str, log_density: Any) -> EntryPoints:
    names: dict[str, Any] = {
        "__name__": __name__,
        "np": np,
        "njit": numba.njit,
        "carray": numba.carray,
        "log_density": log_density,
        "pointer": _pointer,
        "put": _put,
        "unwhitened": _unwhitened,
        "whiten_gradient": _whiten_gradient,
    }
    exec(compile(source, path, "exec"), names)
    return EntryPoints(
        density=numba.cfunc(_DENSITY, cache=True)(names[f"density_{form}"]),
        keep_draw=numba.cfunc(_KEEP_DRAW, cache=True)(names[f"keep_draw_{form}"]),
    )


def _source(form: str, variables: Sequence[Any], data: Sequence[Any]) -> str:
    """Write the entry points. They read the table in the order in which `NativeDensity` fills it."""
    entries_read = 0

    def entry() -> str:
        nonlocal entries_read
        entries_read += 1
        return f"table[{entries_read}]"

    def shape(axes: int) -> str:
        return "(" + "".join(f"{entry()}, " for _ in range(axes)) + ")"

    def array(axes: int, dtype: str) -> str:
        return f"carray(pointer({entry()}), {shape(axes)}, np.{'bool_' if dtype == 'bool' else dtype})"

    whitening = [array(axes, "float64") for axes in (1, 2, 2)]
    of_data = [array(item.ndim, item.dtype) for item in data]
    of_variables, gather_gradient = [], []
    for result, variable in enumerate(variables, start=1):
        first, end = entry(), entry()
        of_variables.append(f"point[{first}:{end}].reshape({shape(variable.ndim)})")
        gather_gradient.append(f"put(results[{result}], point, {first})")
    return _ENTRY_POINTS.format(
        form=form,
        whitening=", ".join(whitening),
        arguments=", ".join(of_variables + of_data),
        gather_gradient="; ".join(gather_gradient),
    )


@intrinsic
def _pointer(typing_context: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    """Turn an integer into a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.voidptr(address), generate


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _unwhitened(z: Array, centre: Array, transposed: Array) -> Array:
    """Return centre + factor z as a new array; without a whitening, z."""
    point = np.empty(z.size)
    for axis in range(z.size):
        point[axis] = centre[axis] if centre.size else z[axis]
    _add_product(z, transposed, point)
    return point


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _put(gradient: Array, flat: Array, first: int) -> None:
    """Copy one variable's gradient into its place."""
    for index, derivative in enumerate(gradient.ravel()):
        flat[first + index] = derivative


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _whiten_gradient(value: float, gradient: Array, factor: Array, whitened: Array) -> int:
    """Put the gradient by z into `whitened`, and return nutpie's result."""
    for axis in range(gradient.size):
        whitened[axis] = 0.0 if factor.size else gradient[axis]
    _add_product(gradient, factor, whitened)
    total = value
    for derivative in whitened:
        total += derivative
    return 0 if np.isfinite(total) else 1


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _add_product(vector: Array, matrix: Array, total: Array) -> None:
    """total += vector @ matrix, in an order that does not depend on a linear algebra library's threads."""
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            total[column] += vector[row] * matrix[row, column]
