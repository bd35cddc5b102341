"""The priors for compiled code: each is a row of numbers, and its density is its family's own formula."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.model.priors.family import Family
from bayeshgrv.model.priors.prior import FAMILIES, distribution_of, is_fixed
from bayeshgrv.model.priors.truncated import Truncated

FAMILY, FIRST, SECOND, LOW, HIGH, LOG_CONSTANT = COLUMNS = range(6)
"""The entries of a row: the place in `FAMILIES`, the two parameters, the range, and the normalisation."""


def prior_table(priors: Sequence[Truncated]) -> Array:
    """Return (priors, 6) rows. That of a fixed prior has only its range, which is one value."""
    table = np.zeros((len(priors), len(COLUMNS)))
    for row, truncated in zip(table, priors, strict=True):
        row[LOW], row[HIGH] = truncated.low, truncated.high
        if not is_fixed(truncated.prior):
            row[FAMILY] = list(FAMILIES).index(truncated.prior.kind)
            _, (row[FIRST], row[SECOND]) = distribution_of(truncated.prior)
            row[LOG_CONSTANT] = truncated.log_constant()
    return table


def _log_shape_by_place(families: Sequence[Family]) -> Callable[..., float]:
    """numba cannot index a list of functions, so each family hands the later places on to the next."""
    log_shape = subroutine(families[0].log_shape)
    of_later = _log_shape_by_place(families[1:]) if families[1:] else subroutine(lambda *_: math.nan)

    @subroutine
    def at_place(place: int, x: float, first: float, second: float) -> float:
        return of_later(place - 1, x, first, second) if place else log_shape(np, x, first, second)

    return at_place


_log_shape = _log_shape_by_place(list(FAMILIES.values()))


@subroutine
def log_prior(row: Array, value: float) -> float:
    """Return the normalised log density."""
    if not row[LOW] <= value <= row[HIGH]:
        return -math.inf
    return _log_shape(int(row[FAMILY]), value, row[FIRST], row[SECOND]) + row[LOG_CONSTANT]
