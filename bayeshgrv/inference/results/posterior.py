"""The result of sampling."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.units import UPPER_LIMIT, Array
from bayeshgrv.detection import OrbitFit
from bayeshgrv.detection.orbit_fit import with_detection
from bayeshgrv.inference.libraries.versions import groups_of
from bayeshgrv.inference.results.diagnostics import Diagnostics
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.parameters import Role, names_with
from bayeshgrv.model.values import Values, taken, thinned
from bayeshgrv.optimise.solution import Solution, model_of

# So many stand for the whole posterior, where each costs a pass over the epochs.
_SOME_DRAWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Solution):
    """The sampled model. `to_pandas` and `summary` give medians and 68% intervals.

    Attributes:
        velocities: The data, split into the groups of the fit.
        spec: The model, with the planets that were found, by rising period.
        trace: For any ArviZ function. Its `rv` are pulled toward the orbit: never fit them again.
        diagnostics: The verdict on the chains.
        orbit: The least-squares fit that started the chains, with its search and warnings.
        priors: Every prior, the defaults too, in words.
        sampler: The settings of the run that was kept.
    """

    trace: Any
    diagnostics: Diagnostics
    orbit: OrbitFit
    priors: Mapping[str, str]
    sampler: Mapping[str, float]

    def _best_and_draws(self, problem: Problem) -> tuple[Values, Values]:
        """The best values are the medians; or the best draw, where a curved posterior's make a poor curve."""
        total = len(trace_draws(self.trace, "offset"))
        draws = {
            name: trace_draws(self.trace, name) if entries else np.empty((total, 0))
            for name, entries in problem.priors.items()
        }
        medians = {name: np.array([e.value for e in self._estimates if e.name == name]) for name in draws}
        if problem.noise.between_nights:
            return medians, draws

        def chi_square(values: Values) -> Array:
            return np.sum(
                (problem.data.rv - problem.mean(values)) ** 2 / problem.noise.variance(medians), axis=-1
            )

        candidates = thinned(draws, _SOME_DRAWS)
        misfits = chi_square(candidates)
        if chi_square(medians) <= np.quantile(misfits, 0.9):
            return medians, draws
        amplitudes = {name: medians[name] for name in names_with(Role.AMPLITUDE) if name in medians}
        return taken(candidates, int(np.argmin(misfits))) | amplitudes, draws

    def _k_upper(self) -> Array:
        return (
            np.quantile(model_of(self).draws["k"], UPPER_LIMIT, axis=0) if self.spec.planets else np.empty(0)
        )

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json."""
        checks = {"ok": self.diagnostics.ok, **asdict(self.diagnostics), "verdict": self._verdict}
        sampled = {
            "method": "nuts",
            "diagnostics": checks,
            "priors": dict(self.priors),
            "sampler": dict(self.sampler),
        }
        return with_detection(super().summary() | sampled, self, self.orbit)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._verdict}"

    @property
    def _verdict(self) -> str:
        """Chains that agree say nothing of the modes that they never saw."""
        return f"{self.orbit.mode_warning} {self.diagnostics.verdict}".strip()


def trace_draws(trace: Any, name: str) -> Array:
    """Return a variable as (draws, entries), one chain after another."""
    values = groups_of(trace)["posterior"][name].values
    return values.reshape(values.shape[0] * values.shape[1], -1)
