"""From a fit of a binary's brighter star to one of both stars."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import Messages
from bayeshgrv.model.likelihood.problem import Problem, problem_of_fit
from bayeshgrv.model.spec import CIRCULAR, ModelSpec, has_auto_noise, listed_planets
from bayeshgrv.model.two_stars import OF_SECOND, double_lined_orbit, has_second_velocity
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, converged, refine
from bayeshgrv.velocities import SECOND_VELOCITY, Velocities, centred_by_group

# The second star has an amplitude, an offset and a jitter of its own.
_LEAST_SECOND_EPOCHS = 3
# An eccentric orbit with an offset and a jitter has seven numbers, which the first star must fix by itself.
_LEAST_FOR_ECCENTRIC = 8


def is_double_lined(velocities: Velocities, spec: ModelSpec | None) -> bool:
    """Tell whether the velocities have a second star's, and the model does not turn them down."""
    if not (isinstance(velocities, Velocities) and isinstance(spec, ModelSpec | None)):
        return False  # They are refused when the problem is made.
    planets = listed_planets(spec or ModelSpec())
    if any(planet.double_lined for planet in planets):
        return True
    is_turned_down = bool(planets) and all(planet.double_lined is False for planet in planets)
    return has_second_velocity(velocities).sum() >= _LEAST_SECOND_EPOCHS and not is_turned_down


def for_two_stars(velocities: Velocities, spec: ModelSpec | None) -> ModelSpec:
    """Make the orbits eccentric unless that is forbidden. With K at thousands of errors, any e shows."""
    spec = spec or ModelSpec()
    is_forbidden = spec.blind is not None and spec.blind.eccentricity == CIRCULAR
    has_epochs = len(velocities.usable()) >= _LEAST_FOR_ECCENTRIC
    return replace(spec, eccentric=True) if has_epochs and not is_forbidden else spec


def with_second_star(fit: LocalFit, velocities: Velocities, messages: Messages) -> LocalFit:
    """Fit both stars, on the orbit that says `double_lined` or else on that with the largest K."""
    spec = replace(fit.problem.spec, planets=fit.problem.planets, known=())
    candidates = [index for index, one in enumerate(fit.problem.planets) if one.double_lined is not False]
    if not candidates:
        return fit
    stated = double_lined_orbit(spec)
    orbit = max(candidates, key=lambda index: fit.values["k"][index]) if stated is None else stated

    planets = [replace(one, double_lined=index == orbit) for index, one in enumerate(fit.problem.planets)]
    obstacle = _obstacle_in(spec)
    if not obstacle:
        problem = problem_of_fit(velocities, replace(spec, planets=planets))
        start = _start(fit, problem, orbit)
        obstacle = "" if start["k2"][0] > 0 else "it does not move against the first on the fitted orbit"
    if obstacle and stated is not None:
        raise InputError(f"The second star cannot be fitted, as {obstacle}.")
    if obstacle:
        text = f"The second star's velocities, in {SECOND_VELOCITY}, were not fitted, as {obstacle}."
        messages.warn("second-star-unused", text)
        return fit
    messages.note("double-lined", f"The second star's velocities, in {SECOND_VELOCITY}, share the orbit.")
    return converged(refine(problem, start))


def _obstacle_in(spec: ModelSpec) -> str:
    """Activity and pixels are one star's, and the model would share them between the two."""
    of_activity = spec.gp or spec.regressors or spec.shape_terms or has_auto_noise(spec, by_default=False)
    if of_activity or "pixel" in spec.likelihood:
        return "a model of two stars has no noise auto, Gaussian process, regressors or pixel likelihood"
    return ""


def _start(fit: LocalFit, problem: Problem, orbit: int) -> Values:
    """The second star starts with the first one's jitters, and with K2 and offsets from a regression."""

    def of_first_star(name: str) -> Mapping[str, float]:
        return dict(zip(fit.problem.labels(name), fit.values.get(name, ()), strict=False))

    values = {
        name: np.array([of_first_star(name).get(one.removesuffix(OF_SECOND), 0.0) for one in labels])
        for name in problem.priors
        for labels in [problem.labels(name)]
    }
    second, group = problem.mean.is_second, problem.group
    assert second is not None
    curve = problem.mean.planet(values | {"k2": np.ones(1)}, orbit)
    x, y = (centred_by_group(one, group) * second for one in (curve, problem.data.rv))
    values["k2"] = np.array([x @ y / max(x @ x, 1e-300)])
    residual = problem.data.rv - problem.mean(values)
    values["offset"] += np.bincount(group, residual * second) / np.bincount(group)
    return values
