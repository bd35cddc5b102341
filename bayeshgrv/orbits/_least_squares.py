"""The best fit near a starting point, by turns over the mean model and the noise."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._kepler import MAX_ECCENTRICITY
from bayeshgrv.orbits._noise import NOISE_TERMS, NoiseFit, Whitener, whitener
from bayeshgrv.orbits._priors import bulk, is_fixed, pull, support
from bayeshgrv.orbits._problem import Problem, Values
from bayeshgrv.orbits._spec import ELEMENTS

_ROUNDS, _STEP = 8, 1e-5
# In baselines. A longer period is a trend, and K would grow without end.
_LONGEST = 4.0


@dataclass(frozen=True, eq=False)
class State:
    """A fit. `score` is its log likelihood plus the log of the bell-shaped priors."""

    problem: Problem
    values: Values
    score: float

    @property
    def residual(self) -> Array:
        """The velocities less the mean model."""
        return self.problem.data.rv - self.problem.mean(self.values)

    @property
    def whitener(self) -> Whitener:
        """The fit's noise."""
        return whitener(self.problem, self.values, self.residual)


class MeanFit:
    """The free parameters of the mean model, in units in which a step of 1 changes the curve wholly."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem, self.free = problem, []
        self.values = {name: np.array(column, dtype=float) for name, column in values.items()}
        bounds = []
        for name, priors in problem.priors().items():
            for index, prior in enumerate(priors):
                low, high = support(prior, name)
                if name == "eccentricity" and prior is None and problem.planets[index].omega is None:
                    low = -MAX_ECCENTRICITY
                if name == "period" and prior is None:
                    now = self.values[name][index]
                    low, high = now / 2, max(_LONGEST * problem.baseline, now * 1.01)
                self.values[name][index] = np.clip(self.values[name][index], low, high)
                if name not in NOISE_TERMS and not is_fixed(prior):
                    self.free.append((name, index, prior))
                    bounds.append((low, high))
        self.origin = np.array([self.values[name][index] for name, index, _ in self.free])
        self.unit = np.array([self._unit(name, index) for name, index, _ in self.free])
        self.bounds = (np.reshape(bounds, (-1, 2)).T - self.origin) / self.unit

    def decode(self, point: Array) -> Values:
        """Return all values at a point, or at each row of several."""
        values = {name: np.tile(column, (*point.shape[:-1], 1)) for name, column in self.values.items()}
        for place, (name, index, _) in enumerate(self.free):
            values[name][..., index] = self.origin[place] + self.unit[place] * point[..., place]
        return values

    def pulls(self, point: Array) -> Array:
        """Return the priors' residuals."""
        natural = self.origin + self.unit * point
        return np.array([pull(prior, value) for (_, _, prior), value in zip(self.free, natural, strict=True)])

    def derivatives(self, point: Array) -> Array:
        """Return (epochs, parameters): the change of the mean with each coordinate."""
        problem, result = self.problem, np.empty((len(self.problem.data), point.size))
        stepped = self.decode(point + _STEP * np.stack([np.eye(point.size), -np.eye(point.size)], axis=1))
        for place, (name, index, _) in enumerate(self.free):
            both = {key: column[place] for key, column in stepped.items()}
            if name in ELEMENTS:
                change = problem.planet(both, index)
            else:
                change = problem.baseline_terms(both) + problem.trend(both)
            result[:, place] = (change[0] - change[1]) / (2 * _STEP)
        return result

    def jacobian(self, point: Array, white: Whitener) -> Array:
        """Return the derivatives of the whitened model, with those of the priors below."""
        priors = (self.pulls(point + _STEP) - self.pulls(point - _STEP)) / (2 * _STEP)
        return np.vstack([white(self.derivatives(point)), np.diag(priors)])

    def best(self, white: Whitener) -> tuple[Values, float]:
        """Return the values of least squares, and the priors' sum of squares there."""

        def residuals(point: Array) -> Array:
            return np.r_[
                white(self.problem.mean(self.decode(point)) - self.problem.data.rv), self.pulls(point)
            ]

        point = np.zeros(len(self.free))
        if point.size:
            # A start of exactly zero would make the solver's first trust region tiny.
            start = np.clip(point + 1e-4, *self.bounds)
            options = {"bounds": self.bounds, "x_scale": "jac", "ftol": 1e-9, "max_nfev": 60}
            point = optimize.least_squares(residuals, start, lambda x: self.jacobian(x, white), **options).x
        return _canonical(self.decode(point)), float(np.sum(self.pulls(point) ** 2))

    def _unit(self, name: str, index: int) -> float:
        problem, size = self.problem, float(np.median(self.problem.data.error))
        if name in ELEMENTS:
            period, t_conj = self.values["period"][index], self.values["t_conj"][index]
            reach = max(problem.baseline + abs(t_conj - problem.reference), period)
            return {"period": period**2 / reach, "t_conj": period, "eccentricity": 1.0, "omega": 60.0}.get(
                name, size
            )
        if name == "coefficient" and problem.regressors:
            return size / problem.regressors.spread[index]
        return size / problem.baseline ** {"slope": 1, "curvature": 2}.get(name, 0)


def _canonical(values: Values) -> Values:
    turned = values["eccentricity"] < 0
    return values | {
        "eccentricity": np.abs(values["eccentricity"]),
        "omega": values["omega"] + 180.0 * turned,
    }


def refine(problem: Problem, values: Values) -> State:
    """Climb from `values` to the nearest maximum of the likelihood."""
    free = len(MeanFit(problem, values).free)
    if len(problem.data) <= free:
        raise InputError(
            f"Too few epochs: {len(problem.data)} cannot determine {free} parameters and the noise. "
            "Fit fewer planets or offsets, or fix some parameters."
        )
    state = State(problem, values, -np.inf)
    for _ in range(_ROUNDS):
        values, pulls = MeanFit(problem, state.values).best(state.whitener)
        values, cost = NoiseFit(problem, values, problem.data.rv - problem.mean(values)).best()
        before, state = state.score, State(problem, values, -cost - pulls / 2)
        if abs(state.score - before) < 0.01:
            break
    return state


def without_planets(problem: Problem, rotation: float = 1.0) -> State:
    """Fit the offsets, trend, regressors and noise alone; `rotation` starts a Gaussian process."""
    problem, data = problem.with_planets([]), problem.data
    offsets = np.array([np.median(data.rv[problem.group == index]) for index in range(len(problem.groups))])
    spread = max(float(np.std(data.rv - offsets[problem.group])), float(np.median(data.error)))
    starts = {"jitter": spread / (4 if problem.spec.gp else 1), "nu": 8.0, "gp_amplitude": spread}
    starts |= {"gp_period": rotation, "gp_decay": 2 * rotation, "gp_smoothness": 0.5}
    values = {
        name: np.array([starts.get(name, 0.0) if prior is None else bulk(prior, name)[1] for prior in priors])
        for name, priors in problem.priors().items()
    }
    return refine(problem, values | {"offset": offsets})
