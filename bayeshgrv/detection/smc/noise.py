"""The noise of a problem, as the compiled code takes it.

The amplitudes are sampled: each one's square adds its own part to the variance. So are the Student-t's
degrees of freedom, and all parameters of Ornstein-Uhlenbeck processes. The others are held at a preliminary
maximum-likelihood fit.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import NoiseArrays, no_markov
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.noise.student import StudentTails
from bayeshgrv.model.parameters import NOISE_ROLES, PARAMETERS, Role
from bayeshgrv.model.priors.prior import fixed_value, is_fixed
from bayeshgrv.model.values import Values, thinned
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.noise import NoiseFit

# In the mean residual of so many draws, planets that only fit the noise have cancelled.
_DRAWS_OF_RESIDUAL = 100
# Up to so many epochs, one rotation of each curve costs less than a factor for each particle.
_MOST_ROTATED = 1000


def sampled_amplitudes(problem: Problem) -> list[str]:
    """Return those that scale a part of the covariance. Indicators, or instruments, mix the rotation's."""
    indicators = problem.noise.indicators
    mixed = ["gp_amplitudes", *(["gp_amplitude", *indicators.priors(problem.spec)] if indicators else [])]
    return [name for name in problem.priors if PARAMETERS[name].role is Role.AMPLITUDE and name not in mixed]


def sampled_in_logarithm(problem: Problem) -> list[str]:
    """Return the other parameters of the noise that are sampled, all of which are above zero."""
    of_processes = [name for one in problem.noise.processes for name in one.parameters]
    return ["nu", *(name for name in of_processes if PARAMETERS[name].role is Role.SHAPE)]


def has_rotated_noise(problem: Problem) -> bool:
    """Tell whether the noise is sampled in a frame where it is independent, at a quadratic cost."""
    noise = problem.noise
    is_linear = noise.processes or (noise.layout and len(problem.data) > _MOST_ROTATED)
    return bool(noise.between_nights and not is_linear)


def holds_regressor_errors(problem: Problem) -> bool:
    """Tell whether the noise from the regressors' errors is held, as under a stated Gaussian process."""
    return bool(problem.noise.between_nights and not problem.noise.processes)


def held_terms(problem: Problem) -> list[str]:
    """Return the noise's parameters that are not sampled."""
    sampled = [*sampled_in_logarithm(problem), *sampled_amplitudes(problem)]
    return [name for name in problem.priors if PARAMETERS[name].role in NOISE_ROLES and name not in sampled]


def needs_preliminary_fit(problem: Problem) -> bool:
    """Tell whether the noise is built around a least-squares fit."""
    return bool(problem.noise.term(StudentTails)) or is_approximate(problem)


def is_approximate(problem: Problem) -> bool:
    """Tell whether a free parameter is held, or no single rotation makes the covariance diagonal."""
    free = {name for name, priors in problem.priors.items() if not all(map(is_fixed, priors))}
    if free.intersection(held_terms(problem)):
        return True
    # One jitter for all epochs is diagonal in every frame.
    not_diagonal = set(sampled_amplitudes(problem)) - ({"jitter"} if len(problem.instruments) == 1 else set())
    uncertain_regressors = problem.regressors and problem.regressors.are_uncertain
    if has_rotated_noise(problem) and free & not_diagonal:
        return True
    return bool(uncertain_regressors and holds_regressor_errors(problem))


def independent_noise(
    problem: Problem, parameters: list[FreeParameter], order: Array, preliminary: LocalFit | None
) -> NoiseArrays:
    """Return noise that is independent from night to night, with the epochs in an `order` by night."""
    names = [parameter.name for parameter in parameters]
    epochs, nights = len(problem.data), problem.noise.nights
    nightly, starts_night = np.empty(0, np.int64), np.empty(0, bool)
    if nights:
        its_jitter = names.index("nightly_jitter") + nights.membership.argmax(axis=1)
        nightly = np.where(nights.membership.any(axis=1), its_jitter, -1)[order]
        starts_night = np.diff(nights.night[order], prepend=-1) > 0
    outlier_weight = np.ones(epochs)
    if preliminary is not None:
        # A Student-t's weights, at most 1 as the sampler's normal is too narrow rather than too wide.
        normal = whitener(problem.noise, preliminary.values)
        outlier_weight = np.minimum(preliminary.whitener.weight / normal.weight, 1)[order]

    # The compiled code adds the regressors' errors itself, as it samples their coefficients.
    no_coefficients = {"coefficient": np.zeros(len(problem.labels("coefficient")))}
    values = held_values(problem, preliminary) | no_coefficients
    scatter, loads = by_amplitude(problem, values, lambda some: problem.noise.scatter(some)[order])
    return NoiseArrays(
        variance=problem.data.error[order] ** 2 + scatter,
        loads=loads,
        nightly=nightly,
        starts_night=starts_night,
        nu=names.index("nu") if "nu" in names else -1,
        outlier_weight=outlier_weight,
        log_constant=-epochs / 2 * np.log(2 * np.pi),
        markov=no_markov(epochs),
    )


