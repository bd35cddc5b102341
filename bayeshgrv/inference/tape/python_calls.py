"""Any operation that the tape lacks, as PyTensor defines it, through a C function that calls back to Python.

That is slow, but lets a new term of the model use all of PyTensor, and needs no compiler.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import toposort

from bayeshgrv._core.units import Array
from bayeshgrv.inference.tape.pointers import OUTSIDE_CALL_IN_CTYPES
from bayeshgrv.inference.tape.writing import Unknown, Writer

Shape = tuple[int, ...]


def known_value(variable: Any) -> Any:
    """Return the value of a constant, or of the model's data."""
    value = variable.get_value(borrow=True) if isinstance(variable, SharedVariable) else variable.data
    return np.asarray(value) if hasattr(variable, "shape") else value


def performed(node: Any, arguments: Sequence[Any]) -> list[Any]:
    """Return the results of a PyTensor operation for some numbers."""
    results: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):
        node.op.perform(node, list(arguments), results)
    return [np.asarray(result) if isinstance(result, np.generic) else result for (result,) in results]


class PythonCall:
    """One operation of a graph, with its chain rule. Any number of threads may use it at once."""

    def __init__(self, node: Any, arguments: Sequence[Any]) -> None:
        self._arguments = arguments
        self._node = node.clone_with_new_inputs([variable.type() for variable in node.inputs])
        self._chain_rule = _chain_rule_of(self._node)
        self._unknown = [index for index, one in enumerate(arguments) if isinstance(one, Unknown)]
        self._types = [node.inputs[index].dtype for index in self._unknown]
        self._shapes = [arguments[index].shape for index in self._unknown]
        trial = performed(self._node, self._with(list(map(_trial_value, self._shapes))))
        self._result_shapes = [np.shape(result) for result in trial]
        self._function = OUTSIDE_CALL_IN_CTYPES(self._call)

    def write_on_tape(self, writer: Writer) -> list[Unknown]:
        """Return the places of the results."""
        writer.owners.append(self)
        address = ctypes.cast(self._function, ctypes.c_void_p).value or 0
        given = [self._arguments[index] for index in self._unknown]
        results = writer.library_call(address, [], given, sum(map(math.prod, self._result_shapes)))
        return [Unknown(places) for places in _cut(results.places, self._result_shapes)]

    def _call(self, backward: int, _: int, given: int, results: int, by_given: int, by_results: int) -> None:
        arguments, outputs = self._with(_at(given, self._shapes)), _at(results, self._result_shapes)
        targets = _at(by_given, self._shapes) if backward else outputs
        try:
            with np.errstate(all="ignore"):
                if backward:
                    derivatives = self._chain_rule(arguments, outputs, _at(by_results, self._result_shapes))
                    for target, index in zip(targets, self._unknown, strict=True):
                        target += 0.0 if derivatives[index] is None else derivatives[index]
                else:
                    for target, result in zip(targets, performed(self._node, arguments), strict=True):
                        target[...] = result
        except Exception:  # As for a matrix that is not positive definite. The sampler rejects the step.
            for target in targets:
                target[...] = np.nan

    def _with(self, values: Sequence[Array]) -> list[Any]:
        """Return all the arguments, with these values for the unknown ones."""
        arguments = list(self._arguments)
        for index, dtype, value in zip(self._unknown, self._types, values, strict=True):
            arguments[index] = value.astype(dtype, copy=False)
        return arguments


def _chain_rule_of(node: Any) -> Callable[..., list[Any]]:
    """Return a function of the arguments, results and derivatives by the results: those by the arguments."""
    by_results = [result.type() for result in node.outputs]
    known = {result: by for result, by in zip(node.outputs, by_results, strict=True) if _is_real(result)}
    real = [variable for variable in node.inputs if _is_real(variable) and known]
    gradients = pytensor.grad(None, real, known_grads=known, disconnected_inputs="ignore") if real else []
    steps = list(toposort(gradients, blockers=[*node.inputs, *node.outputs]))

    def backward(arguments: Sequence[Array], results: Sequence[Array], by: Sequence[Array]) -> list[Any]:
        values = dict(
            zip([*node.inputs, *node.outputs, *by_results], [*arguments, *results, *by], strict=True)
        )

        def value_of(variable: Any) -> Any:
            return values[variable] if variable in values else known_value(variable)

        for step in steps:
            values.update(zip(step.outputs, performed(step, list(map(value_of, step.inputs))), strict=True))
        derivatives = dict(zip(real, map(value_of, gradients), strict=True))
        return [derivatives.get(variable) for variable in node.inputs]

    return backward


def _is_real(variable: Any) -> bool:
    return getattr(variable, "dtype", "").startswith("float")


def _trial_value(shape: Shape) -> Array:
    """The results' shapes are found by trying. A square matrix is the identity, which can be factorised."""
    return np.eye(shape[0]) if len(shape) == 2 and shape[0] == shape[1] else np.ones(shape)


def _at(address: int, shapes: Sequence[Shape]) -> list[Array]:
    """Return the arrays that lie end to end at an address."""
    numbers = (ctypes.c_double * sum(map(math.prod, shapes))).from_address(address)
    return _cut(np.frombuffer(numbers), shapes)


def _cut(flat: Array, shapes: Sequence[Shape]) -> list[Array]:
    pieces, first = [], 0
    for shape in shapes:
        pieces.append(flat[first : first + math.prod(shape)].reshape(shape))
        first += math.prod(shape)
    return pieces
