"""The tape's elementary functions, each with its derivatives."""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv.inference.tape import instructions as op
from bayeshgrv.inference.tape.pointers import Pointer, ahead
from bayeshgrv.model.kepler_compiled import sin_cos

# From here on, the digamma function's asymptotic series is right to 1e-12.
_LARGE = 10.0
# So many angles are epochs' phases, for which a series that is right to 1e-10 does, several at a time.
_MANY_ANGLES = 8


@subroutine
def set_function(function: int, size: int, first: Pointer, second: Pointer, result: Pointer) -> None:
    """Write `size` values, then their derivatives by the first argument, and then any by the second."""
    by_first, by_second = ahead(result, size), ahead(result, 2 * size)
    if function == op.SQRT:
        for i in range(size):
            root = math.sqrt(first[i])
            result[i], by_first[i] = root, 0.5 / root
    elif op.SIN <= function <= op.COS and size >= _MANY_ANGLES:
        lead = 0.25 if function == op.COS else 0.0  # In turns.
        for i in range(size):
            turns = first[i] * (0.5 / math.pi) + lead
            result[i], by_first[i] = sin_cos(2 * math.pi * (turns - np.floor(turns + 0.5)))
    elif function == op.MAXIMUM:
        for i in range(size):
            is_second = first[i] < second[i]
            result[i] = second[i] if is_second else first[i]
            by_first[i], by_second[i] = 1.0 - is_second, 0.0 + is_second
    elif function == op.LOG:
        for i in range(size):
            result[i], by_first[i] = math.log(first[i]), 1 / first[i]
    elif function < op.POWER:
        for i in range(size):
            result[i], by_first[i] = _of_one(function, first[i])
    else:
        for i in range(size):
            result[i], by_first[i], by_second[i] = _of_two(function, first[i], second[i])


@subroutine
def _of_one(function: int, x: float) -> tuple[float, float]:
    if function == op.EXP:
        return math.exp(x), math.exp(x)
    if function == op.LOG1P:
        return math.log1p(x), 1 / (1 + x)
    if function == op.EXPM1:
        return math.expm1(x), math.exp(x)
    if function == op.SOFTPLUS:
        small = math.exp(-abs(x))  # In this form nothing overflows.
        return (x + math.log1p(small), 1 / (1 + small)) if x > 0 else (math.log1p(small), small / (1 + small))
    if function == op.SIN:
        return math.sin(x), math.cos(x)
    if function == op.COS:
        return math.cos(x), -math.sin(x)
    if function == op.ARCTAN:
        return math.atan(x), 1 / (1 + x * x)
    if function == op.SIGN:
        return math.copysign(1.0, x) if x else 0.0, 0.0
    return math.lgamma(x), _digamma(x)


@subroutine
def _of_two(function: int, x: float, y: float) -> tuple[float, float, float]:
    if function == op.POWER:
        power = math.pow(x, y)
        return power, y * math.pow(x, y - 1), power * math.log(x)
    if function == op.ARCTAN2:
        return math.atan2(x, y), y / (x * x + y * y), -x / (x * x + y * y)
    if function == op.ONLY_IF:
        return (x, 1.0, 0.0) if y else (0.0, 0.0, 0.0)
    is_true = x > y if function == op.GREATER else x == y
    return 1.0 if is_true else 0.0, 0.0, 0.0


@subroutine
def _digamma(x: float) -> float:
    """The derivative of log Gamma(x), for x above 0: Abramowitz and Stegun, 6.3.5 and 6.3.18."""
    if not x > 0:
        return math.nan
    total = 0.0
    while x < _LARGE:
        total, x = total - 1 / x, x + 1
    t = 1 / (x * x)
    series = t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t * (1 / 240 - t / 132))))
    return total + math.log(x) - 0.5 / x - series
