"""The likelihood of the residuals, and the noise parameters that maximise it."""

import numpy as np
from scipy import linalg, optimize, special

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._priors import Prior, is_fixed, prior_residual, support
from bayeshgrv.orbits._problem import FreeParameter, Problem, Values, activity_covariance
from bayeshgrv.orbits._whitener import whitener

NOISE_TERMS = ("jitter", "nightly_jitter", "nu", "gp_amplitude", "gp_period", "gp_decay", "gp_smoothness")
_AMPLITUDES = ("jitter", "nightly_jitter", "gp_amplitude")
# Every noise parameter is kept within this range, in its own unit, so that the likelihood stays finite.
_RANGE = (1e-6, 1e7)


def log_density(residual: Array, variance: Array, nu: Array | None = None) -> Array:
    """Return the normal log density of each residual, or Student's with `nu` degrees of freedom."""
    if nu is None:
        return -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * nu * variance)
    return constant - (nu + 1) / 2 * np.log1p(residual**2 / (nu * variance))


def log_likelihood(problem: Problem, values: Values, residual: Array) -> float:
    """Return the log likelihood of all epochs together."""
    whiten = whitener(problem, values)
    sigma = whiten.weight**-0.5
    innovations = whiten(residual) * sigma  # What the earlier epochs did not predict of each.
    return float(log_density(innovations, sigma**2, values.get("nu")).sum())


def activity_curve(problem: Problem, values: Values, residual: Array, time: Array) -> Array:
    """Return the Gaussian process's mean at some times, given the residuals; zero if the model has none."""
    if not problem.spec.gp:
        return np.zeros(time.shape)
    weighted_residual = linalg.cho_solve((whitener(problem, values).root, True), residual)
    return activity_covariance(values, time - problem.reference, problem.days) @ weighted_residual


def default_noise_prior(name: str, problem: Problem, values: Values) -> Prior | None:
    """Return the prior of a noise parameter that the data alone seldom pin down.

    Those of the Gaussian process follow the user's guess at the rotation, or else the period in `values`.
    """
    guess = problem.spec.gp.period if problem.spec.gp else None
    rotation = guess if isinstance(guess, float) else float(values.get("gp_period", [1.0])[0])
    return {
        # From tails as heavy as nu = 2 to nearly normal ones, within two sigma.
        "nu": Prior("lognormal", 8.0, 0.8),
        # Narrow enough to shut out half and twice the rotation.
        "gp_period": Prior("lognormal", rotation, 0.15),
        # Active regions last a few rotations.
        "gp_decay": Prior("lognormal", 2 * rotation, 0.7),
        # Limb darkening and foreshortening allow two or three maxima in a rotation.
        "gp_smoothness": Prior("lognormal", 0.5, 0.4),
    }.get(name)


class NoiseFit:
    """The free noise parameters, for fixed residuals.

    The coordinate of each is log(value^2 + floor^2). For a jitter or an amplitude the floor is the typical
    error, so that zero is an ordinary point; for the others it is 0.
    """

    def __init__(self, problem: Problem, values: Values, residual: Array) -> None:
        self.problem, self.values, self.residual = problem, values, residual
        self.free = [
            FreeParameter(name, entry, prior or default_noise_prior(name, problem, values))
            for name, priors in problem.priors().items()
            for entry, prior in enumerate(priors)
            if name in NOISE_TERMS and not is_fixed(prior)
        ]
        typical_error = np.median(problem.data.error)
        self.floor = np.array([typical_error if p.name in _AMPLITUDES else 0.0 for p in self.free])
        ranges = np.clip([support(p.prior, p.name) for p in self.free], *_RANGE).reshape(-1, 2)
        self.bounds = np.log(ranges**2 + self.floor[:, None] ** 2)
        present = np.array([values[p.name][p.entry] for p in self.free])
        self.start = np.clip(np.log(present**2 + self.floor**2), *self.bounds.T)

    def decode(self, point: Array) -> Values:
        """Return the noise parameters at a point, or at each row of several."""
        squares = np.exp(np.clip(point, *self.bounds.T)) - self.floor**2
        natural = np.sqrt(np.maximum(squares, 0))
        rows = (*point.shape[:-1], 1)
        values = {name: np.tile(column, rows) for name, column in self.values.items() if name in NOISE_TERMS}
        for axis, parameter in enumerate(self.free):
            values[parameter.name][..., parameter.entry] = natural[..., axis]
        return values

    def cost(self, point: Array) -> float:
        """Return minus the log of the likelihood times the bell-shaped priors."""
        values = self.values | self.decode(point)
        prior_chi_square = sum(prior_residual(p.prior, values[p.name][p.entry]) ** 2 for p in self.free)
        try:
            return prior_chi_square / 2 - log_likelihood(self.problem, values, self.residual)
        except linalg.LinAlgError:
            return 1e30  # The covariance is singular there; the optimiser needs a finite number to back off.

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
        """Return the standard deviation of each coordinate, from the curvature of the cost; at most 1."""
        step, spreads = 0.05, []
        inside_bounds = np.clip(self.start, self.bounds[:, 0] + step, self.bounds[:, 1] - step)
        for axis in np.eye(self.start.size):
            centre = np.where(axis > 0, inside_bounds, self.start)
            above, below = self.cost(centre + step * axis), self.cost(centre - step * axis)
            second_difference = above - 2 * self.cost(centre) + below
            spreads.append(step / np.sqrt(max(second_difference, step**2)))
        return np.array(spreads)
