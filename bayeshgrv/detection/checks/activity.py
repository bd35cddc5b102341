"""Whether a signal may be the star's activity.

An active star's indicators have power at nearly every period, those of its planets too. So that only raises
the question, and the answer is whether the signal survives a Gaussian process that they share with the
velocities.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Message, Messages, warning
from bayeshgrv.detection.checks.indicators import periodic_indicators
from bayeshgrv.detection.iterative.stages import Stages
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.signals import Signal
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.noise.semiseparable.inputs import amplitude_by_epoch
from bayeshgrv.model.noise.semiseparable.records import HARMONICS
from bayeshgrv.model.spec import GaussianProcess, ModelSpec
from bayeshgrv.optimise.least_squares import LocalFit, refine
from bayeshgrv.optimise.noise import ROTATION_REACH
from bayeshgrv.velocities import SHAPE_TERMS

# The Gaussian process is given the columns that show the periods most plainly. More would add little but
# time.
_MOST_INDICATORS = 3
# With fewer epochs a Gaussian process could explain anything, so a period in a column is reason enough.
_LEAST_EPOCHS = 20
# With more, that fit would take minutes.
_MOST_EPOCHS = 1000
# Spots at other latitudes turn faster or slower by about this share, and the fitted rotation is no better.
_NEAR_HARMONIC = 0.025
# Activity whose rms is below this share of K cannot be behind a signal, and its period may mean nothing.
_LEAST_ACTIVITY = 0.3


def about_activity(fit: LocalFit, signals: Sequence[Signal]) -> Iterator[Message]:
    """Yield a warning for each of a fit's signals that activity could explain."""
    if fit.problem.spec.gp:
        yield from _about_rotation(fit, signals)
    if fit.problem.noise.indicators or not fit.problem.planets:
        return
    suspects = {signal: found for signal in signals if (found := periodic_indicators(signal, fit.problem))}
    if not suspects:
        return
    frequencies = 1 / fit.values["period"]
    planet_of = {signal: int(np.abs(frequencies - 1 / signal.period).argmin()) for signal in suspects}
    indicators = _plainest_columns([found.p_values for found in suspects.values()])
    survivors = _survivors(fit, sorted(set(planet_of.values())), indicators)
    for signal, (multiple, columns) in suspects.items():
        kind = "line-shape terms" if set(columns) <= set(SHAPE_TERMS) else "activity columns"
        relation = "also shows" if multiple == 1 else f"is 1/{multiple} of a period"
        shows = f"The {signal.period:.6g} d signal {relation} in the {kind} ({listing(columns)})"
        if survivors is None and multiple == 1:
            yield warning("activity-in-indicators", f"{shows}, so it may be stellar activity.")
        elif survivors is not None and planet_of[signal] not in survivors:
            options = " ".join(f"--indicator {name}" for name in indicators)
            yield warning(
                "activity-in-indicators",
                f"{shows}, and is not significant beside a Gaussian process that they share with the "
                f"velocities. So it may be stellar activity: try {options}.",
            )


def about_absorbed(preliminary: LocalFit, detected: Sequence[Signal]) -> Iterator[Message]:
    """Yield a warning for each signal of the preliminary fit that the posterior leaves to the activity."""
    problem, frequencies = preliminary.problem, np.array([1 / signal.period for signal in detected])
    for planet, period, k in zip(
        problem.planets, preliminary.values["period"], preliminary.values["k"], strict=True
    ):
        if planet.period is None and not same_peak(frequencies, 1 / period, problem.baseline).any():
            yield warning(
                "absorbed-by-noise",
                f"A signal of {period:.6g} d and {k:.2g} m/s is significant by least squares, but is not "
                "detected: the activity could take another shape and explain it too. Its probability is "
                "rough. A narrower prior on the rotation, or better indicators, would decide.",
            )


def _about_rotation(fit: LocalFit, signals: Sequence[Signal]) -> Iterator[Message]:
    problem, rotation = fit.problem, float(fit.values["gp_period"][0])
    guess = problem.rotation_guess
    if guess and abs(np.log(rotation / guess)) > 0.99 * np.log(ROTATION_REACH):
        yield warning(
            "rotation-on-bound",
            f"The rotation period has run to {rotation:.4g} d, the edge of the range that is allowed around "
            f"the guess of {guess:g} d. Check the guess, or give --gp without --rotation.",
        )
    activity = amplitude_by_epoch(fit.values, problem.instrument).max()
    for signal in signals:
        harmonic = int(np.clip(round(rotation / signal.period), 1, HARMONICS))
        is_near = abs(harmonic * signal.period / rotation - 1) < _NEAR_HARMONIC
        is_on_peak = same_peak(1 / signal.period, harmonic / rotation, problem.baseline)
        if (is_near or is_on_peak) and activity > _LEAST_ACTIVITY * signal.k:
            part = f"1/{harmonic} of " * (harmonic > 1)
            yield warning(
                "at-rotation-period",
                f"The {signal.period:.6g} d signal lies at {part}the rotation period of {rotation:.4g} d, so "
                "it may be stellar activity that lasts longer than the rest. Do not report it as a planet "
                "without other evidence.",
            )


def _plainest_columns(p_values_by_signal: Sequence[dict[str, float]]) -> list[str]:
    ranked = sorted((p, name) for p_values in p_values_by_signal for name, p in p_values.items())
    return list(dict.fromkeys(name for _, name in ranked))[:_MOST_INDICATORS]


def _survivors(fit: LocalFit, suspects: list[int], indicators: list[str]) -> set[int] | None:
    """Return those of some planets that are significant beside the GP; None if that cannot be told."""
    problem, spec = fit.problem, fit.problem.spec
    if not _LEAST_EPOCHS <= len(problem.data) <= _MOST_EPOCHS:
        return None
    trusted = [index for index in range(len(problem.planets)) if index not in suspects]
    rv = problem.data.rv - sum(problem.mean.planet(fit.values, index) for index in trusted)
    with_indicators = ModelSpec(
        planets=0,
        trend=spec.trend,
        gp=GaussianProcess(period=spec.gp.period if spec.gp else None),
        indicators=indicators,
        blind=spec.blind,
        min_period=spec.min_period,
        max_period=spec.max_period,
    )
    survivors: set[int] = set()
    try:
        stages = Stages(make_problem(replace(problem.data, rv=rv), with_indicators, Messages(quiet=True)))
        stage = stages.first
        # The Gaussian process starts with all that it can take. The planets then win it back, the plainest
        # first.
        while pending := [index for index in suspects if index not in survivors]:
            index = min(
                pending, key=lambda one: stage.peak_false_alarm(None, float(fit.values["period"][one]))
            )
            larger = stage.fit.problem.with_planets([*stage.fit.problem.planets, problem.planets[index]])
            elements = {name: np.r_[stage.fit.values[name], fit.values[name][index]] for name in ELEMENTS}
            trial = refine(larger, stage.fit.values | elements)
            if stage.false_alarm(trial, len(survivors)) > spec.false_alarm:
                break
            survivors.add(index)
            stage = stages.of(trial)
    except InputError:  # A column has too few values, or the epochs are too few for the planets.
        return None
    return survivors
