"""Running a tape, in compiled code. `by` holds the derivative of the result by each number in the memory."""

import math

from numba import carray

from bayeshgrv._core.kernels import allocating_subroutine, subroutine
from bayeshgrv.inference.tape import instructions as op
from bayeshgrv.inference.tape.functions import set_function
from bayeshgrv.inference.tape.pointers import Pointer, ahead, call_at
from bayeshgrv.inference.tape.vectors import add_multiple, add_product, dot, sum_of
from bayeshgrv.model.kepler_compiled import set_eccentric_anomaly


@subroutine
def run_forward(
    lines: int, instructions: Pointer, integers: Pointer, constants: Pointer, memory: Pointer
) -> None:
    """Fill in the memory, whose first places hold the point."""
    for line in range(lines):
        instruction = ahead(instructions, line * op.WIDTH)
        operation, size, extra = instruction[op.OPERATION], instruction[op.SIZE], instruction[op.EXTRA]
        result = ahead(memory, instruction[op.RESULT])
        first = _vector_at(instruction[op.FIRST], constants, memory)
        if operation >= op.LIKELIHOOD:
            call_at(instruction[op.SECOND], False, ahead(integers, extra), first, result, result, result)
            continue
        second = _vector_at(instruction[op.SECOND], constants, memory)
        if operation == op.SCALE_AND_SHIFT:
            scale, shift = second[0], _vector_at(extra, constants, memory)[0]
            for i in range(size):
                result[i] = first[i] * scale + shift
        elif operation == op.MULTIPLY:
            for i in range(size):
                result[i] = first[i] * second[i]
        elif operation <= op.SUBTRACT:
            sign = 1.0 if operation == op.ADD else -1.0
            for i in range(size):
                result[i] = first[i] + sign * second[i]
        elif operation == op.DIVIDE:
            for i in range(size):
                result[i] = first[i] / second[i]
        elif operation == op.FUNCTION:
            set_function(extra, size, first, second, result)
        elif operation == op.GATHER:
            for i in range(size):
                place = integers[extra + i]
                result[i] = memory[place] if place >= 0 else constants[-1 - place]
        elif operation == op.SUM:
            for i in range(size):
                result[i] = sum_of(extra, ahead(first, i * extra))
        elif operation == op.RUNNING_SUM:
            total = 0.0
            for i in range(size):
                total += first[i]
                result[i] = total
        else:
            _solve_kepler(size, first, second[0], result)


@subroutine
def run_backward(
    lines: int, instructions: Pointer, integers: Pointer, constants: Pointer, memory: Pointer, by: Pointer
) -> None:
    """Apply the chain rule from the last instruction to the first. `by` starts as 1 at the result, else 0."""
    for line in range(lines - 1, -1, -1):
        instruction = ahead(instructions, line * op.WIDTH)
        operation, size, extra = instruction[op.OPERATION], instruction[op.SIZE], instruction[op.EXTRA]
        at_first, at_second = instruction[op.FIRST], instruction[op.SECOND]
        result, by_result = ahead(memory, instruction[op.RESULT]), ahead(by, instruction[op.RESULT])
        first, by_first = _vector_at(at_first, constants, memory), ahead(by, max(at_first, 0))
        if operation == op.LIKELIHOOD:
            add_multiple(size, by_result[0], ahead(result, 1), by_first)
            continue
        if operation == op.LIBRARY_CALL:
            call_at(at_second, True, ahead(integers, extra), first, result, by_first, by_result)
            continue
        second, by_second = _vector_at(at_second, constants, memory), ahead(by, max(at_second, 0))
        # Nothing is added to the derivative by a constant.
        first_size, second_size = size * (at_first >= 0), size * (at_second >= 0)
        if operation == op.SCALE_AND_SHIFT:
            add_multiple(first_size, second[0], by_result, by_first)
            if second_size:
                by_second[0] += dot(size, by_result, first)
            if extra >= 0:
                by[extra] += sum_of(size, by_result)
        elif operation == op.MULTIPLY:
            add_product(first_size, by_result, second, by_first)
            add_product(second_size, by_result, first, by_second)
        elif operation <= op.SUBTRACT:
            add_multiple(first_size, 1.0, by_result, by_first)
            add_multiple(second_size, 1.0 if operation == op.ADD else -1.0, by_result, by_second)
        elif operation == op.DIVIDE:
            for i in range(size):
                by_result[i] /= second[i]  # No earlier instruction reads this derivative.
            add_multiple(first_size, 1.0, by_result, by_first)
            for i in range(second_size):
                by_second[i] -= by_result[i] * result[i]
        elif operation == op.FUNCTION:
            add_product(first_size, by_result, ahead(result, size), by_first)
            add_product(second_size, by_result, ahead(result, 2 * size), by_second)
        elif operation == op.GATHER:
            for i in range(size):
                if integers[extra + i] >= 0:
                    by[integers[extra + i]] += by_result[i]
        elif operation == op.SUM:
            for i in range(size):
                by_terms, by_sum = ahead(by_first, i * extra), by_result[i]
                for term in range(extra):
                    by_terms[term] += by_sum
        elif operation == op.RUNNING_SUM:
            total = 0.0
            for i in range(size - 1, -1, -1):
                total += by_result[i]
                by_first[i] += total
        else:
            # From E - e sin(E) = M follows dE = (dM + sin(E) de) / (1 - e cos(E)).
            cos, by_cos, by_mean, e = (
                ahead(result, size),
                ahead(by_result, size),
                ahead(by_result, 2 * size),
                second[0],
            )
            for i in range(size):
                by_mean[i] = (by_result[i] * cos[i] - by_cos[i] * result[i]) / (1 - e * cos[i])
            add_multiple(first_size, 1.0, by_mean, by_first)
            if second_size:
                by_second[0] += dot(size, by_mean, result)


@allocating_subroutine
def _solve_kepler(size: int, mean: Pointer, e: float, result: Pointer) -> None:
    sin, cos, turns = (
        carray(result, size),
        carray(ahead(result, size), size),
        carray(ahead(result, 2 * size), size),
    )
    for i in range(size):
        turns[i] = mean[i] * (0.5 / math.pi)
    set_eccentric_anomaly(turns, e, 1, sin, cos)


@subroutine
def _vector_at(place: int, constants: Pointer, memory: Pointer) -> Pointer:
    return ahead(memory, place) if place >= 0 else ahead(constants, -1 - place)
