"""White noise: each instrument's jitter, and what the regressors' own errors add."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.term import NoiseTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values, weighted_sum


def normal_log_density(residual: Array, variance: Array) -> Array:
    """Return that of each residual."""
    return -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))


@dataclass(frozen=True, eq=False)
class Jitter(NoiseTerm):
    """Scatter beyond the stated errors. `instrument_index` is (epochs,)."""

    instrument_index: Array

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self:
        return cls(observed.instrument)

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {"jitter": spec.jitter}

    def variance(self, values: Values, xp: Any) -> Any:
        return (values["jitter"] ** 2)[..., self.instrument_index]


@dataclass(frozen=True, eq=False)
class RegressorErrors(NoiseTerm):
    """The variance b' C b, for the coefficients b and each epoch's covariance C of the true regressors."""

    pair_covariance: Array  # (epochs, pairs): C, flat.
    pairs: Array  # (2, pairs): the row and the column of each entry.

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        if not observed.regressors:
            return None
        covariance = observed.regressors.covariance
        return cls(covariance.reshape(len(covariance), -1), np.indices(covariance.shape[1:]).reshape(2, -1))

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {}  # The coefficients are the mean's.

    def variance(self, values: Values, xp: Any) -> Any:
        b = values["coefficient"]
        products = b[..., self.pairs[0]] * b[..., self.pairs[1]]
        return xp.maximum(weighted_sum(self.pair_covariance, products, xp), 0)
