"""The semiseparable log likelihood as a PyTensor operation, which brings its own exact gradient."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba import carray
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayeshgrv._core.kernels import c_function, source_digest
from bayeshgrv.inference.tape.pointers import OUTSIDE_CALL, next_vector, pointer, put
from bayeshgrv.inference.tape.writing import Unknown, Writer
from bayeshgrv.model.noise.semiseparable.entry import log_likelihood_and_gradient
from bayeshgrv.model.noise.semiseparable.records import Inputs, Rows

_ROW_FIELDS = len(Rows._fields)


def semiseparable_log_likelihood(rows: Rows, inputs: Inputs) -> Any:
    """Return the normal log density of the residuals, for symbolic rows and inputs."""
    return SemiseparableLogLikelihood()(*rows, *inputs)[0]


class SemiseparableLogLikelihood(Op):
    """From the fields of `Rows` and of `Inputs` to the log likelihood and its derivatives by the latter."""

    __props__ = ()

    def make_node(self, *arguments: Any) -> Apply:
        tensors = [pt.as_tensor(argument) for argument in arguments]
        rows, inputs = tensors[:_ROW_FIELDS], [tensor.astype("float64") for tensor in tensors[_ROW_FIELDS:]]
        return Apply(self, [*rows, *inputs], [pt.dscalar(), *(tensor.type() for tensor in inputs)])

    def perform(self, node: Apply, arguments: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        arrays = [np.require(argument, requirements=["C", "W"]) for argument in arguments]
        value, gradient = log_likelihood_and_gradient(
            Rows(*arrays[:_ROW_FIELDS]), Inputs(*arrays[_ROW_FIELDS:])
        )
        for output, result in zip(outputs, [np.array(value), *gradient], strict=True):
            output[0] = result

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The inputs' shapes are the last argument, in every version of PyTensor."""
        return [(), *arguments[-1][_ROW_FIELDS:]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[place >= _ROW_FIELDS] * len(node.outputs) for place in range(len(node.inputs))]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not all(isinstance(cotangent.type, DisconnectedType) for cotangent in cotangents[1:]):
            raise NotImplementedError(
                "The semiseparable kernel has no second derivatives; the exact one has."
            )
        of_rows = [DisconnectedType()() for _ in range(_ROW_FIELDS)]
        return [*of_rows, *(cotangents[0] * derivative for derivative in outputs[1:])]

    def write_on_tape(self, writer: Writer, arguments: Sequence[Any]) -> list[Unknown]:
        """Return the first output, for our own sampler. The rows are handed over by their addresses."""
        rows = Rows(*(np.array(field, order="C") for field in arguments[:_ROW_FIELDS]))
        inputs = Inputs(*arguments[_ROW_FIELDS:])
        writer.owners.append(rows)
        counts = (rows.days.size, *rows.sides.shape, inputs.shape.shape[0], inputs.velocity_only.shape[0])
        addresses = (field.ctypes.data for field in rows)
        return [writer.likelihood(_as_c_function().address, [*counts, *addresses], inputs)]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # Its name before PyTensor 3.


@cache
def _as_c_function() -> Any:
    return c_function(_on_tape, OUTSIDE_CALL)


def _on_tape(backward: int, table: Any, given: Any, results: Any, by_given: Any, by_results: Any) -> None:
    """The table is in the order of `write_on_tape`."""
    epochs, size, sides, shapes, own_harmonics = table[0], table[1], table[3], table[4], table[5]
    rows = Rows(
        carray(pointer(table[6]), epochs, np.float64),
        carray(pointer(table[7]), size, np.int64),
        carray(pointer(table[8]), size, np.bool_),
        carray(pointer(table[9]), (size, table[2], sides), np.float64),
    )
    residual, at = next_vector(given, 0, size)
    variance, at = next_vector(given, at, size)
    level, at = next_vector(given, at, size)
    rate, at = next_vector(given, at, size)
    shape, at = next_vector(given, at, shapes)
    velocity_only, at = next_vector(given, at, own_harmonics)
    side_variance, at = next_vector(given, at, sides)
    inputs = Inputs(residual, variance, level, rate, shape, velocity_only, side_variance)
    results[0], gradient = log_likelihood_and_gradient(rows, inputs)
    at = 1
    for derivatives in gradient:
        at = put(derivatives, results, at)


@register_funcify_default_op_cache_key(SemiseparableLogLikelihood)
def _in_numba(op: Op, **_: Any) -> tuple[Any, int]:
    """Return the operation as numba code, and a number with which PyTensor's cache of it is renewed."""

    @numba_njit
    def in_numba(*arguments: Any) -> Any:
        days, epoch, is_velocity, sides = arguments[:4]
        residual, variance, level, rate, shape, velocity_only, side_variance = arguments[4:]
        rows = Rows(_in_order(days), _in_order(epoch), _in_order(is_velocity), _in_order(sides))
        by_row = (residual.copy(), variance.copy(), level.copy(), rate.copy())
        inputs = Inputs(*by_row, shape.copy(), velocity_only.copy(), side_variance.copy())
        value, gradient = log_likelihood_and_gradient(rows, inputs)
        return (np.array(value), *gradient[:])

    return in_numba, int(source_digest(__name__)[:12], 16)


_in_order = numba_njit(lambda array: np.ascontiguousarray(array))
