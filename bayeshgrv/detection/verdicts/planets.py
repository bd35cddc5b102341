"""The least-squares fit of the signals whose verdict is `planet`, which `planets="auto"` returns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv.detection.checks.eccentricity import ECCENTRICITY_WANTED
from bayeshgrv.detection.iterative.stages import reordered
from bayeshgrv.detection.periodogram.signals import DETECTED, Signal, SignalVerdict
from bayeshgrv.detection.smc.priors import as_given
from bayeshgrv.detection.verdicts.judging import place_in_fit
from bayeshgrv.optimise.least_squares import LocalFit, refine


def fit_of_planets(of_detected: LocalFit, signals: Sequence[Signal]) -> LocalFit:
    """Leave the other signals to the noise, and keep an eccentricity only where it is asked for or shown."""
    places = (
        place_in_fit(signal, of_detected) for signal in signals if signal.verdict == SignalVerdict.PLANET
    )
    kept = {place for place in places if place is not None}
    kept |= {place for place, planet in enumerate(of_detected.problem.planets) if planet.period is not None}
    fit = reordered(of_detected, sorted(kept))
    if any(_is_slow(signal, fit) for signal in signals):
        fit = _with_curvature(fit)
    fit = refine(fit.problem, fit.values)

    for index, searched in enumerate(fit.problem.planets):
        planet = as_given(searched, fit.problem)
        if planet.eccentric or not searched.eccentric:
            continue
        planets = [*fit.problem.planets[:index], planet, *fit.problem.planets[index + 1 :]]
        circular = refine(fit.problem.with_planets(planets), fit.values)
        fit = circular if fit.score - circular.score < ECCENTRICITY_WANTED else fit
    return fit


def _is_slow(signal: Signal, fit: LocalFit) -> bool:
    """Tell whether a signal that is left out would bend the trend."""
    is_left_out = signal.verdict != SignalVerdict.PLANET and (signal.probability or 0) >= DETECTED
    return is_left_out and signal.period > fit.problem.baseline / 2


def _with_curvature(fit: LocalFit) -> LocalFit:
    problem = replace(fit.problem, spec=replace(fit.problem.spec, trend=2))
    return replace(fit, problem=problem, values={"curvature": np.zeros(1)} | fit.values)
