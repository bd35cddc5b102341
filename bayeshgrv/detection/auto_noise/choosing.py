"""From velocities and a specification to a problem whose noise has been chosen, if it is to be."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import Progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.account import about_choice
from bayeshgrv.detection.auto_noise.indicator_noise import (
    ShownRotation,
    nightly_series,
    parts_of_indicators,
    shown_rotation,
)
from bayeshgrv.detection.auto_noise.outliers import screened
from bayeshgrv.detection.auto_noise.strong_planets import with_strong_planets
from bayeshgrv.detection.smc.first_run import compile_side_by_side
from bayeshgrv.model.likelihood.problem import Problem, make_problem
from bayeshgrv.model.spec import Blind, ModelSpec, NoiseChoice, Outlier, has_auto_noise
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.starts import first_guesses
from bayeshgrv.velocities import Velocities, night_numbers

# Beyond one for each offset. Fewer nights cannot tell red noise, a trend or an outlier from an orbit.
_LEAST_NIGHTS = 10
_STAGE = "Choosing the noise"


def problem_with_noise(
    velocities: Velocities,
    spec: ModelSpec | None,
    messages: Messages,
    progress: Progress,
    *,
    auto_by_default: bool,
) -> Problem:
    """Make the problem. `auto_by_default` says which noise it has if the specification does not."""
    spec = ModelSpec() if spec is None else spec
    if not isinstance(spec, ModelSpec) or not has_auto_noise(spec, by_default=auto_by_default):
        return make_problem(velocities, spec, messages)
    plain = make_problem(velocities, _white(spec), Messages(quiet=True))
    nights = int(night_numbers(plain.data.time).max()) + 1
    if nights < _LEAST_NIGHTS + len(plain.groups):
        text = f"Noise: white, as {nights} night{'s' * (nights != 1)} cannot constrain correlated noise."
        messages.note("noise-white", text)
        return make_problem(velocities, plain.spec, messages)

    if auto_by_default:  # So the posterior over the number of planets comes next.
        compile_side_by_side()
    progress(_STAGE, 0, 1)
    parts = parts_of_indicators(plain)
    if spec.rotation:
        rotation: ShownRotation | None = ShownRotation(spec.rotation, indicators=[], is_firm=True)
    else:
        rotation = shown_rotation(nightly_series(plain, parts), plain.baseline)
    choice = NoiseChoice(indicators=tuple(parts))
    if rotation:
        choice = replace(choice, rotation=rotation.period, rotation_is_firm=rotation.is_firm)
    spec = replace(plain.spec, noise=choice, rotation=spec.rotation, trend=max(plain.spec.trend, 1))
    is_odd = np.any([np.zeros(len(plain.data), bool), *(part.is_outlier for part in parts.values())], axis=0)
    choice = replace(choice, outliers=_outliers(velocities, spec, is_odd))
    problem = make_problem(velocities, replace(spec, noise=choice), messages)
    messages.add(*about_choice(problem, choice, parts, rotation))
    progress(_STAGE, 1, 1)
    return problem


def _white(spec: ModelSpec) -> ModelSpec:
    return replace(spec, noise="white", rotation=None)


def _outliers(velocities: Velocities, spec: ModelSpec, is_odd: Array) -> tuple[Outlier, ...]:
    """Find the strong signals under white noise, and then judge the epochs under the whole noise."""
    any_orbit = Blind(period=spec.blind.period) if spec.blind else None
    spec = replace(spec, planets=0, known=(), blind=any_orbit)
    white = make_problem(velocities, _white(spec), Messages(quiet=True))
    try:
        strong = with_strong_planets(white, is_odd).fit
        problem = make_problem(velocities, spec, Messages(quiet=True)).with_planets(strong.problem.planets)
        values = first_guesses(problem, strong.residual, rotation=1.0) | strong.values
        return screened(LocalFit(problem, values, score=-np.inf), is_odd, may_clear_odd=True).outliers
    except InputError:  # Least squares needs more epochs for so many linear terms.
        return ()
