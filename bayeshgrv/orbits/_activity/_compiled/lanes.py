"""The one step on which most of the time is spent, in the processor's vector instructions.

For a matrix of 30 columns, numba's own loops spend most of their time on starting and on ending.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
"""So many columns are done at once, so the number of columns must be a multiple of it."""
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# Rows are summed in so many separate totals, as each addition would otherwise wait for the one before.
_TOTALS = 4


@intrinsic
def add_and_multiply(typing: Any, product: Any, matrix: Any, vector: Any, pairs: Any) -> Any:
    """Add a b' to the `matrix` for each a and b in the flat tuple `pairs`. Then product = vector @ matrix.

    All arrays are contiguous, and of 64-bit floats.
    """
    signature = types.void(product, matrix, vector, pairs)
    kinds = (product, matrix, vector, *pairs)
    if any(kind.layout != "C" or kind.dtype != types.float64 for kind in kinds):
        return None

    def generate(context: Any, code: Any, _: Any, arguments: Any) -> Any:
        given = (*arguments[:3], *cgutils.unpack_tuple(code, arguments[3]))
        arrays = [
            context.make_array(kind)(context, code, one) for kind, one in zip(kinds, given, strict=True)
        ]
        size = arrays[0].nitems
        product, matrix, vector, *pairs = (array.data for array in arrays)

        def strip(array: Any, start: Any) -> Any:
            return code.bitcast(code.gep(array, [start]), _VECTOR.as_pointer())

        def in_every_lane(array: Any, index: Any) -> Any:
            number = code.load(code.gep(array, [index]))
            in_first = code.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            return code.shuffle_vector(in_first, in_first, ir.VectorType(ir.IntType(32), LANES)(None))

        def add_product(total: Any, left: Any, right: Any) -> Any:
            return code.fadd(total, code.fmul(left, right, flags=["contract"]), flags=["contract"])

        def in_steps(step: int) -> Any:
            return cgutils.for_range_slice(code, size.type(0), size, size.type(step))

        with in_steps(LANES) as (column, _):
            b_strips = [code.load(strip(b, column), align=8) for b in pairs[1::2]]
            totals = [cgutils.alloca_once_value(code, _VECTOR(None)) for _ in range(_TOTALS)]
            with in_steps(_TOTALS) as (first_row, _):
                for offset, total in enumerate(totals):
                    row = code.add(first_row, size.type(offset))
                    place = strip(matrix, code.add(code.mul(row, size), column))
                    entries = code.load(place, align=8)
                    for a, b_strip in zip(pairs[::2], b_strips, strict=True):
                        entries = add_product(entries, in_every_lane(a, row), b_strip)
                    code.store(entries, place, align=8)
                    code.store(add_product(code.load(total), in_every_lane(vector, row), entries), total)
            result = code.load(totals[0])
            for total in totals[1:]:
                result = code.fadd(result, code.load(total))
            code.store(result, strip(product, column), align=8)
        return context.get_dummy_value()

    return signature, generate
