"""Activity indicators: columns that share the rotation's Gaussian process with the velocities."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import MEDIAN_DEVIATION, Array
from bayeshgrv.model.noise.semiseparable.records import HARMONICS
from bayeshgrv.model.noise.term import NoiseTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.regressors import find_column
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.velocities import SHAPE_TERMS, Velocities, centred_by_group, column_errors

# An indicator brings an offset, a long-term trend of two terms, two shares of the GP and a jitter.
_LEAST_VALUES = 8
# In its scatter. An indicator without errors may have no jitter either, and its covariance must stay regular.
_LEAST_ERROR = 1e-3
# In robust sigmas: no rotation does this, but a flare, a cosmic ray or a placeholder such as -99 does.
_WILD = 15.0


@dataclass(frozen=True, eq=False)
class Indicators(NoiseTerm):
    """Each is centred within each group, and divided by its standard deviation.

    `semiseparable/inputs.py` has the equations that tie them to the velocities.
    """

    names: list[str]  # The columns.
    values: Array  # (epochs, indicators), with NaN in the gaps.
    error: Array  # (epochs, indicators).

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        """Find the columns. "shape" stands for the five line-shape terms, unless it is a column."""
        data, wanted = observed.data, spec.indicators
        if not wanted:
            return None
        expanded = [
            SHAPE_TERMS if name == "shape" and name not in data.columns else [name] for name in wanted
        ]
        names = list(dict.fromkeys(find_column(data, name) for several in expanded for name in several))
        for name in observed.regressors.names if observed.regressors else ():
            if name in names:
                raise InputError(
                    f"'{name}' cannot be both an indicator and a regressor: it would count twice. Give it as "
                    "one of the two."
                )
        centred = np.column_stack([_centred(data, name, messages) for name in names])
        scatter = np.nanstd(centred, axis=0)
        error = np.column_stack([column_errors(data, name) for name in names]) / scatter
        return cls(names, centred / scatter, np.maximum(error, _LEAST_ERROR))

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        assert spec.gp is not None
        of_velocities = {"gp_phase": None, "gp_untraced": spec.gp.untraced, "gp_drift": spec.gp.drift}
        return of_velocities | {name: None for name, one in PARAMETERS.items() if one.by == "indicator"}

    def labels(self) -> dict[str, list[str]]:
        harmonics = ["P", *(f"P/{harmonic}" for harmonic in range(2, HARMONICS + 1))]
        return {"indicator": self.names, "harmonic": harmonics}


def _centred(data: Velocities, name: str, messages: Messages) -> Array:
    column = data.columns[name]
    known, centred = np.isfinite(column), centred_by_group(column, data.group)
    if known.sum() < _LEAST_VALUES or not np.nanstd(centred) > 1e-12 * np.abs(column[known]).max():
        raise InputError(
            f"The column '{name}' is constant or has fewer than {_LEAST_VALUES} values, so it cannot be an "
            "indicator. Leave it out."
        )
    if not known.all():
        messages.note(
            "indicator-gaps", f"'{name}' is empty in {np.sum(~known)} epochs, whose velocities are kept."
        )
    distance = np.abs(centred[known])
    sigma = np.median(distance) / MEDIAN_DEVIATION
    # A column that is flat but for a share of its epochs has no outliers: those epochs are its signal.
    if sigma > 0 and 0 < (wild := int(np.sum(distance > _WILD * sigma))) <= max(0.05 * known.sum(), 1):
        wildest = column[known][distance.argmax()]
        messages.warn(
            "indicator-outliers",
            f"'{name}' has {wild} extreme value{'s' * (wild > 1)}, up to {wildest:.6g}, which can hide what "
            "it says of the activity. Empty those cells if they are flares or placeholders.",
        )
    return centred
