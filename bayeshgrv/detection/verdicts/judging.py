"""Gathers the facts about each signal of a posterior, and gives each its verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.numerics import robust_sd, wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import range_near, same_peak
from bayeshgrv.detection.periodogram.signals import DETECTED, Signal
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.verdicts.absorbed import AbsorbedPeak
from bayeshgrv.detection.verdicts.indicators import IndicatorTests
from bayeshgrv.detection.verdicts.rules import Context, SignalFacts, finding
from bayeshgrv.detection.verdicts.seasons import by_season
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import Whitener
from bayeshgrv.model.spec import listed_planets
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.velocities import night_numbers

# A peak counts as absorbed if the noise is the likelier explanation.
_ABSORBED_BELOW = 0.5


def with_verdicts(
    signals: Sequence[Signal],
    fit: LocalFit,
    absorbed: Sequence[AbsorbedPeak],
    window_peaks: WindowPeaks,
    signal_at: Callable[[AbsorbedPeak], Signal],
) -> tuple[Signal, ...]:
    """Return the signals with their verdicts, and with the absorbed peaks among them by probability.

    Args:
        signals: The posterior's, the most probable first.
        fit: Of those that are detected.
        signal_at: Describes an absorbed peak that is none of the signals.
    """
    problem = fit.problem
    every = [_facts(signal, fit) for signal in signals]
    for peak in absorbed:
        on_it = (
            i
            for i, one in enumerate(every)
            if same_peak(1 / one.signal.period, 1 / peak.period, problem.baseline)
        )
        place = next(on_it, len(every))
        if place == len(every):
            every.append(SignalFacts(signal_at(peak), peak.curve))
        if (every[place].signal.probability or 0) < _ABSORBED_BELOW:
            marked = replace(every[place].signal, absorbed=True)
            every[place] = replace(every[place], signal=marked, curve=peak.curve, absorber=peak.absorber)
    for planet in listed_planets(problem.spec):
        if planet.period is not None:
            shortest, longest = np.multiply(range_near(planet.period, problem), [1 - 1e-6, 1 + 1e-6])
            its_own = (
                i
                for i, one in enumerate(every)
                if shortest <= one.signal.period <= longest and not one.is_listed
            )
            if (place := next(its_own, -1)) >= 0:
                every[place] = replace(every[place], is_listed=True)

    judged: list[Signal] = []
    context = context_of(fit, window_peaks, stronger=judged)
    for facts in sorted(
        every, key=lambda one: -one.signal.k if one.is_detected else 1 - (one.signal.probability or 0)
    ):
        verdict, reason = finding(facts, context)
        judged.append(replace(facts.signal, verdict=verdict.value, reason=reason))
    return tuple(sorted(judged, key=lambda signal: -(signal.probability or 0)))


def context_of(fit: LocalFit, window_peaks: WindowPeaks, stronger: Sequence[Signal]) -> Context:
    """Return what the tests know of a series, from the fit of its detected signals."""
    significant = fit.problem.spec.false_alarm
    return Context(window_peaks, IndicatorTests(fit.problem), _nightly_rms(fit), significant, stronger)


def fitted_facts(signal: Signal, curve: Array, problem: Problem, whiten: Whitener) -> SignalFacts:
    """Return what a signal's (epochs,) curve tells of it under some noise."""
    delta_chi2 = np.bincount(night_numbers(problem.data.time), whiten.at_epochs(whiten(curve)) ** 2)
    # That of a sinusoid, which has less information than an eccentric orbit.
    frequency_error = 1 / (2 * np.pi * problem.days.std() * np.sqrt(max(delta_chi2.sum(), 1e-9)))
    return SignalFacts(signal, curve, frequency_error, delta_chi2)


def place_in_fit(signal: Signal, fit: LocalFit) -> int | None:
    """Return which of a fit's planets a signal is. Least squares may have moved it by a peak's width."""
    distance = np.abs(1 / fit.values["period"] - 1 / signal.period) * fit.problem.baseline
    return int(np.argmin(distance)) if distance.min(initial=np.inf) < 1 else None


def _facts(signal: Signal, fit: LocalFit) -> SignalFacts:
    index = place_in_fit(signal, fit)
    if index is None or (signal.probability or 0) < DETECTED:
        return SignalFacts(signal, _sinusoid(fit, signal.period))
    facts = fitted_facts(signal, fit.problem.mean.planet(fit.values, index), fit.problem, fit.whitener)
    return replace(facts, seasons=by_season(fit, index))


def _sinusoid(fit: LocalFit, period: float) -> Array:
    """Return the (epochs,) sinusoid that best fits the ordinary epochs' residuals, beside a straight line."""
    problem, waves = fit.problem, wave_columns(fit.problem.days, 1 / period)
    columns = np.column_stack([waves, np.vander(problem.days / problem.baseline, 2)])
    return waves @ np.linalg.lstsq(columns[problem.is_ordinary], fit.residual[problem.is_ordinary])[0][:2]


def _nightly_rms(fit: LocalFit) -> float:
    """Outliers and busy nights do not count for more than any other night."""
    _, first_of_night = np.unique(night_numbers(fit.problem.data.time), return_index=True)
    return max(robust_sd(fit.residual[first_of_night]), fit.problem.typical_error)
