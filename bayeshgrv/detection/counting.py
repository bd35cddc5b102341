"""The Bayesian search, from velocities to a `BlindPosterior`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.choosing import problem_with_noise
from bayeshgrv.detection.checks.activity import about_absorbed
from bayeshgrv.detection.checks.signals import (
    about_count,
    about_crossing,
    about_listed,
    about_signals,
    about_unresolved,
    about_unresolved_planet,
)
from bayeshgrv.detection.inclusion import probability_at, signals_of
from bayeshgrv.detection.iterative.search import describe, find_planets
from bayeshgrv.detection.iterative.stages import Stages, refined_draw
from bayeshgrv.detection.periodogram.grid import grid_for, same_peak
from bayeshgrv.detection.periodogram.signals import DETECTED, Signal, SignalVerdict
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.posterior import BlindPosterior, own_warnings
from bayeshgrv.detection.smc.counts import Counts, sample_counts
from bayeshgrv.detection.smc.noise import is_approximate, needs_preliminary_fit
from bayeshgrv.detection.smc.particles import ISLANDS
from bayeshgrv.detection.smc.priors import allowing_eccentricity
from bayeshgrv.detection.verdicts.absorbed import AbsorbedPeak, absorbed_peaks
from bayeshgrv.detection.verdicts.judging import with_verdicts
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.observations import require_epochs
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.spec import ModelSpec, Planet, listed_planets, noise_choice
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.velocities import Velocities

PARTICLES = 2048
"""They give an evidence to about 0.05 in its logarithm, and a probability to about 0.02."""
_DEFAULT_MAX_PLANETS = 10


def search_planets(
    velocities: Velocities,
    spec: ModelSpec | None = None,
    *,
    seed: int = 0,
    particles: int = PARTICLES,
    progress: Progress = no_progress,
) -> BlindPosterior:
    """Sample the posterior over the number of planets and all their periods, with each number's evidence.

    Planets are added until further ones lower the evidence. Orbits may be eccentric, unless a `Planet` or the
    specification's `blind` priors forbid it. Each signal gets a verdict, and `planets` has those that are
    planets. Read `warnings` before the numbers.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: The noise, the linear terms and the priors. Unless it states the noise, that is chosen from the
            data. Planets that it lists are taken to exist, and further ones are tried beside them. Their
            number is limited by `max_planets` alone.
        seed: The same seed gives the same result on one installation, on any number of cores.
        particles: Draws for each number of planets. Four times as many halve the errors.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The probability of each number of planets, and every signal with its period in days, its
        semi-amplitude in m/s, its probability and its verdict.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> [round(planet.period, 2) for planet in found.planets]
        [4.23]
    """
    messages = Messages()
    require_particles(particles, seed)
    # The matrices are small, and the threads go to the particles.
    with threadpool_limits(1):
        problem = problem_with_noise(velocities, spec, messages, progress, auto_by_default=True)
        posterior = count_planets(
            Stages(problem), messages, seed=seed, particles=particles, progress=progress
        ).posterior
    messages.add(*own_warnings(posterior))
    return replace(posterior, velocities=velocities.split(*problem.spec.split))


class Counted(NamedTuple):
    """What `count_planets` finds."""

    posterior: BlindPosterior  # Its own warnings are not yet announced.
    counts: Counts  # The sampler's draws.
    fit: LocalFit  # Of the detected signals.


def count_planets(
    stages: Stages, messages: Messages, *, seed: int, particles: int, progress: Progress
) -> Counted:
    """Sample the posterior, fit the signals that it detects, and judge every signal."""
    problem, spec = stages.problem, stages.problem.spec
    require_samplable(problem, particles, seed)
    listed = listed_planets(spec)
    required = [allowing_eccentricity(planet, problem) for planet in listed]
    further = [allowing_eccentricity(Planet(), problem)] * (most_planets(problem) - len(listed))
    preliminary = None
    if needs_preliminary_fit(problem):
        progress("Fitting the noise", 0, 1)
        preliminary = find_planets(stages, problem.planets, len(further))
        note_approximation(problem, messages)
    counts = sample_counts(
        problem, required, further, preliminary=preliminary, particles=particles, seed=seed, progress=progress
    )

    probability = np.r_[np.zeros(len(listed)), special.softmax(counts.log_evidence[len(listed) :])]
    sources = counts.error_sources
    probability_error = probability * np.linalg.norm(sources - probability @ sources, axis=1)
    log_evidence_error = np.linalg.norm(sources, axis=1)
    window_peaks = WindowPeaks.of(problem)
    signals = signals_of(counts.draws, probability, window_peaks)

    progress("Judging the signals", 0, 1)
    detected = [signal for signal in signals if (signal.probability or 0) >= DETECTED]
    fit = _fit_of_detected(stages, counts, probability, detected)
    search = describe(stages, fit)

    def signal_at(peak: AbsorbedPeak) -> Signal:
        on_peak = probability_at([peak.period], counts.draws, probability, problem.baseline)
        signal = Signal(peak.period, peak.k, eccentricity=0.0, false_alarm=1.0, probability=on_peak)
        return _with_false_alarm(signal, (), stages, fit)

    signals = tuple(_with_false_alarm(signal, search.signals, stages, fit) for signal in signals)
    absorbed = absorbed_peaks(fit) if noise_choice(spec) else []
    signals = with_verdicts(signals, fit, absorbed, window_peaks, signal_at)
    search = replace(search, signals=tuple(with_judgement(one, signals) for one in search.signals))
    of_count = about_count(probability, probability_error, log_evidence_error)
    if noise_choice(spec):
        # The verdicts say what the other warnings would.
        planets = [signal for signal in signals if signal.verdict == SignalVerdict.PLANET]
        found = [
            *of_count,
            *about_unresolved_planet(probability, signals, len(listed)),
            *about_listed(required, fit, search),
            *about_crossing(planets),
        ]
    else:
        found = [
            *(about_absorbed(preliminary, detected) if preliminary and is_approximate(problem) else ()),
            *of_count,
            *about_unresolved(probability, signals, len(listed)),
            *about_listed(required, fit, search),
            *about_signals(fit, sorted(detected, key=lambda signal: -signal.k), window_peaks),
        ]
    warnings = (*problem.data.warnings, *messages.warnings, *found)
    progress("Judging the signals", 1, 1)
    posterior = BlindPosterior(
        velocities=problem.data,
        spec=spec,
        log_evidence=counts.log_evidence,
        log_evidence_error=log_evidence_error,
        count_probability=probability,
        count_probability_error=probability_error,
        signals=signals,
        draws=tuple(map(_by_rising_period, counts.draws)),
        labels={
            name: problem.labels(name) for name in problem.priors if PARAMETERS[name].by not in ("", "planet")
        },
        search=replace(search, warnings=warnings, notes=messages.notes),
        priors=counts.priors,
        _best=fit.values,
    )
    return Counted(posterior, counts, fit)


def require_particles(particles: int, seed: int) -> None:
    """Refuse settings that the sampler cannot use."""
    if particles < 16 * ISLANDS or particles % ISLANDS or seed < 0:
        raise InputError(
            f"The particles must be a multiple of {ISLANDS} from {16 * ISLANDS}, and the seed at least 0."
        )


def require_samplable(problem: Problem, particles: int, seed: int) -> None:
    """Refuse what the sampler cannot do."""
    require_particles(particles, seed)
    require_epochs(problem.data, MAX_SEARCH_EPOCHS, "the search", ", or use --method wls")
    grid_for(None, problem)  # Too many frequencies are refused now, and not after the sampling.


def note_approximation(problem: Problem, messages: Messages) -> None:
    """Say so if the Gaussian process is not sampled exactly."""
    if is_approximate(problem):
        messages.note(
            "search-approximate",
            "The search holds the Gaussian process's period, lifetime and smoothness, and its ties to any "
            "indicators, at their least-squares values, so its probabilities are approximate.",
        )


def most_planets(problem: Problem) -> int:
    """By default 10, or fewer if the epochs cannot fit so many circular orbits; but more than are listed."""
    if problem.spec.max_planets:
        return problem.spec.max_planets
    linear_terms = len(problem.groups) + problem.spec.trend + len(problem.labels("coefficient"))
    determined = (len(problem.data) - linear_terms - 1) // 3
    return max(min(determined, _DEFAULT_MAX_PLANETS), len(problem.planets) + 1)


def _fit_of_detected(
    stages: Stages, counts: Counts, probability: Array, signals: Sequence[Signal]
) -> LocalFit:
    """Fit the detected signals by least squares, from the likeliest draw that has the most of them."""
    detected = np.array([1 / signal.period for signal in signals])
    count = min(max(int(np.argmax(probability)), detected.size), probability.size - 1)
    draws, baseline = counts.draws[count], stages.problem.baseline
    # Where the verdicts decide what is fitted, a known planet is fitted even if its period stays vague.
    known = [index for index, one in enumerate(counts.planets[:count]) if one.period is not None]
    known = known if noise_choice(stages.problem.spec) else []
    if not detected.size and not known:
        return stages.first.fit
    distance = np.abs(1 / draws["period"][:, :, None] - detected)
    present = same_peak(distance.min(axis=1), 0.0, baseline)
    row = np.lexsort((draws["log_likelihood"][:, 0], present.sum(axis=1)))[-1]
    its_planets = np.union1d(distance[row].argmin(axis=0)[present[row]], known).astype(int)
    strongest_first = its_planets[np.argsort(-draws["k"][row, its_planets])].tolist()
    try:
        return refined_draw(stages.problem, counts.planets[:count], draws, row, strongest_first)
    except InputError:  # The priors can determine a period with fewer epochs than least squares needs.
        return stages.first.fit


def with_judgement(fitted: Signal, signals: Sequence[Signal]) -> Signal:
    """Give a fitted signal the probability and the verdict of the posterior's nearest one."""
    nearest = min(signals, key=lambda signal: abs(1 / signal.period - 1 / fitted.period))
    return replace(fitted, probability=nearest.probability, verdict=nearest.verdict, reason=nearest.reason)


def _with_false_alarm(signal: Signal, fitted: Sequence[Signal], stages: Stages, fit: LocalFit) -> Signal:
    """A detected signal has that of its fit, and any other that of its peak in the residuals."""
    if (signal.probability or 0) >= DETECTED and fitted:
        nearest = min(fitted, key=lambda one: abs(1 / one.period - 1 / signal.period))
        return replace(signal, false_alarm=nearest.false_alarm)
    return replace(signal, false_alarm=stages.of(fit).peak_false_alarm(None, signal.period))


def _by_rising_period(draws: Values) -> Values:
    order = np.argsort(draws["period"], axis=1)
    return draws | {name: np.take_along_axis(draws[name], order, axis=1) for name in ELEMENTS}
