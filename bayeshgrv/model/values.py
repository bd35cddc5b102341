"""Values of the parameters, as every formula of the model takes them.

A formula that also takes `xp` runs in NumPy or in `pytensor.tensor`, whichever that is.
"""

from typing import Any

import numpy as np

from bayeshgrv._core.units import Array

Values = dict[str, Array]
"""Parameters by name. The last axis is the planet, group, instrument or regressor, or has length 1;
any axes before it are draws."""


def weighted_sum(matrix: Any, weights: Any, xp: Any) -> Any:
    """Return the sum of the columns of (epochs, entries), each times its entry of some values."""
    # In PyTensor a product of matrices would call BLAS, whose rounding depends on its threads.
    return weights @ matrix.T if xp is np else xp.sum(matrix * weights, axis=1)


def taken(draws: Values, rows: Array | int) -> Values:
    """Return one of some draws, or several."""
    return {name: column[rows] for name, column in draws.items()}


def thinned(draws: Values, count: int) -> Values:
    """Return at most `count` draws, evenly spread over all."""
    total = len(draws["offset"])
    return taken(draws, np.linspace(0, total - 1, min(count, total)).astype(int))
