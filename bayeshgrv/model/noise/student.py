"""Student-t tails on the epochs, for outliers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.term import NoiseTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class StudentTails(NoiseTerm):
    """A normal whose variance is divided by a gamma variate, for each epoch anew."""

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        return cls() if spec.likelihood == "student" else None

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {"nu": spec.nu}


def student_log_density(residual: Array, variance: Array, nu: Array) -> Array:
    """Return that of each residual, with `nu` degrees of freedom."""
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * nu * variance)
    return constant - (nu + 1) / 2 * np.log1p(residual**2 / (nu * variance))


def mean_precision(squared_sigmas: Array, nu: Array) -> Array:
    """Return the mean of each epoch's gamma variate, given its residual. Its shape is (nu + 1) / 2."""
    return (nu + 1) / (nu + squared_sigmas)
