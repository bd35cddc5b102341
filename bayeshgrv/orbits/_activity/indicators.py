"""The columns that trace the activity, each in units of its own scatter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._regressors import find_column
from bayeshgrv.velocities import SHAPE_TERMS, Velocities

# An indicator brings an offset, a drift of two terms, two shares of the process and a jitter.
_LEAST_VALUES = 8
# In its scatter. An indicator without errors may have no jitter either, and its covariance must stay regular.
_LEAST_ERROR = 1e-3
# In robust sigmas: no rotation does this, but a flare, a cosmic ray or a placeholder such as -99 does.
_WILD = 15.0
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Indicators:
    """Each is centred within each group, and divided by its standard deviation.

    Attributes:
        names: The columns.
        values: (epochs, indicators), with NaN in the gaps.
        error: (epochs, indicators).
        scatter: (indicators,): what each was divided by, in its own unit.
    """

    names: list[str]
    values: Array
    error: Array
    scatter: Array


def read_indicators(data: Velocities, wanted: Sequence[str], notes: Notes) -> Indicators:
    """Find the columns. "shape" stands for the five line-shape terms, unless it is a column."""
    expanded = [SHAPE_TERMS if name == "shape" and name not in data.columns else [name] for name in wanted]
    names = list(dict.fromkeys(find_column(data, name) for several in expanded for name in several))
    centred = np.column_stack([_centred(data, name, notes) for name in names])
    scatter = np.nanstd(centred, axis=0)
    error = np.column_stack([_errors(data, name) for name in names]) / scatter
    return Indicators(names, centred / scatter, np.maximum(error, _LEAST_ERROR), scatter)


def _centred(data: Velocities, name: str, notes: Notes) -> Array:
    column = data.columns[name]
    known, centred = np.isfinite(column), np.full(len(data), np.nan)
    for group in set(data.group[known]):
        rows = known & (data.group == group)
        centred[rows] = column[rows] - np.median(column[rows])
    if known.sum() < _LEAST_VALUES or not np.nanstd(centred) > 1e-12 * np.abs(column[known]).max():
        raise InputError(
            f"The column '{name}' is constant or has fewer than {_LEAST_VALUES} values, so it cannot be an "
            "indicator."
        )
    if not known.all():
        notes.info(f"'{name}' is empty in {np.sum(~known)} epochs, whose velocities are kept.")
    distance = np.abs(centred[known])
    sigma = _MAD_TO_SIGMA * np.median(distance)
    # A column that is flat but for a share of its epochs has no outliers: those epochs are its signal.
    if sigma > 0 and 0 < (wild := int(np.sum(distance > _WILD * sigma))) <= max(0.05 * known.sum(), 1):
        wildest = column[known][distance.argmax()]
        notes.warn(
            f"'{name}' has {wild} wild value{'s' * (wild > 1)}, up to {wildest:.6g}, which can hide what it "
            "says of the activity. Empty those cells if they are flares or placeholders."
        )
    return centred


def _errors(data: Velocities, name: str) -> Array:
    """A value without an error gets the median of the others, or none: the jitter then stands for it."""
    error = data.columns.get(f"{name}_err", np.zeros(len(data)))
    stated = np.isfinite(error) & (error > 0)
    return np.where(stated, error, np.median(error[stated]) if stated.any() else 0.0)
