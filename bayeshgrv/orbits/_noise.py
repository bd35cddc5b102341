"""The likelihood of the residuals, and the noise parameters that maximise it."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._priors import Prior, is_fixed, pull, support
from bayeshgrv.orbits._problem import Problem, Values, activity

NOISE_TERMS = ("jitter", "nu", "gp_amplitude", "gp_period", "gp_decay", "gp_smoothness")


@dataclass(frozen=True, eq=False)
class Whitener:
    """Makes residuals independent with unit variance. `root` is their sigmas, or a Cholesky factor."""

    root: Array

    def __call__(self, columns: Array) -> Array:
        if self.root.ndim == 2:
            return linalg.solve_triangular(self.root, columns, lower=True, check_finite=False)
        return (columns.T / self.root).T

    @property
    def weight(self) -> Array:
        """The inverse variance of each epoch, given the earlier ones."""
        return (np.diag(self.root) if self.root.ndim == 2 else self.root) ** -2.0


def whitener(problem: Problem, values: Values, residual: Array | None = None) -> Whitener:
    """Return the whitener; with a Student-t likelihood, `residual` sets how far each outlier counts."""
    variance = problem.variance(values)
    if problem.spec.gp:
        since = problem.data.time - problem.reference
        covariance = activity(values, since, since)
        covariance[np.diag_indices(since.size)] += variance
        return Whitener(linalg.cholesky(covariance, lower=True, check_finite=False))
    if "nu" in values and residual is not None:
        variance = (values["nu"] * variance + residual**2) / (values["nu"] + 1)
    return Whitener(np.sqrt(variance))


def log_density(residual: Array, variance: Array, nu: Array | None = None) -> Array:
    """Return the normal log density of each residual, or Student's with `nu` degrees of freedom."""
    if nu is None:
        return -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * nu * variance)
    return constant - (nu + 1) / 2 * np.log1p(residual**2 / (nu * variance))


def log_likelihood(problem: Problem, values: Values, residual: Array) -> float:
    """Return the log likelihood of all epochs together."""
    white = whitener(problem, values)
    sigma = white.weight**-0.5
    return float(log_density(white(residual) * sigma, sigma**2, values.get("nu")).sum())


def activity_curve(problem: Problem, values: Values, residual: Array, time: Array) -> Array:
    """Return the Gaussian process's mean at some times, given the residuals; zero if the model has none."""
    if not problem.spec.gp:
        return np.zeros(time.shape)
    pull = linalg.cho_solve((whitener(problem, values).root, True), residual)
    return activity(values, time - problem.reference, problem.data.time - problem.reference) @ pull


def default_noise_prior(name: str, rotation: float) -> Prior | None:
    """Return the prior of a noise parameter that the data alone seldom pin down."""
    return {
        "nu": Prior("lognormal", 8.0, 0.8),
        "gp_period": Prior("lognormal", rotation, 0.15),
        "gp_decay": Prior("lognormal", 2 * rotation, 0.7),
        "gp_smoothness": Prior("lognormal", 0.5, 0.4),
    }.get(name)


class NoiseFit:
    """The free noise parameters as log(value^2 + floor^2), in which zero jitter is an ordinary point."""

    def __init__(self, problem: Problem, values: Values, residual: Array) -> None:
        self.problem, self.values, self.residual = problem, values, residual
        guess = problem.spec.gp.period if problem.spec.gp else None
        rotation = guess if isinstance(guess, float) else float(values.get("gp_period", [1.0])[0])
        self.free = [
            (name, index, prior or default_noise_prior(name, rotation))
            for name, priors in problem.priors().items()
            for index, prior in enumerate(priors)
            if name in NOISE_TERMS and not is_fixed(prior)
        ]
        typical = np.median(problem.data.error)
        self.floor = np.array([typical * (name in ("jitter", "gp_amplitude")) for name, _, _ in self.free])
        ends = np.clip([support(prior, name) for name, _, prior in self.free], 1e-6, 1e7).reshape(-1, 2)
        self.bounds = np.log(ends**2 + self.floor[:, None] ** 2)
        now = np.array([values[name][index] for name, index, _ in self.free])
        self.start = np.clip(np.log(now**2 + self.floor**2), *self.bounds.T)

    def decode(self, point: Array) -> Values:
        """Return the noise parameters at a point, or at each row of several."""
        natural = np.sqrt(np.maximum(np.exp(np.clip(point, *self.bounds.T)) - self.floor**2, 0))
        values = {n: np.tile(v, (*point.shape[:-1], 1)) for n, v in self.values.items() if n in NOISE_TERMS}
        for place, (name, index, _) in enumerate(self.free):
            values[name][..., index] = natural[..., place]
        return values

    def cost(self, point: Array) -> float:
        """Return minus the log of the likelihood times the bell-shaped priors."""
        values = self.values | self.decode(point)
        pulls = sum(pull(prior, values[name][index]) ** 2 for name, index, prior in self.free)
        try:
            return pulls / 2 - log_likelihood(self.problem, values, self.residual)
        except linalg.LinAlgError:
            return 1e30

    def best(self) -> tuple[Values, float]:
        """Return all values with the best noise parameters, and the cost there."""
        point = self.start
        if point.size:
            options = {"ftol": 1e-8, "eps": 1e-6, "maxiter": 60}
            point = optimize.minimize(
                self.cost, point, method="L-BFGS-B", bounds=self.bounds, options=options
            ).x
        return self.values | self.decode(point), self.cost(point)

    def spread(self) -> Array:
        """Return the standard deviation of each coordinate, from the curvature of the cost."""
        step, result = 0.05, []
        for axis in np.eye(self.start.size):
            centre = np.where(
                axis > 0, np.clip(self.start, self.bounds[:, 0] + step, self.bounds[:, 1] - step), self.start
            )
            curvature = (
                self.cost(centre + step * axis) - 2 * self.cost(centre) + self.cost(centre - step * axis)
            )
            result.append(step / np.sqrt(max(curvature, step**2)))
        return np.array(result)
