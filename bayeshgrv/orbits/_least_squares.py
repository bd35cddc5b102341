"""The best fit near a starting point, by turns over the mean model and the noise."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._activity.inputs import GP_SHAPE
from bayeshgrv.orbits._activity.starts import indicator_starts
from bayeshgrv.orbits._kepler import MAX_ECCENTRICITY
from bayeshgrv.orbits._noise import NOISE_TERMS, NoiseFit
from bayeshgrv.orbits._priors import bulk, is_fixed, prior_residual, support
from bayeshgrv.orbits._problem import FreeParameter, Problem, Values
from bayeshgrv.orbits._spec import ELEMENTS
from bayeshgrv.orbits._whitener import Whitener, whitener

# The turns end when one gains less than this in log probability, which is a shift of about 0.1 sigma.
_SETTLED = 0.01
# The most turns, and the most steps of the mean model in each.
_FULL_EFFORT, _ROUGH_EFFORT = (8, 60), (2, 6)
# The step of the priors' central differences, in `MeanFit`'s units: near the cube root of the rounding error.
_STEP = 1e-5
# In baselines. A longer period is a trend, and K would grow without end.
_LONGEST_PERIOD = 4.0
# In baselines: a lifetime over which active regions hardly change.
_LASTING = 3.0
# The indicators' shares hold for another rotation period if it differs by less than this share.
_SAME_ROTATION = 0.15


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A maximum of the likelihood. `score` is its log plus the log of the bell-shaped priors."""

    problem: Problem
    values: Values
    score: float

    @property
    def residual(self) -> Array:
        """The velocities less the mean model, in m/s."""
        return self.problem.data.rv - self.problem.mean(self.values)

    @property
    def whitener(self) -> Whitener:
        """The fit's noise."""
        return whitener(self.problem, self.values, self.residual)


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
        for name, priors in problem.priors().items():
            for entry, prior in enumerate(priors):
                parameter = FreeParameter(name, entry, prior)
                low, high = self._range(parameter)
                self.values[name][entry] = np.clip(self.values[name][entry], low, high)
                if name not in NOISE_TERMS and not is_fixed(prior):
                    self.free.append(parameter)
                    ranges.append((low, high))
        self.origin = np.array([self.values[p.name][p.entry] for p in self.free])
        self.unit = np.array([self._unit(parameter) for parameter in self.free])
        self.bounds = (np.reshape(ranges, (-1, 2)).T - self.origin) / self.unit

    def decode(self, point: Array) -> Values:
        """Return all values at a point, or at each row of several."""
        values = {name: np.tile(column, (*point.shape[:-1], 1)) for name, column in self.values.items()}
        for axis, (name, entry, _) in enumerate(self.free):
            values[name][..., entry] = self.origin[axis] + self.unit[axis] * point[..., axis]
        return values

    def prior_residuals(self, point: Array) -> Array:
        """Return (free,): how many sigmas each parameter lies from the centre of its prior."""
        natural = self.origin + self.unit * point
        return np.array([prior_residual(p.prior, value) for p, value in zip(self.free, natural, strict=True)])

    def derivatives(self, point: Array) -> Array:
        """Return (epochs, free): the change of the mean with each coordinate, in m/s."""
        problem, values = self.problem, self.decode(point)
        of_planets = [problem.planet_derivatives(values, index) for index in range(len(problem.planets))]
        derivatives = np.empty((len(problem.data), point.size))
        for axis, (name, entry, _) in enumerate(self.free):
            derivatives[:, axis] = (
                of_planets[entry][name] if name in ELEMENTS else problem.linear_term(name, entry)
            )
        return derivatives * self.unit

    def jacobian(self, point: Array, whiten: Whitener) -> Array:
        """Return (rows, free): the derivatives of the whitened model, and then those of the priors."""
        prior_slopes = (self.prior_residuals(point + _STEP) - self.prior_residuals(point - _STEP)) / (
            2 * _STEP
        )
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
        return _with_positive_eccentricity(self.decode(point)), float(
            np.sum(self.prior_residuals(point) ** 2)
        )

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
        problem, typical_error = self.problem, float(np.median(self.problem.data.error))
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
        if name == "coefficient" and problem.regressors:
            return typical_error / problem.regressors.spread[entry]
        power_of_time = {"slope": 1, "curvature": 2}.get(name, 0)
        return typical_error / problem.baseline**power_of_time


