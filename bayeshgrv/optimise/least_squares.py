"""The best fit near a starting point, by turns over the mean model and the noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.model.kepler import ELEMENTS, MAX_ECCENTRICITY
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem, prior_residuals, with_free
from bayeshgrv.model.likelihood.whitening import Whitener, whitener
from bayeshgrv.model.parameters import NOISE_ROLES, PARAMETERS, support
from bayeshgrv.model.priors.prior import Prior, is_fixed
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.noise import NoiseFit

# The turns end when one raises the log probability by less than this, which is a shift of about 0.1 sigma.
_CONVERGED = 0.01
# The most turns, and the most steps of the mean model in each.
_FULL_EFFORT, _ROUGH_EFFORT = (8, 60), (2, 6)
# A final fit that still climbs after so many times that effort is lost on a ridge.
_MOST_RESTARTS = 3
# The step of the priors' central differences, in `MeanFit`'s units: near the cube root of the rounding error.
_STEP = 1e-5
# In baselines. A longer period is a trend, and K would grow without end.
_LONGEST_PERIOD = 4.0


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A maximum of the likelihood. `score` is its log plus the log of the bell-shaped priors."""

    problem: Problem
    values: Values
    score: float
    converged: bool = True

    @property
    def residual(self) -> Array:
        """The velocities minus the mean model, in m/s."""
        return self.problem.data.rv - self.problem.mean(self.values)

    @property
    def whitener(self) -> Whitener:
        """The fit's noise."""
        return whitener(self.problem.noise, self.values, self.residual)


class MeanFit:
    """The free parameters of the mean model, as a point whose origin is at the given values.

    Attributes:
        values: All parameters, moved inside their bounds.
        free: The parameter on each axis of a point.
        origin: (free,): their values, each in its own unit.
        unit: (free,): how much of each is one step, which changes the curve by about its whole size.
        bounds: (2, free): the least and the greatest point.
    """

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem = problem
        self.values = {name: np.array(column, dtype=float) for name, column in values.items()}
        self.free: list[FreeParameter] = []
        ranges = []
        for name, priors in problem.priors.items():
            for entry, prior in enumerate(priors):
                parameter = FreeParameter(name, entry, prior)
                low, high = self._range(parameter)
                self.values[name][entry] = np.clip(self.values[name][entry], low, high)
                if PARAMETERS[name].role not in NOISE_ROLES and not is_fixed(prior):
                    self.free.append(parameter)
                    ranges.append((low, high))
        self.origin = np.array([self.values[p.name][p.entry] for p in self.free])
        self.unit = np.array([self._unit(parameter) for parameter in self.free])
        self.bounds = (np.reshape(ranges, (-1, 2)).T - self.origin) / self.unit

    def decode(self, point: Array) -> Values:
        """Return all values at a point, or at each row of several."""
        return with_free(self.values, self.free, self.origin + self.unit * point)

    def prior_residuals(self, point: Array) -> Array:
        """Return (free,): how many sigmas each parameter lies from the centre of its prior."""
        return prior_residuals(self.free, self.origin + self.unit * point)

    def derivatives(self, point: Array) -> Array:
        """Return (epochs, free): the change of the mean with each coordinate, in m/s."""
        problem, values = self.problem, self.decode(point)
        of_planets = [problem.mean.derivatives(values, index) for index in range(len(problem.planets))]
        derivatives = np.empty((len(problem.data), point.size))
        for axis, (name, entry, _) in enumerate(self.free):
            orbit = problem.mean.double_lined if name == "k2" else entry if name in ELEMENTS else None
            derivatives[:, axis] = (
                problem.linear_column(name, entry) if orbit is None else of_planets[orbit][name]
            )
        return derivatives * self.unit

    def jacobian(self, point: Array, whiten: Whitener) -> Array:
        """Return (rows, free): the derivatives of the whitened model, and then those of the priors."""
        above, below = self.prior_residuals(point + _STEP), self.prior_residuals(point - _STEP)
        prior_slopes = (above - below) / (2 * _STEP)
        return np.vstack([whiten(self.derivatives(point)), np.diag(prior_slopes)])

    def best(self, whiten: Whitener, steps: int) -> tuple[Values, float]:
        """Return the values of least squares, and the priors' sum of squares there."""

        def residuals(point: Array) -> Array:
            misfit = self.problem.mean(self.decode(point)) + whiten.expected - self.problem.data.rv
            return np.r_[whiten(misfit), self.prior_residuals(point)]

        point = np.zeros(len(self.free))
        if point.size:
            # A start of exactly zero would make the solver's first trust region tiny.
            start = np.clip(point + 1e-4, *self.bounds)
            options = {"bounds": self.bounds, "x_scale": "jac", "ftol": 1e-9, "max_nfev": steps}
            point = optimize.least_squares(residuals, start, lambda x: self.jacobian(x, whiten), **options).x
        prior_chi_square = float(np.sum(self.prior_residuals(point) ** 2))
        return _with_positive_eccentricity(self.decode(point)), prior_chi_square

    def _range(self, parameter: FreeParameter) -> tuple[float, float]:
        name, entry, prior = parameter
        low, high = support(prior, name)
        if name == "eccentricity" and prior is None and self.problem.planets[entry].omega is None:
            # At e = 0 omega has no effect, and a bound there would trap the fit.
            return -MAX_ECCENTRICITY, high
        if name == "period" and prior is None:
            period = self.values[name][entry]
            return period / 2, max(_LONGEST_PERIOD * self.problem.baseline, period * 1.01)
        return low, high

    def _unit(self, parameter: FreeParameter) -> float:
        """An orbit's angles step by about a radian or a turn, and a linear term by the typical error."""
        name, entry, _ = parameter
        problem, typical_error = self.problem, self.problem.typical_error
        if name in ELEMENTS:
            period, t_conj = self.values["period"][entry], self.values["t_conj"][entry]
            lever_arm = max(problem.baseline + abs(t_conj - problem.reference), period)
            return {
                "period": period**2 / lever_arm,
                "k": typical_error,
                "eccentricity": 1.0,
                "omega": 60.0,
                "t_conj": period,
            }[name]
        return typical_error / problem.reach_of(name, entry)


