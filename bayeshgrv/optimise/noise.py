"""The noise parameters that maximise the likelihood of some residuals."""

from collections.abc import Collection

import numpy as np
from scipy import linalg, optimize

from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem, prior_residuals, with_free
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.model.noise.semiseparable.inputs import by_parameter
from bayeshgrv.model.noise.total import Noise
from bayeshgrv.model.parameters import NOISE_ROLES, PARAMETERS, Parameter, Role, names_with, support
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.values import Values

ROTATION_REACH = 1.5
"""Least squares keeps the rotation within this factor of a guess, about halfway to double or half."""
# Every noise parameter is kept within this range, in its own unit, so that the likelihood stays finite.
_RANGE = (1e-6, 1e7)
# The cost where the covariance is singular: the optimiser needs a finite number to back off.
_IMPOSSIBLE = 1e30
_MOST_STEPS, _ROUGH_STEPS = 200, 30


class NoiseFit:
    """The free noise parameters that are not `held`, for fixed residuals. Indicators count in the cost.

    The coordinate of a positive one is log(value^2 + floor^2). For a jitter or an amplitude the floor is the
    typical error, so that zero is an ordinary point; for the others it is 0.
    """

    def __init__(self, problem: Problem, values: Values, residual: Array, held: Collection[str] = ()) -> None:
        self.problem, self.values, self.residual = problem, values, residual
        self._names = names_with(*NOISE_ROLES)
        self.free = [
            FreeParameter(name, entry, prior or problem.default_prior(name, entry, values))
            for name, priors in problem.priors.items()
            for entry, prior in enumerate(priors)
            if name in self._names and name not in held and not is_fixed(prior)
        ]
        self.floor = np.array([_floor(parameter, problem) for parameter in self.free])
        self._unit = np.array([_signed_step(PARAMETERS[parameter.name]) for parameter in self.free])
        self._signed = np.isfinite(self._unit)
        ranges = np.reshape([_range(parameter, problem) for parameter in self.free], (-1, 2))
        self.bounds = self._encode(ranges.T).T
        present = np.array([values[p.name][p.entry] for p in self.free])
        self.start = self._encode(np.clip(present, *ranges.T))

    def decode(self, point: Array) -> Values:
        """Return the noise parameters at a point, or at each row of several."""
        of_noise = {name: column for name, column in self.values.items() if name in self._names}
        return with_free(of_noise, self.free, self._natural(point))

    def cost(self, point: Array) -> float:
        """Return minus the log of the likelihood times the bell-shaped priors."""
        if self.problem.noise.layout:
            return self.cost_and_gradient(point)[0]
        values = self.values | self.decode(point)
        prior_chi_square = np.sum(prior_residuals(self.free, self._natural(point)) ** 2)
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # A trial may be millions of times the errors.
                likelihood = log_likelihood(self.problem.noise, values, self.residual)
        except linalg.LinAlgError:
            return _IMPOSSIBLE
        cost = float(prior_chi_square / 2 - likelihood)
        return cost if cost < _IMPOSSIBLE else _IMPOSSIBLE

    def cost_and_gradient(self, point: Array) -> tuple[float, Array]:
        """The same with its gradient, under a semiseparable Gaussian process."""
        from bayeshgrv.model.noise.semiseparable.covariance import log_likelihood_and_gradient

        noise, layout = self.problem.noise, self.problem.noise.layout
        values = self.values | self.decode(point)
        assert layout is not None
        inputs = noise.inputs(values, self.residual, noise.variance(values))
        likelihood, by_input = log_likelihood_and_gradient(layout.rows, inputs)
        if not np.isfinite(likelihood):
            return _IMPOSSIBLE, np.zeros(point.size)
        by_name = by_parameter(layout, values, inputs, by_input)
        by_variance = by_input.variance[layout.velocity_rows]

        def derivative(name: str, entry: int) -> float:
            if name in by_name:
                return by_name[name][entry]
            return float(by_variance @ _variance_slope(noise, values, name, entry))

        by_natural = np.array([derivative(name, entry) for name, entry, _ in self.free])
        natural = self._natural(point)
        step = 1e-6 * np.where(self._signed, self._unit, natural)
        sigmas = prior_residuals(self.free, natural)
        by_natural -= sigmas * (prior_residuals(self.free, natural + step) - sigmas) / step
        positive = np.where(self._signed, 1.0, natural)
        slope = np.where(self._signed, self._unit, (positive**2 + self.floor**2) / (2 * positive))
        return float(sigmas @ sigmas / 2 - likelihood), -by_natural * slope

    def best(self, *, roughly: bool = False) -> tuple[Values, float]:
        """Return all values with the best noise parameters, and the cost there."""
        point = self.start
        if point.size and self.problem.noise.layout:
            point = self._along_gradient(_ROUGH_STEPS if roughly else _MOST_STEPS)
        elif point.size:
            options = {"ftol": 1e-8, "eps": 1e-6, "maxiter": 60}
            point = optimize.minimize(
                self.cost, point, method="L-BFGS-B", bounds=self.bounds, options=options
            ).x
        return self.values | self.decode(point), self.cost(point)

    def scatter(self, deviates: Array) -> Array:
        """Turn (draws, free) unit normals into points about the start, by the curvature of the cost.

        No direction gets a standard deviation above 1. Without a gradient, each coordinate is taken alone.
        """
        step = 0.05
        inside_bounds = np.clip(self.start, self.bounds[:, 0] + step, self.bounds[:, 1] - step)
        curvature = np.zeros((self.start.size, self.start.size))
        for index, axis in enumerate(np.eye(self.start.size)):
            centre = np.where(axis > 0, inside_bounds, self.start)
            above, below = centre + step * axis, centre - step * axis
            if self.problem.noise.layout:
                above, below = centre + step / 50 * axis, centre - step / 50 * axis
                change = self.cost_and_gradient(above)[1] - self.cost_and_gradient(below)[1]
                curvature[index] = change / (above - below)[index]
            else:
                curvature[index, index] = (
                    self.cost(above) - 2 * self.cost(centre) + self.cost(below)
                ) / step**2
        precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        return self.start + deviates @ (axes / np.sqrt(np.maximum(precisions, 1.0)) @ axes.T)

    def _along_gradient(self, steps: int) -> Array:
        """The optimiser needs many times fewer steps if all its axes are about equally steep."""
        width = np.array([_rough_width(parameter, self.problem, self.values) for parameter in self.free])

        def cost_and_gradient(scaled: Array) -> tuple[float, Array]:
            cost, gradient = self.cost_and_gradient(self.start + width * scaled)
            return cost, gradient * width

        bounds = (self.bounds - self.start[:, None]) / width[:, None]
        # In sigmas, as nearly as the widths are right.
        options = {"gtol": 0.01, "ftol": 1e-9, "maxiter": steps, "maxcor": 40}
        at_start = np.zeros(width.size)
        best = optimize.minimize(
            cost_and_gradient, at_start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return self.start + width * best.x

    def _encode(self, natural: Array) -> Array:
        positive = np.where(self._signed, 1.0, natural)
        return np.where(self._signed, natural / self._unit, np.log(positive**2 + self.floor**2))

    def _natural(self, point: Array) -> Array:
        point = np.clip(point, *self.bounds.T)
        squares = np.exp(np.where(self._signed, 0.0, point)) - self.floor**2
        return np.where(self._signed, point * self._unit, np.sqrt(np.maximum(squares, _RANGE[0] ** 2)))


def _variance_slope(noise: Noise, values: Values, name: str, entry: int) -> Array:
    """Return the white variance's derivative by central differences, which are exact for an amplitude."""
    step = 1e-4 * max(abs(values[name][entry]), 0.01) * (np.arange(values[name].size) == entry)
    above, below = (noise.scatter(values | {name: values[name] + sign * step}) for sign in (1, -1))
    return (above - below) / (2 * step[entry])


def _signed_step(parameter: Parameter) -> float:
    """Return a step that changes the model by about its whole size; NaN for a positive parameter."""
    return np.nan if parameter.role is not Role.SIGNED else 60.0 if parameter.unit == "deg" else 1.0


def _floor(parameter: FreeParameter, problem: Problem) -> float:
    """With indicators, the sign of the activity's amplitude matters, so its square is no coordinate."""
    is_linear = problem.noise.indicators and parameter.name.startswith("gp_amplitude")
    has_floor = PARAMETERS[parameter.name].role is Role.AMPLITUDE and not is_linear
    return problem.noise_floor(parameter.name) if has_floor else 0.0


def _rough_width(parameter: FreeParameter, problem: Problem, values: Values) -> float:
    """Return the order of magnitude of a coordinate's error. It sets the optimiser's pace, not its result."""
    name, per_epoch = parameter.name, len(problem.data) ** -0.5
    period, decay = values["gp_period"][0], values["gp_decay"][0]
    if name == "gp_period":
        return float(min(period / min(decay, problem.baseline), 1.0) * per_epoch / 2)
    if name in ("gp_drift", "indicator_drift"):
        return 1.5  # A trend is a handful of numbers, however many the epochs.
    if PARAMETERS[name].role is Role.SIGNED:
        return per_epoch / 3
    if name in ("gp_amplitude", "gp_amplitudes", "gp_smoothness"):
        return 2 * per_epoch
    return 3 * per_epoch if name.endswith("jitter") else 5 * per_epoch


def _range(parameter: FreeParameter, problem: Problem) -> tuple[float, float]:
    if parameter.name == "gp_period" and (guess := problem.rotation_guess):
        return guess / ROTATION_REACH, guess * ROTATION_REACH
    if PARAMETERS[parameter.name].role is Role.SIGNED:
        return support(parameter.prior, parameter.name)
    low, high = np.clip(support(parameter.prior, parameter.name), *_RANGE)
    return low, high
