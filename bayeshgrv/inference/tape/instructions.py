"""What a tape is made of.

An instruction is a row of integers. It reads the vectors that start at `FIRST` and `SECOND`, and writes one
of `SIZE` numbers at `RESULT`. These are places in the *memory*, which begins with the sampler's point. A
negative place p stands for the constant -1 - p.
"""

from typing import NamedTuple

from bayeshgrv._core.units import Array

OPERATION, SIZE, RESULT, FIRST, SECOND, EXTRA, WIDTH = range(7)
"""The entries of an instruction, and their number."""

ADD, SUBTRACT, MULTIPLY, DIVIDE = range(4)
"""Entry by entry."""
SCALE_AND_SHIFT = 4
"""The first vector times the number at `SECOND`, plus the number at `EXTRA`."""
GATHER = 5
"""Copy from the places that are listed in `Tape.integers`, from `EXTRA` on."""
SUM, RUNNING_SUM = 6, 7
"""Each result of a `SUM` adds up the next `EXTRA` numbers of the first vector."""
FUNCTION = 8
"""The function number `EXTRA`. Its derivatives by each argument follow the result."""
KEPLER = 9
"""From mean anomalies and one eccentricity to the eccentric anomalies' sines, and then their cosines."""
LIKELIHOOD, LIBRARY_CALL = 10, 11
"""The C function at the address `SECOND`, which is handed `Tape.integers` from `EXTRA` on.

A likelihood turns `SIZE` numbers into one, and its derivatives by them follow. A library call is made again
on the way back, and then adds to the derivatives itself."""

EXP, LOG, LOG1P, EXPM1, SOFTPLUS, SQRT, SIN, COS, ARCTAN, SIGN, LOG_GAMMA = range(11)
"""The functions of one argument."""
POWER, ARCTAN2, MAXIMUM, GREATER, EQUAL, ONLY_IF = range(11, 17)
"""Those of two. A truth is 1 or 0, and `ONLY_IF` is its first argument where the second is true, else 0."""


class Tape(NamedTuple):
    """A function of a point, for the kernel to run."""

    instructions: Array  # (instructions, 6).
    integers: Array
    constants: Array
    memory_size: int
    result: int  # The place of the function's value.
