"""From a PyTensor graph to a tape."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import Elemwise

from bayeshgrv.inference.tape import instructions as op
from bayeshgrv.inference.tape.linear_algebra import write_matrix_operation
from bayeshgrv.inference.tape.python_calls import PythonCall, known_value, performed
from bayeshgrv.inference.tape.writing import Operand, Unknown, Writer

# PyTensor's operations by the names of their classes. First those that only move numbers about.
_REARRANGEMENTS = {
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
    "Alloc",
    "DimShuffle",
    "ExtractDiag",
    "Join",
    "MakeVector",
    "Reshape",
    "SpecifyShape",
    "Subtensor",
}
_ARITHMETIC = {
    "AND": op.MULTIPLY,
    "Add": op.ADD,
    "Sub": op.SUBTRACT,
    "Mul": op.MULTIPLY,
    "TrueDiv": op.DIVIDE,
}
_FUNCTIONS = {
    "ArcTan": op.ARCTAN,
    "ArcTan2": op.ARCTAN2,
    "Cos": op.COS,
    "EQ": op.EQUAL,
    "Exp": op.EXP,
    "Expm1": op.EXPM1,
    "GT": op.GREATER,
    "GammaLn": op.LOG_GAMMA,
    "Log": op.LOG,
    "Log1p": op.LOG1P,
    "Maximum": op.MAXIMUM,
    "Pow": op.POWER,
    "Sign": op.SIGN,
    "Sin": op.SIN,
    "Softplus": op.SOFTPLUS,
    "Sqrt": op.SQRT,
}


class Translator:
    """Writes what a graph does to the point. All that does not depend on the point is worked out at once."""

    def __init__(self, writer: Writer, inputs: Mapping[Any, Operand]) -> None:
        self._writer, self._translated = writer, dict(inputs)

    def __call__(self, variable: Any) -> Any:
        """Return a variable's value, or its places. Only what it needs is written."""
        pending = [variable]  # A model with many planets is too deep for recursion.
        while pending:
            last = pending[-1]
            if last in self._translated:
                pending.pop()
            elif last.owner is None:
                self._translated[last] = known_value(last)
            elif missing := [one for one in _needed(last.owner) if one not in self._translated]:
                pending += missing
            else:
                arguments = [self._translated[one] for one in _needed(last.owner)]
                self._translated.update(
                    zip(last.owner.outputs, self._results(last.owner, arguments), strict=False)
                )
        return self._translated[variable]

    def _results(self, node: Any, arguments: list[Any]) -> Sequence[Any]:
        operation, name, writer = node.op, type(node.op).__name__, self._writer
        if isinstance(operation, CheckAndRaise):
            return arguments
        if isinstance(operation, OpFromGraph):
            inner = Translator(writer, dict(zip(operation.inner_inputs, arguments, strict=True)))
            return [inner(output) for output in operation.inner_outputs]
        if not any(isinstance(argument, Unknown) for argument in arguments):
            return performed(node, arguments)
        if name in ("Shape", "Shape_i"):
            return performed(node, [arguments[0].places])
        if name in _REARRANGEMENTS or getattr(operation, "set_instead_of_inc", False):
            return [self._rearranged(node, arguments)]
        if isinstance(operation, Elemwise) and (result := self._entry_by_entry(node, arguments)) is not None:
            return [result]
        if name == "Sum":
            axes = range(node.inputs[0].ndim) if operation.axis is None else operation.axis
            return [writer.total(arguments[0], list(axes))]
        if name == "CumOp" and operation.mode == "add" and node.inputs[0].ndim == 1:
            return [writer.running_total(arguments[0])]
        if hasattr(operation, "write_on_tape"):  # Our own operations.
            return operation.write_on_tape(writer, arguments)
        if (result := write_matrix_operation(writer, node, arguments)) is not None:
            return [result]
        return PythonCall(node, arguments).write_on_tape(writer)

    def _rearranged(self, node: Any, arguments: list[Any]) -> Unknown:
        """Do to the places what the operation does to the numbers. Its other arguments are indices."""
        name = type(node.op).__name__
        moved = []
        for index, (variable, argument) in enumerate(zip(node.inputs, arguments, strict=True)):
            if name == "Join":
                holds_numbers = variable.ndim > 0
            else:
                holds_numbers = name == "MakeVector" or index <= name.count("IncSubtensor")
            moved.append(self._writer.places_of(argument).astype(float) if holds_numbers else argument)
        (places,) = performed(node, moved)
        return Unknown(places.astype(np.int64))

    def _entry_by_entry(self, node: Any, arguments: list[Any]) -> Operand | None:
        """Return None for a function that the tape does not have."""
        name, writer, first = type(node.op.scalar_op).__name__, self._writer, arguments[0]
        if name == "Identity" or (name == "Cast" and node.outputs[0].dtype == "float64"):
            return first
        if name == "Second":  # The second argument, broadcast against the first.
            shape, second = np.broadcast_shapes(*(one.shape for one in arguments)), arguments[1]
            if isinstance(second, Unknown):
                return Unknown(np.broadcast_to(second.places, shape))
            return np.broadcast_to(second, shape)
        if name == "Switch" and not isinstance(first, Unknown):
            return Unknown(np.where(first, *map(writer.places_of, arguments[1:])))
        if name == "Switch":
            if_true = writer.function(op.ONLY_IF, arguments[1], first)
            return writer.arithmetic(
                op.ADD, if_true, writer.function(op.ONLY_IF, arguments[2], self._not(first))
            )
        if name == "LT":
            return writer.function(op.GREATER, *reversed(arguments))
        if name in ("LE", "GE"):
            return self._not(
                writer.function(op.GREATER, *(arguments if name == "LE" else reversed(arguments)))
            )
        if name in _ARITHMETIC:
            return reduce(self._arithmetic(_ARITHMETIC[name]), arguments)
        if name == "Reciprocal":
            return writer.arithmetic(op.DIVIDE, np.array(1.0), first)
        if name == "Neg":
            return self._negative(first)
        if name == "Sqr" or (name == "Pow" and _equals(arguments[1], 2)):
            return writer.arithmetic(op.MULTIPLY, first, first)
        if name == "Pow" and _equals(arguments[1], -2):
            return writer.arithmetic(op.DIVIDE, np.array(1.0), writer.arithmetic(op.MULTIPLY, first, first))
        if name == "Abs":
            return writer.function(op.MAXIMUM, first, self._negative(first))
        if name == "Minimum":
            return self._negative(writer.function(op.MAXIMUM, *map(self._negative, arguments)))
        return writer.function(_FUNCTIONS[name], *arguments) if name in _FUNCTIONS else None

    def _not(self, truth: Unknown) -> Unknown:
        return self._writer.function(op.EQUAL, truth, np.array(0.0))

    def _negative(self, operand: Any) -> Any:
        return self._arithmetic(op.MULTIPLY)(operand, np.array(-1.0))

    def _arithmetic(self, operation: int) -> Callable[[Any, Any], Any]:
        in_numpy = {op.ADD: np.add, op.SUBTRACT: np.subtract, op.MULTIPLY: np.multiply, op.DIVIDE: np.divide}

        def combine(first: Any, second: Any) -> Any:
            if isinstance(first, Unknown) or isinstance(second, Unknown):
                return self._writer.arithmetic(operation, first, second)
            return np.asarray(in_numpy[operation](first, second, dtype=float))

        return combine


def _needed(node: Any) -> Sequence[Any]:
    """A check's conditions are left out: the sampler's coordinates keep every parameter within its range."""
    return node.inputs[:1] if isinstance(node.op, CheckAndRaise) else node.inputs


def _equals(operand: Operand, number: float) -> bool:
    return not isinstance(operand, Unknown) and bool(np.all(operand == number))
