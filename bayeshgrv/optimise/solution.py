"""What least-squares and posterior results share: their model, a table of estimates, and the summary."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import INTERVAL, Array, as_days
from bayeshgrv._core.version import FORMAT
from bayeshgrv.model.likelihood.problem import Problem, problem_of_fit
from bayeshgrv.model.masses import minimum_mass
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.estimates import Estimate
from bayeshgrv.velocities import Velocities

_JUPITER = 317.8284  # Earth masses.


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The inside of a fit, for figures, comparisons and the store. `model_of` returns it."""

    problem: Problem  # The data and the model.
    best: Values  # (entries,) for each parameter: one set of values that stands for the fit.
    draws: Values  # (draws, entries) for each parameter: sets that show the fit's uncertainty.
    estimates: tuple[Estimate, ...]  # Every reported quantity.

    def estimate(self, name: str, label: str) -> Estimate | None:
        """Return one quantity, if the fit has it."""
        return next((item for item in self.estimates if (item.name, item.label) == (name, label)), None)

    @property
    def shown(self) -> list[Estimate]:
        """The estimates worth a row: a circular orbit has no use for omega or a time of periastron."""
        circular = self.problem.circular_planets()
        return [
            item
            for item in self.estimates
            if item.name != "phase"
            and item.name != "k1"  # It is the orbit's K.
            and not (item.name in ("eccentricity", "omega", "t_peri") and item.label in circular)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Tabular):
    """A fitted model. `spec` lists the planets that were found, by rising period."""

    velocities: Velocities
    spec: ModelSpec
    _estimates: tuple[Estimate, ...]

    @abstractmethod
    def _best_and_draws(self, problem: Problem) -> tuple[Values, Values]:
        """Return the `best` and the `draws` of `FittedModel`."""

    @abstractmethod
    def _k_upper(self) -> Array:
        """Return each planet's upper limit on K, in m/s."""

    def upper_limits(self) -> list[dict[str, float]]:
        """Return each planet's 95% upper limits: `k_upper_m_s` and, with a stellar mass, `msini_upper_earth`.

        They hold at the fitted period. The mass is that of the limit on K, for the star's stated mass.
        """
        best, k = self._model.best, self._k_upper()
        limits = {"k_upper_m_s": k}
        if self.spec.stellar_mass is not None:
            limits["msini_upper_earth"] = minimum_mass(
                period=best["period"],
                k=k,
                eccentricity=best["eccentricity"],
                stellar_mass=self.spec.stellar_mass,
            )
        return [{key: float(column[planet]) for key, column in limits.items()} for planet in range(k.size)]

    @cached_property
    def _model(self) -> FittedModel:
        problem = problem_of_fit(self.velocities, self.spec)
        best, draws = self._best_and_draws(problem)
        return FittedModel(problem, best, draws, self._estimates)

    @property
    def residuals(self) -> Array:
        """The usable velocities minus the orbits, offsets, trend and regressors, in m/s.

        In a fit of two stars, each epoch's is followed by the second star's.
        """
        problem = self._model.problem
        return problem.data.rv - problem.mean(self._model.best)

    def predict(self, time: Any) -> Array:
        """Return the planets' signals plus the trend, without offsets, at any barycentric Julian dates."""
        days, best = as_days(time, "time"), self._model.best
        mean = self._model.problem.mean.at(days.ravel())
        planets = (mean.planet(best, index) for index in range(len(mean.eccentric)))
        return sum(planets, mean.trend(best)).reshape(days.shape)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json."""
        problem = self._model.problem
        planets: dict[str, dict[str, Any]] = {label: {"name": label} for label in problem.labels("period")}
        content: dict[str, Any] = {
            "format": FORMAT,
            "method": "",
            "interval_probability": INTERVAL,
            "planets": list(planets.values()),
        }
        for item in self._estimates:
            key, by = PARAMETERS[item.name].key, PARAMETERS[item.name].by
            if by == "planet":
                planets[item.label][key] = item.numbers()
                if item.name == "msini":
                    planets[item.label]["msini_jupiter"] = item.numbers(1 / _JUPITER)
            elif by:
                content.setdefault(key, {})[item.label] = item.numbers()
            else:
                content[key] = item.numbers()
        return content | {
            "reference_bjd": problem.reference,
            "epochs": len(problem.data),
            "residual_rms_m_s": float(np.sqrt(np.mean(self.residuals[problem.is_ordinary] ** 2))),
        }

    def _table(self) -> dict[str, Any]:
        columns = {"parameter": "name", "of": "label", "unit": "unit"}
        columns |= {number: number for number in ("value", "sd", "lower", "upper")}
        return {
            column: [getattr(item, field) for item in self._estimates] for column, field in columns.items()
        }

    def __repr__(self) -> str:
        shown = self._model.shown
        width = max((len(item.title) for item in shown), default=0)
        rows = [f"  {item.title:<{width}}  {item.text} {item.unit}".rstrip() for item in shown]
        return "\n".join([f"<{type(self).__name__} of {self.residuals.size} epochs>", *rows])


def model_of(fit: Solution) -> FittedModel:
    """Return the inside of a least-squares fit or a posterior."""
    return fit._model