def _with_positive_eccentricity(values: Values) -> Values:
    """An orbit with a negative eccentricity is the same as one with omega turned round."""
    turned = values["eccentricity"] < 0
    return values | {
        "eccentricity": np.abs(values["eccentricity"]),
        "omega": values["omega"] + 180.0 * turned,
    }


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
        if abs(fit.score - previous.score) < _SETTLED:
            break
    return fit


def without_planets(problem: Problem, rotation: float = 1.0) -> LocalFit:
    """Fit the offsets, trend, regressors and noise alone; `rotation` starts a Gaussian process."""
    problem, data = problem.with_planets([]), problem.data
    offsets = np.array([np.median(data.rv[problem.group == index]) for index in range(len(problem.groups))])
    values = _first_guesses(problem, data.rv - offsets[problem.group], rotation) | {"offset": offsets}
    return _with_shares_anew(problem, values, rotation) if problem.indicators else refine(problem, values)


def with_fresh_noise(fit: LocalFit, rotation: float) -> LocalFit:
    """Fit again, with the noise started afresh at a rotation period."""
    problem, guesses = fit.problem, _first_guesses(fit.problem, fit.residual, rotation)
    values = fit.values | {name: guesses[name] for name in NOISE_TERMS if name in guesses}
    if not problem.indicators:
        return refine(problem, values)
    if abs(rotation / fit.values["gp_period"][0] - 1) > _SAME_ROTATION:
        return _with_shares_anew(problem, values, rotation)
    return _with_either_lifetime(fit, rotation)


def _with_shares_anew(problem: Problem, values: Values, rotation: float) -> LocalFit:
    assert problem.indicators is not None
    starts = indicator_starts(problem.days, problem.indicators)
    return _with_either_lifetime(_best_start(problem, [values | start for start in starts]), rotation)


def _with_either_lifetime(fit: LocalFit, rotation: float) -> LocalFit:
    """Spots that outlast the data make a narrow maximum, which is not reached from short-lived ones."""
    problem, guesses = fit.problem, _first_guesses(fit.problem, fit.residual, rotation)
    fresh = fit.values | {name: guesses[name] for name in GP_SHAPE}
    lasting = fresh | {"gp_decay": np.array([_LASTING * problem.baseline])}
    return refine(problem, _best_start(problem, [fit.values, fresh, lasting]).values)


def _best_start(problem: Problem, starts: list[Values]) -> LocalFit:
    return max((refine(problem, start, roughly=True) for start in starts), key=lambda fit: fit.score)


def _first_guesses(problem: Problem, residual: Array, rotation: float) -> Values:
    spread = max(float(np.std(residual)), float(np.median(problem.data.error)))
    # The scatter starts in the Gaussian process if there is one, and the shapes at their default priors.
    starts = {
        "jitter": spread / 4 if problem.spec.gp else spread,
        "nightly_jitter": spread / 4 if problem.spec.gp else spread / 2,
        "nu": 8.0,
        "gp_amplitude": spread,
        "gp_amplitudes": spread,
        "gp_untraced": spread / 8,
        "gp_drift": spread,
        "gp_period": rotation,
        "gp_decay": 2 * rotation,
        "gp_smoothness": 0.5,
    }
    return {
        name: np.array([bulk(prior, name).middle if prior else starts.get(name, 0.0) for prior in priors])
        for name, priors in problem.priors().items()
    }
