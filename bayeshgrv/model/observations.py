"""The velocities as a model sees them: the usable epochs, with their groups, instruments and regressors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshgrv._core.limits import require_at_most
from bayeshgrv._core.units import Array
from bayeshgrv.model.mean import TREND_POWERS
from bayeshgrv.model.regressors import Regressors
from bayeshgrv.velocities import Velocities


@dataclass(frozen=True, eq=False)
class Observations:
    """The data of a fit."""

    data: Velocities  # The usable epochs, split into the groups of the fit.
    groups: list[str]  # The names of the offsets.
    group: Array  # (epochs,): each epoch's index in `groups`.
    instruments: list[str]  # The names of the jitters.
    instrument: Array  # (epochs,): each epoch's index in `instruments`.
    # The activity columns that are fitted as linear terms, if the model has any.
    regressors: Regressors | None
    is_ordinary: Array  # (epochs,): False for an outlier, which sets no scale.

    @property
    def baseline(self) -> float:
        """The days from the first epoch to the last."""
        return float(self.data.time[-1] - self.data.time[0])

    @property
    def reference(self) -> float:
        """The BJD midway through the data, at which the trend is zero."""
        return float(self.data.time[0] + self.data.time[-1]) / 2

    @property
    def days(self) -> Array:
        """Each epoch's time from `reference`."""
        return self.data.time - self.reference

    @cached_property
    def typical_error(self) -> float:
        """The median of the velocities' errors, in m/s."""
        return float(np.median(self.data.error))

    @property
    def group_medians(self) -> Array:
        """(groups,): the median velocity of each."""
        return np.array([np.median(self.data.rv[self.group == index]) for index in range(len(self.groups))])

    def errors_of(self, instrument: str) -> Array:
        """Return the errors of one instrument's epochs; or of all, for a label that names no instrument."""
        error = self.data.error
        return error[self.data.instrument == instrument] if instrument in self.instruments else error

    def reach_of(self, name: str, entry: int) -> float:
        """Return about how far one unit of an offset, a trend's term or a coefficient moves a velocity."""
        if name == "coefficient" and self.regressors:
            return float(self.regressors.spread[entry])
        return (self.baseline / 2) ** TREND_POWERS.get(name, 0)


def observations_of(
    data: Velocities, regressors: Regressors | None, outliers: Sequence[int] = ()
) -> Observations:
    """Number the groups and the instruments in the order of their first epochs."""
    is_ordinary = ~np.isin(np.arange(len(data)), outliers)
    return Observations(data, *_indexed(data.group), *_indexed(data.instrument), regressors, is_ordinary)


def require_epochs(data: Velocities, limit: int, purpose: str, advice: str = "") -> None:
    """Refuse more epochs than a limit."""
    require_at_most(len(data), limit, "epochs", f" for {purpose}. Bin them with --bin-nights{advice}")


def _indexed(labels: Array) -> tuple[list[str], Array]:
    index_of = {label: index for index, label in enumerate(dict.fromkeys(labels.tolist()))}
    return list(index_of), np.array([index_of[label] for label in labels.tolist()])
