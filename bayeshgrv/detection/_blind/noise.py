"""The noise of a problem, as the compiled code takes it."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeshgrv._core.units import Array
from bayeshgrv.detection._blind._compiled.records import Noise
from bayeshgrv.orbits import (
    ACTIVITY_TERMS,
    FreeParameter,
    LocalFit,
    NoiseFit,
    Problem,
    Values,
    activity_covariance,
    is_fixed,
    thinned,
    white_covariance,
    whitener,
)

AMPLITUDES = ("jitter", "nightly_jitter", "gp_amplitude")
"""The parameters whose squares add to the covariance."""
# In the mean residual of so many draws, planets that only fit the noise have cancelled.
_DRAWS_OF_RESIDUAL = 100


class RotatedNoise(NamedTuple):
    """The noise, and the (epochs, epochs) rotation to the frame in which it is given, if there is one."""

    noise: Noise
    rotation: Array


def held_terms(problem: Problem) -> list[str]:
    """Return the Gaussian process's parameters that are not sampled: all but an amplitude that scales it."""
    scales_all = "gp_amplitude" if problem.indicators is None else None
    return [name for name in ACTIVITY_TERMS if name != scales_all]


def needs_pilot(problem: Problem) -> bool:
    """Tell whether the noise is built around a least-squares fit."""
    return problem.spec.likelihood == "student" or is_approximate(problem)


def is_approximate(problem: Problem) -> bool:
    """Tell whether there is a Gaussian process whose covariance no single rotation makes diagonal."""
    if problem.spec.gp is None:
        return False
    priors = problem.priors()
    free = {name for name in (*AMPLITUDES, *ACTIVITY_TERMS) if not all(map(is_fixed, priors.get(name, [])))}
    several_jitters = "jitter" in free and len(problem.instruments) > 1
    return bool(free - {"jitter"}) or several_jitters or has_uncertain_regressors(problem)


def has_uncertain_regressors(problem: Problem) -> bool:
    """Tell whether the regressors' own errors add to the noise, by more than rounding."""
    if not problem.regressors:
        return False
    variances = np.diagonal(problem.regressors.covariance, axis1=1, axis2=2)
    return bool(np.any(variances > 1e-5 * problem.regressors.spread**2))


def independent_noise(
    problem: Problem, parameters: list[FreeParameter], order: Array, pilot: LocalFit | None
) -> RotatedNoise:
    """Return the noise without a Gaussian process, with the epochs in an `order` by night."""
    names, epochs, nights = [parameter.name for parameter in parameters], len(problem.data), problem.nights
    nightly, starts_night = np.empty(0, np.int64), np.empty(0, bool)
    if nights:
        its_jitter = names.index("nightly_jitter") + nights.membership.argmax(axis=0)
        nightly = np.where(nights.membership.any(axis=0), its_jitter, -1)[order]
        starts_night = np.diff(nights.night[order], prepend=-1) > 0
    outlier_weight = np.ones(epochs)
    if pilot is not None:
        # A Student-t's weights, at most 1 as the sampler's normal is too narrow rather than too wide.
        outlier_weight = np.minimum(pilot.whitener.weight / whitener(problem, pilot.values).weight, 1)[order]
    noise = Noise(
        variance=problem.data.error[order] ** 2,
        loads=np.ascontiguousarray(np.eye(len(problem.instruments))[:, problem.instrument[order]]),
        nightly=nightly,
        starts_night=starts_night,
        nu=names.index("nu") if "nu" in names else -1,
        outlier_weight=outlier_weight,
        log_constant=-epochs / 2 * np.log(2 * np.pi),
    )
    return RotatedNoise(noise, np.empty((0, 0)))


def activity_noise(problem: Problem, parameters: list[FreeParameter], pilot: LocalFit | None) -> RotatedNoise:
    """Return the noise under a Gaussian process, in a frame where it is independent.

    If at most one jitter is free, the eigenvectors of the rest give that frame exactly. Otherwise the
    process's shape is the pilot's. The frame then makes both the process and the pilot's white noise
    diagonal, and of a change in a jitter only the diagonal is kept.
    """
    epochs = len(problem.data)
    if pilot is None:
        values = {
            name: np.array([prior.numbers[0] if prior and is_fixed(prior) else 0.0 for prior in priors])
            for name, priors in problem.priors().items()
        }
    else:
        values = pilot.values
    silent = values | {name: np.zeros_like(values[name]) for name in AMPLITUDES if name in values}
    errors, white = white_covariance(problem, silent), white_covariance(problem, values)
    amplitude_is_sampled = any(parameter.name == "gp_amplitude" for parameter in parameters)
    if problem.indicators:
        whitened = whitener(problem, values)(np.eye(epochs))
        activity = linalg.inv(whitened.T @ whitened) - white  # What the indicators leave of it.
    else:
        activity = activity_covariance(problem, values | {"gp_amplitude": np.ones(1)})

    if pilot is None:
        _, axes = linalg.eigh(activity_covariance(problem, values) + white)
    else:
        _, axes = linalg.eigh(activity, white)

    def diagonal(covariance: Array) -> Array:
        return np.sum(axes * (covariance @ axes), axis=0)

    loads = []
    for name, entry, _ in parameters:
        if name == "gp_amplitude":
            loads.append(diagonal(activity))
        elif name in AMPLITUDES:
            one_on = np.eye(values[name].size)[entry]
            loads.append(diagonal(white_covariance(problem, silent | {name: one_on}) - errors))
    noise = Noise(
        variance=diagonal(errors) + (0.0 if amplitude_is_sampled else np.maximum(diagonal(activity), 0)),
        loads=np.maximum(loads, 0),
        nightly=np.empty(0, np.int64),
        starts_night=np.empty(0, bool),
        nu=-1,
        outlier_weight=np.ones(epochs),
        log_constant=np.linalg.slogdet(axes)[1] - epochs / 2 * np.log(2 * np.pi),
    )
    return RotatedNoise(noise, np.ascontiguousarray(axes.T))


def gain_of_own_shape(problem: Problem, draws: Values) -> float:
    """Return what a number of planets gains in log evidence if the Gaussian process may take its own shape.

    The pilot's shape suits the pilot's planets. Without this, it would count against every other number.
    """
    if not is_approximate(problem):
        return 0.0
    some = thinned(draws, _DRAWS_OF_RESIDUAL)
    residual = problem.data.rv - problem.mean(some).mean(axis=0)
    values = {name: np.median(column, axis=0) for name, column in some.items()}
    best_held, _ = NoiseFit(problem, values, residual, held=held_terms(problem)).best()
    free = NoiseFit(problem, best_held, residual)
    return max(free.cost(free.start) - free.best()[1], 0.0)