def correlated_noise(problem: Problem, preliminary: LocalFit | None) -> tuple[NoiseArrays, Array]:
    """Return noise that is correlated between nights, in a frame where it is independent, and that rotation.

    If at most one jitter is free, the eigenvectors of the rest give that frame exactly. Otherwise the frame
    makes the preliminary fit's noise diagonal, both that between the nights and that within them. Of a change
    in an amplitude only the diagonal is then kept.
    """
    noise, epochs, values = problem.noise, len(problem.data), held_values(problem, preliminary)
    white_and_nightly = noise.within_nights()
    within = white_and_nightly.covariance(values)
    if noise.indicators:
        whitened = whitener(noise, values)(np.eye(epochs))
        between = linalg.inv(whitened.T @ whitened) - within  # What the indicators leave of the activity.
    else:
        between = sum(term.covariance(values, np) for term in noise.between_nights)
    _, axes = linalg.eigh(between + within) if preliminary is None else linalg.eigh(between, within)

    def diagonal(covariance: Array) -> Array:
        return np.sum(axes * (covariance @ axes), axis=0)

    scaled = white_and_nightly if noise.indicators else noise
    variance, loads = by_amplitude(problem, values, lambda some: diagonal(scaled.covariance(some)))
    arrays = NoiseArrays(
        variance=variance + (np.maximum(diagonal(between), 0) if noise.indicators else 0.0),
        loads=loads,
        nightly=np.empty(0, np.int64),
        starts_night=np.empty(0, bool),
        nu=-1,
        outlier_weight=np.ones(epochs),
        log_constant=np.linalg.slogdet(axes)[1] - epochs / 2 * np.log(2 * np.pi),
        markov=no_markov(epochs),
    )
    return arrays, np.ascontiguousarray(axes.T)


def held_values(problem: Problem, preliminary: LocalFit | None) -> Values:
    """Return the values of the held parameters. Without a preliminary fit, all that matters is fixed."""
    if preliminary is not None:
        return preliminary.values
    return {
        name: np.array([fixed_value(prior) if is_fixed(prior) else 0.0 for prior in priors])
        for name, priors in problem.priors.items()
    }


def by_amplitude(
    problem: Problem, values: Values, variance: Callable[[Values], Array]
) -> tuple[Array, Array]:
    """Return the (epochs,) variance with all amplitudes at zero, and the (amplitudes, epochs) that 1 adds."""
    silent = {name: np.zeros_like(values[name]) for name in sampled_amplitudes(problem)}
    rest = variance(values | silent)
    loads = [
        variance(values | silent | {name: one_on}) - rest
        for name, zeros in silent.items()
        for one_on in np.eye(zeros.size)
    ]
    return rest, np.maximum(loads, 0)


def evidence_for_own_shape(problem: Problem, draws: Values) -> float:
    """Return what a number of planets adds to its log evidence if the held parameters may suit it.

    They suit the preliminary fit's planets. Without this, they would count against every other number.
    """
    if not is_approximate(problem):
        return 0.0
    some = thinned(draws, _DRAWS_OF_RESIDUAL)
    residual = problem.data.rv - problem.mean(some).mean(axis=0)
    values = {name: np.median(column, axis=0) for name, column in some.items()}
    best_held, _ = NoiseFit(problem, values, residual, held=held_terms(problem)).best()
    free = NoiseFit(problem, best_held, residual)
    return max(free.cost(free.start) - free.best()[1], 0.0)
