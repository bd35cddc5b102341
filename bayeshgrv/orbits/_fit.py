"""The least-squares orbit, which is a result of its own and the sampler's starting point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._cautions import caution
from bayeshgrv.orbits._least_squares import MeanFit, State
from bayeshgrv.orbits._noise import NoiseFit, log_likelihood
from bayeshgrv.orbits._problem import Problem, Values, make_problem
from bayeshgrv.orbits._search import Search, find_planets
from bayeshgrv.orbits._solution import Solution, derive, estimates
from bayeshgrv.orbits._spec import ModelSpec
from bayeshgrv.orbits._velocities import Velocities

_DRAWS = 2000
KEPT_DRAWS = 200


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

    @property
    def _best(self) -> Values:
        return dict(self._values)

    def _some(self, count: int) -> Values:
        return {name: column[:count] for name, column in self._draws.items()}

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
    return _searched(make_problem(velocities, spec or ModelSpec(planets="auto"), notes), notes)[1]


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
    state, search = _searched(problem if weighted else _unweighted(problem), notes)
    problem, values = state.problem, state.values
    free = [planet.omega is None and bool(planet.eccentric) for planet in problem.planets]
    values = values | {"omega": np.where(free, values["omega"] % 360, values["omega"])}
    mean, noise = MeanFit(problem, values), NoiseFit(problem, values, state.residual)
    count, unknowns = len(problem.data), len(mean.free) + len(noise.free)
    likelihood = log_likelihood(problem, values, state.residual)
    draws = _draws(state, mean, noise, np.sqrt(count / (count - len(mean.free))))
    rng = np.random.default_rng(0)
    found = estimates(problem, derive(problem, draws, rng), derive(problem, values, None))
    bic = unknowns * np.log(count) - 2 * likelihood
    resolved = replace(problem.spec, planets=problem.planets)
    some = {name: column[:KEPT_DRAWS] for name, column in draws.items()}
    data = velocities.split(*resolved.split) if weighted else problem.data
    return OrbitFit(data, resolved, found, search, likelihood, float(bic), tuple(notes), values, some)


def _searched(problem: Problem, notes: Notes) -> tuple[State, Search]:
    with threadpool_limits(1):
        state, search = find_planets(problem)
    caution(state.problem, search, notes)
    return state, replace(search, warnings=tuple(notes))


def _unweighted(problem: Problem) -> Problem:
    """Give every epoch one negligible error and one shared jitter, which then is the residuals' rms."""
    if problem.spec.gp or problem.spec.jitter or problem.spec.likelihood == "student":
        raise InputError(
            "An unweighted fit cannot have a Gaussian process, a Student-t or priors on the jitter."
        )
    data = problem.data
    data = replace(data, error=np.full(len(data), 1e-3 * np.median(data.error)), instrument="all")
    return replace(problem, data=data, instruments=["all"], instrument=np.zeros(len(data), int))


def _draws(state: State, mean: MeanFit, noise: NoiseFit, inflation: float) -> Values:
    """Return values that scatter with exactly the fit's covariance, to carry it into derived quantities."""
    size = len(mean.free) + len(noise.free)
    rng = np.random.default_rng(0)
    quantiles = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    normal = rng.permuted(np.tile(quantiles, (size, 1)), axis=1).T
    normal = normal @ np.linalg.inv(np.linalg.cholesky(normal.T @ normal / (_DRAWS - 1))).T
    jacobian = mean.jacobian(np.zeros(len(mean.free)), state.whitener) / inflation
    # An angle or a period that the data leave open scatters by a turn, not without end.
    cyclic = np.array([name in ("period", "t_conj", "eccentricity", "omega") for name, _, _ in mean.free])
    factor = np.linalg.qr(np.vstack([jacobian, np.diag(np.where(cyclic, 0.5, 1e-7))]), mode="r")
    points = np.linalg.solve(factor, normal[:, : len(mean.free)].T).T
    values = mean.decode(np.clip(points, *mean.bounds))
    values["eccentricity"] = np.abs(values["eccentricity"])
    return values | noise.decode(noise.start + normal[:, len(mean.free) :] * noise.spread())
