"""The search and the least-squares orbit, which is a result of its own and the sampler's starting point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.units import Array
from bayeshgrv.detection._cautions import cautions
from bayeshgrv.detection._search import find_planets
from bayeshgrv.detection._signals import Search
from bayeshgrv.orbits import (
    LocalFit,
    ModelSpec,
    Problem,
    Solution,
    Values,
    count_free,
    curvature_draws,
    log_likelihood,
    make_problem,
    summarise,
    with_derived,
)
from bayeshgrv.velocities import Velocities

# Enough to draw a 95% band.
_KEPT_DRAWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class OrbitFit(Solution):
    """The best fit, with errors from its curvature. `to_pandas` and `summary` give the parameters.

    Attributes:
        velocities: The data, split into the groups of the fit.
        spec: The model, with the planets that were found, by rising period.
        search: The periodograms and the signals' false-alarm probabilities.
        log_likelihood: At the best fit.
        bic: The Bayesian information criterion; lower is better.
        warnings: Reasons to doubt the result.
    """

    search: Search
    log_likelihood: float
    bic: float
    warnings: tuple[str, ...]
    _values: Mapping[str, Array]
    _draws: Mapping[str, Array]

    def _best_and_draws(self, problem: Problem) -> tuple[Values, Values]:
        return dict(self._values), dict(self._draws)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json. There are no chains, so their diagnostics are None."""
        diagnostics = {"ok": True, "r_hat_max": None, "ess_bulk_min": None, "divergences": None}
        about = {"method": "wls", "log_likelihood": self.log_likelihood, "bic": self.bic}
        return super().summary() | about | {"diagnostics": diagnostics, "warnings": list(self.warnings)}


def search_periods(velocities: Velocities, spec: ModelSpec | None = None) -> Search:
    """Search for signals, by default adding them while their false-alarm probability is below 1%.

    Each periodogram allows for the offsets, jitter, trend, regressors and planets fitted so far.
    """
    notes = Notes()
    problem = make_problem(velocities, spec or ModelSpec(planets="auto"), notes)
    _, search = _search_with_warnings(problem, notes)
    return search


def fit_orbit(velocities: Velocities, spec: ModelSpec | None = None, *, weighted: bool = True) -> OrbitFit:
    """Find the periods and fit the model by weighted least squares, with jitters of maximum likelihood.

    Normal and log-normal priors enter as extra residuals, and the others as bounds.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        weighted: If false, ignore the errors and scale the parameters' errors by the residuals, as
            Table 1 of Holzer et al. (2021) does.
    """
    notes = Notes()
    problem = make_problem(velocities, spec, notes)
    fit, search = _search_with_warnings(problem if weighted else _unweighted(problem), notes)
    fit = _with_omega_in_one_turn(fit)
    problem = fit.problem

    draws = curvature_draws(fit)
    derived_draws = with_derived(problem, draws, np.random.default_rng(0))
    likelihood = log_likelihood(problem, fit.values, fit.residual)
    return OrbitFit(
        velocities=velocities.split(*problem.spec.split) if weighted else problem.data,
        spec=replace(problem.spec, planets=problem.planets),
        search=search,
        log_likelihood=likelihood,
        bic=float(count_free(fit) * np.log(len(problem.data)) - 2 * likelihood),
        warnings=tuple(notes),
        _estimates=summarise(problem, derived_draws, best=with_derived(problem, fit.values, None)),
        _values=fit.values,
        _draws={name: column[:_KEPT_DRAWS] for name, column in draws.items()},
    )


def _search_with_warnings(problem: Problem, notes: Notes) -> tuple[LocalFit, Search]:
    # The matrices are small, and BLAS's threads would cost more than they gain.
    with threadpool_limits(1):
        fit, search = find_planets(problem)
    for caution in cautions(fit.problem, search):
        notes.warn(caution)
    return fit, replace(search, warnings=tuple(notes))


def _with_omega_in_one_turn(fit: LocalFit) -> LocalFit:
    """Bring omega within 0 to 360 degrees, unless a prior says in which turn it lies."""
    is_free = [planet.omega is None and bool(planet.eccentric) for planet in fit.problem.planets]
    omega = np.where(is_free, fit.values["omega"] % 360, fit.values["omega"])
    return replace(fit, values=fit.values | {"omega": omega})


def _unweighted(problem: Problem) -> Problem:
    """Give every epoch one negligible error and one shared jitter, which then is the residuals' rms."""
    if problem.spec.gp or problem.spec.jitter or problem.spec.likelihood == "student":
        raise InputError(
            "An unweighted fit cannot have a Gaussian process, a Student-t or priors on the jitter."
        )
    data = problem.data
    data = replace(data, error=np.full(len(data), 1e-3 * np.median(data.error)), instrument="all")
    return replace(problem, data=data, instruments=["all"], instrument=np.zeros(len(data), int))
