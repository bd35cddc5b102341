"""The steps on which most of the time is spent, in the processor's vector instructions.

For 8 to 50 columns, numba's own loops spend most of their time on starting and on ending. These do what their
`plain_` twins in `recursions.py` do, in a third of the time or less. They are used on x86 only.
"""

from itertools import cycle
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
"""The matrix is cut into blocks of so many rows and columns, so its size must be a multiple of it."""
_STRIP = ir.VectorType(ir.DoubleType(), LANES)
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), LANES)


@intrinsic
def vector_add_and_multiply(typing: Any, product: Any, matrix: Any, vector: Any, pairs: Any) -> Any:
    """`pairs` is a flat tuple (a, b, ...) whose outer products have a symmetric sum.

    Blocks above the diagonal are neither read nor written. All arrays are contiguous, and of 64-bit floats.
    """
    kinds = (product, matrix, vector, *pairs)
    if any(kind.layout != "C" or kind.dtype != types.float64 for kind in kinds):
        return None

    def generate(context: Any, code: Any, _: Any, arguments: Any) -> Any:
        given = (*arguments[:3], *cgutils.unpack_tuple(code, arguments[3]))
        arrays = [
            context.make_array(kind)(context, code, one) for kind, one in zip(kinds, given, strict=True)
        ]
        _write_step(_Strips(code), arrays[0].nitems, *(array.data for array in arrays))
        return context.get_dummy_value()

    return types.void(product, matrix, vector, pairs), generate


@intrinsic
def vector_innovations(
    typing: Any, values: Any, left_over: Any, u: Any, w: Any, state: Any, rows: Any
) -> Any:
    """The first two are (epochs, LANES), and `state` is (columns, LANES). `rows` is a half-open range."""
    kinds = (values, left_over, u, w, state)
    if any(kind.layout != "C" or kind.dtype != types.float64 for kind in kinds):
        return None

    def generate(context: Any, code: Any, _: Any, arguments: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, code, one)
            for kind, one in zip(kinds, arguments[:5], strict=True)
        ]
        columns = cgutils.unpack_tuple(code, arrays[2].shape)[1]
        first, last = cgutils.unpack_tuple(code, arguments[5])
        with cgutils.for_range_slice(code, first, last, first.type(1)) as (row, _):
            _write_innovation(_Strips(code), row, columns, *(array.data for array in arrays))
        return context.get_dummy_value()

    return types.void(values, left_over, u, w, state, types.UniTuple(types.int64, 2)), generate


def _write_innovation(
    strips: "_Strips", row: Any, columns: Any, values: Any, left_over: Any, u: Any, w: Any, state: Any
) -> None:
    code, lanes = strips.code, row.type(LANES)

    def places(left: Any) -> list[tuple[Any, Any]]:
        """Return where each column of a block lies in u and w, and in the state."""
        block = [code.add(left, row.type(offset)) for offset in range(LANES)]
        return [(code.add(code.mul(row, columns), column), code.mul(column, lanes)) for column in block]

    # Several partial sums, so that no addition waits for the one before.
    sums = [cgutils.alloca_once_value(code, _STRIP(None)) for _ in range(4)]
    with strips.every_block(columns) as (left, _):
        for total, (in_row, in_state) in zip(cycle(sums), places(left)):
            term = strips.repeated(u, in_row), strips.load(state, in_state)
            code.store(strips.add_product(code.load(total), *term), total)
    first, second, third, fourth = map(code.load, sums)
    predicted = code.fadd(code.fadd(first, second), code.fadd(third, fourth))
    innovation = code.fsub(strips.load(values, code.mul(row, lanes)), predicted)
    strips.store(innovation, left_over, code.mul(row, lanes))
    with strips.every_block(columns) as (left, _):
        for in_row, in_state in places(left):
            updated = strips.add_product(strips.load(state, in_state), strips.repeated(w, in_row), innovation)
            strips.store(updated, state, in_state)


def _write_step(strips: "_Strips", size: Any, product: Any, matrix: Any, vector: Any, *pairs: Any) -> None:
    code = strips.code
    with strips.every_block(size) as (top, _):
        rows = [code.add(top, size.type(offset)) for offset in range(LANES)]

        def updated_block(left: Any) -> list[Any]:
            b_strips, block = [strips.load(b, left) for b in pairs[1::2]], []
            for row in rows:
                place = code.add(code.mul(row, size), left)
                entries = strips.load(matrix, place)
                for a, b_strip in zip(pairs[::2], b_strips, strict=True):
                    entries = strips.add_product(entries, strips.repeated(a, row), b_strip)
                strips.store(entries, matrix, place)
                block.append(entries)
            return block

        def with_mirror_image(total: Any, block: list[Any]) -> Any:
            """Add what the transposed block gives."""
            for row, entries in zip(rows, block, strict=True):
                total = strips.add_product(total, strips.repeated(vector, row), entries)
            return total

        row_totals = [cgutils.alloca_once_value(code, _STRIP(None)) for _ in rows]
        with strips.every_block(top) as (left, _):
            factors, block = strips.load(vector, left), updated_block(left)
            strips.store(with_mirror_image(strips.load(product, left), block), product, left)
            for total, entries in zip(row_totals, block, strict=True):
                code.store(strips.add_product(code.load(total), factors, entries), total)
        left_of_diagonal = strips.sum_of_each([code.load(total) for total in row_totals])
        strips.store(with_mirror_image(left_of_diagonal, updated_block(top)), product, top)


class _Strips:
    """Writes the instructions for strips of `LANES` numbers."""

    def __init__(self, code: Any) -> None:
        self.code = code

    def every_block(self, end: Any) -> Any:
        return cgutils.for_range_slice(self.code, end.type(0), end, end.type(LANES))

    def load(self, array: Any, start: Any) -> Any:
        return self.code.load(self._address(array, start), align=8)

    def store(self, strip: Any, array: Any, start: Any) -> None:
        self.code.store(strip, self._address(array, start), align=8)

    def repeated(self, array: Any, index: Any) -> Any:
        number = self.code.load(self.code.gep(array, [index]))
        in_first_lane = self.code.insert_element(_STRIP(ir.Undefined), number, ir.IntType(32)(0))
        return self.code.shuffle_vector(in_first_lane, in_first_lane, _LANE_NUMBERS(None))

    def add_product(self, total: Any, left: Any, right: Any) -> Any:
        return self.code.fadd(total, self.code.fmul(left, right, flags=["contract"]), flags=["contract"])

    def sum_of_each(self, strips: list[Any]) -> Any:
        """Return one strip of the strips' sums, by adding neighbouring lanes until one is left of each."""
        even, odd = (_LANE_NUMBERS(list(range(first, 2 * LANES, 2))) for first in (0, 1))
        while len(strips) > 1:
            strips = [
                self.code.fadd(self.code.shuffle_vector(*two, even), self.code.shuffle_vector(*two, odd))
                for two in zip(strips[::2], strips[1::2], strict=True)
            ]
        return strips[0]

    def _address(self, array: Any, start: Any) -> Any:
        return self.code.bitcast(self.code.gep(array, [start]), _STRIP.as_pointer())
