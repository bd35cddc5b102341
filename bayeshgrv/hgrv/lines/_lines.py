"""The Gaussians that stand for the template's features."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, assign
from bayeshgrv.hgrv.lines._features import Features


@dataclass(frozen=True, eq=False, repr=False)
class Lines(Tabular):
    """One Gaussian, or two for a blend, for each feature that they fit well.

    Attributes:
        centre: Each line's centre, in Ångström.
        depth: In units of the continuum.
        width: The standard deviation, in Ångström.
        feature: The index in `features` of each Gaussian.
        features: All windows that were fitted, the rejected ones too.
    """

    centre: Array
    depth: Array
    width: Array
    feature: Array
    features: Features

    def __post_init__(self) -> None:
        arrays = {name: np.asarray(getattr(self, name)) for name in ("centre", "depth", "width", "feature")}
        if len({values.shape for values in arrays.values()}) > 1 or not np.all(arrays["width"] > 0):
            raise InputError("Each line needs a centre, a depth, a positive width and a feature.")
        if np.any((arrays["feature"] < 0) | (arrays["feature"] >= len(self.features))):
            raise InputError("Each line must belong to one of the features.")
        assign(self, **arrays)

    def __len__(self) -> int:
        return self.centre.size

    def __repr__(self) -> str:
        return f"<Lines: {len(self)} Gaussians in {self.fitted.sum()} of {len(self.features)} features>"

    def _table(self) -> dict[str, Array]:
        columns = {name: getattr(self, name) for name in ("centre", "depth", "width", "feature")}
        return columns | {"order": self.features.order[self.feature]}

    @property
    def fitted(self) -> Array:
        """True for each feature that has a Gaussian, False for a rejected one."""
        return np.bincount(self.feature, minlength=len(self.features)) > 0