def _with_positive_eccentricity(values: Values) -> Values:
    """An orbit with a negative eccentricity is the same as one with omega turned round."""
    turned = values["eccentricity"] < 0
    omega = values["omega"] + 180.0 * turned
    return values | {"eccentricity": np.abs(values["eccentricity"]), "omega": omega}


def refine(problem: Problem, values: Values, *, roughly: bool = False) -> LocalFit:
    """Climb from `values` to the nearest maximum of the likelihood, or `roughly` only most of the way."""
    turns, steps = _ROUGH_EFFORT if roughly else _FULL_EFFORT
    unknowns = len(MeanFit(problem, values).free)
    if len(problem.data) <= unknowns:
        raise InputError(
            f"Too few epochs: {len(problem.data)} cannot determine {unknowns} parameters and the noise. "
            "Fit fewer planets or offsets, or fix some parameters."
        )
    fit = LocalFit(problem, values, score=-np.inf)
    for _ in range(turns):
        values, prior_chi_square = MeanFit(problem, fit.values).best(fit.whitener, steps)
        residual = problem.data.rv - problem.mean(values)
        values, noise_cost = NoiseFit(problem, values, residual).best(roughly=roughly)
        previous, fit = fit, LocalFit(problem, values, score=-noise_cost - prior_chi_square / 2)
        if abs(fit.score - previous.score) < _CONVERGED:
            return fit
    return replace(fit, converged=False)


def converged(fit: LocalFit) -> LocalFit:
    """Go on with a fit that ran out of turns, as a final one must."""
    for _ in range(_MOST_RESTARTS):
        fit = fit if fit.converged else refine(fit.problem, fit.values)
    return fit


def priors_in_use(problem: Problem, values: Values) -> dict[str, list[Prior | None]]:
    """Return the stated priors, and the defaults that least squares gives the noise."""
    priors = {name: list(entries) for name, entries in problem.priors.items()}
    for name, entry, prior in NoiseFit(problem, values, residual=np.empty(0)).free:
        priors[name][entry] = prior
    return priors
