"""Less weight for the epochs that were found to be outliers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.term import NoiseTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec, noise_choice
from bayeshgrv.model.values import Values


@dataclass(frozen=True, eq=False)
class OutlierErrors(NoiseTerm):
    """`added_variance` is (epochs,), and zero but for the outliers."""

    added_variance: Array

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        if (choice := noise_choice(spec)) is None:
            return None
        added_variance = np.zeros(len(observed.data))
        for outlier in choice.outliers:
            added_variance[outlier.epoch] = outlier.added_error**2
        return cls(added_variance)

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {}

    def variance(self, values: Values, xp: Any) -> Any:
        return self.added_variance
