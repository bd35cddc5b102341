"""Writing a tape, by arithmetic on arrays whose numbers are not yet known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.inference.tape import instructions as op
from bayeshgrv.inference.tape.instructions import Tape


@dataclass(frozen=True, eq=False)
class Unknown:
    """An array that depends on the point. `places` has its shape, and says where each number will be.

    Indexing, joining and broadcasting it so only rearranges the places, and costs nothing when the tape runs.
    """

    places: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape


Operand = Unknown | Array
"""A NumPy array is a constant."""


class Writer:
    """A tape that is being written. An instruction that it already has is not written twice.

    Attributes:
        point: The function's argument.
        owners: The Python objects whose addresses the tape holds. They must live as long as it does.
    """

    def __init__(self, size: int) -> None:
        self.point = Unknown(np.arange(size))
        self.owners: list[Any] = []
        self._memory_size = size
        self._results: dict[tuple[int, ...], int] = {}  # By the instruction, in the order of writing.
        self._constants, self._integers = _Pool(np.float64), _Pool(np.int64)

    def finished(self, result: Operand) -> Tape:
        """Return the tape of a scalar."""
        place = self._vector(self.gathered([result]))
        rows = [(operation, size, at, *rest) for (operation, size, *rest), at in self._results.items()]
        instructions = np.array(rows, dtype=np.int64).reshape(-1, op.WIDTH)
        return Tape(instructions, self._integers.whole(), self._constants.whole(), self._memory_size, place)

    def places_of(self, operand: Operand) -> Array:
        """Return where its numbers are. A constant is stored."""
        if isinstance(operand, Unknown):
            return operand.places
        return -1 - (self._constants.start_of(operand) + np.arange(operand.size)).reshape(operand.shape)

    def arithmetic(self, operation: int, first: Operand, second: Operand) -> Unknown:
        """Add, subtract, multiply or divide, with NumPy's broadcasting."""
        shape = np.broadcast_shapes(first.shape, second.shape)
        if operation in (op.ADD, op.MULTIPLY) and self._is_one_number(first):
            first, second = second, first
        if math.prod(shape) > 1 and self._is_one_number(second):
            return self._with_one_number(operation, _broadcast(first, shape), _first_of(second))
        if math.prod(shape) > 1 and operation == op.SUBTRACT and self._is_one_number(first):
            return self._scaled_and_shifted(_broadcast(second, shape), np.array(-1.0), _first_of(first))
        return self._write(
            operation, shape, *(self._vector(_broadcast(one, shape)) for one in (first, second))
        )

    def function(self, function: int, *arguments: Operand) -> Unknown:
        """Apply an elementary function of one argument or two."""
        shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
        first, *others = (self._vector(_broadcast(argument, shape)) for argument in arguments)
        second = others[0] if others else self._vector(np.zeros(()))
        # The result is followed by its derivative by each argument.
        return self._write(op.FUNCTION, shape, first, second, function, copies=1 + len(arguments))

    def total(self, array: Unknown, axes: Sequence[int]) -> Unknown:
        """Sum over some axes."""
        places = np.moveaxis(array.places, axes, range(-len(axes), 0))
        shape = places.shape[: places.ndim - len(axes)]
        terms = math.prod(places.shape[len(shape) :])
        if terms == 1:
            return Unknown(places.reshape(shape))
        return self._write(op.SUM, shape, self._vector(Unknown(places)), extra=terms)

    def running_total(self, vector: Unknown) -> Unknown:
        """Return the cumulative sum."""
        return self._write(op.RUNNING_SUM, vector.shape, self._vector(vector))

    def eccentric_anomaly(self, mean: Operand, e: Operand) -> list[Unknown]:
        """Solve Kepler's equation, and return the sine and the cosine."""
        sin = self._write(op.KEPLER, mean.shape, self._vector(mean), self._vector(e), copies=3)
        return [sin, Unknown(sin.places + sin.places.size)]

    def likelihood(self, address: int, integers: Sequence[int], arguments: Sequence[Operand]) -> Unknown:
        """Call a compiled function that returns one number, and its derivatives by all the arguments."""
        given, start = self.gathered(arguments), self._integers.start_of(np.array(integers))
        size = given.places.size
        return Unknown(
            np.array(self._place(op.LIKELIHOOD, size, self._vector(given), address, start, 1 + size))
        )

    def library_call(
        self, address: int, integers: Sequence[int], arguments: Sequence[Operand], size: int
    ) -> Unknown:
        """Call a function that has `size` results, and brings its own chain rule."""
        given, start = self.gathered(arguments), self._integers.start_of(np.array(integers))
        return self._write(op.LIBRARY_CALL, (size,), self._vector(given), address, start)

    def gathered(self, arrays: Sequence[Operand]) -> Unknown:
        """Return some arrays end to end, in one piece of the memory."""
        places = np.concatenate([self.places_of(array).ravel() for array in arrays])
        if places.size and places[0] >= 0 and np.all(np.diff(places) == 1):
            return Unknown(places)
        return self._write(op.GATHER, places.shape, extra=self._integers.start_of(places))

    def _with_one_number(self, operation: int, array: Operand, number: Operand) -> Unknown:
        one, zero = np.array(1.0), np.array(0.0)
        if operation == op.SUBTRACT:
            number = self.arithmetic(op.SUBTRACT, zero, number) if isinstance(number, Unknown) else -number
        if operation == op.DIVIDE:
            number = self.arithmetic(op.DIVIDE, one, number) if isinstance(number, Unknown) else one / number
        scale, shift = (one, number) if operation in (op.ADD, op.SUBTRACT) else (number, zero)
        return self._scaled_and_shifted(array, scale, shift)

    def _scaled_and_shifted(self, array: Operand, scale: Operand, shift: Operand) -> Unknown:
        is_known = not (isinstance(scale, Unknown) or isinstance(shift, Unknown))
        if isinstance(array, Unknown) and is_known and scale == 1 and shift == 0:
            return array
        return self._write(op.SCALE_AND_SHIFT, array.shape, *map(self._vector, (array, scale, shift)))

    def _is_one_number(self, operand: Operand) -> bool:
        entries = operand.places if isinstance(operand, Unknown) else operand
        return bool(entries.size and np.all(entries == entries.flat[0]))

    def _vector(self, operand: Operand) -> int:
        """Return the place from which all its numbers follow each other."""
        if not isinstance(operand, Unknown):
            return -1 - self._constants.start_of(operand)
        return int(self.gathered([operand]).places[0]) if operand.places.size else 0

    def _write(
        self,
        operation: int,
        shape: tuple[int, ...],
        first: int = 0,
        second: int = 0,
        extra: int = 0,
        copies: int = 1,
    ) -> Unknown:
        """The instruction gets `copies` times its result's size in the memory."""
        size = math.prod(shape)
        start = self._place(operation, size, first, second, extra, copies * size)
        return Unknown(np.arange(start, start + size).reshape(shape))

    def _place(self, operation: int, size: int, first: int, second: int, extra: int, length: int) -> int:
        instruction = (operation, size, first, second, extra)
        if instruction not in self._results:
            self._results[instruction] = self._memory_size
            self._memory_size += length
        return self._results[instruction]


class _Pool:
    """Arrays laid end to end, each of them once."""

    def __init__(self, dtype: type) -> None:
        self._dtype, self._size = dtype, 0
        self._starts: dict[bytes, int] = {}

    def start_of(self, array: Array) -> int:
        content = np.asarray(array, dtype=self._dtype).tobytes()
        if content not in self._starts:
            self._starts[content] = self._size
            self._size += np.size(array)
        return self._starts[content]

    def whole(self) -> Array:
        return np.frombuffer(b"".join(self._starts), dtype=self._dtype).copy()


def _broadcast(operand: Operand, shape: tuple[int, ...]) -> Operand:
    if isinstance(operand, Unknown):
        return Unknown(np.broadcast_to(operand.places, shape))
    return np.broadcast_to(operand, shape)


def _first_of(operand: Operand) -> Operand:
    if isinstance(operand, Unknown):
        return Unknown(np.array(operand.places.flat[0]))
    return np.array(operand.flat[0], dtype=float)
