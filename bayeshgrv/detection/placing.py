"""Putting a fit's planets on the most probable periods, and saying how probable those are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayeshgrv._core.limits import MAX_PLANETS, MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import Progress
from bayeshgrv.detection.iterative.search import (
    ALTERNATIVE_ODDS,
    PLAIN,
    alternative_odds,
    describe,
    find_planets,
    required_planets,
    too_many_epochs,
    with_alternative_periods,
)
from bayeshgrv.detection.iterative.stages import Stages, refined_draw
from bayeshgrv.detection.periodogram.grid import grid_for, same_peak
from bayeshgrv.detection.periodogram.modes import OtherMode, in_mode, largest_modes
from bayeshgrv.detection.periodogram.signals import Search
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.spec import Planet, noise_choice
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit

# The sampler is imported only where it is needed, as loading its compiled code takes most of a second.
if TYPE_CHECKING:
    from bayeshgrv.detection.posterior import BlindPosterior

# With fewer degrees of freedom the peaks' heights say little of their probabilities.
_LEAST_FREEDOM = 10
_MODES_LISTED = 6


@dataclass(frozen=True, eq=False)
class Placement:
    """A least-squares fit in the best mode."""

    fit: LocalFit
    search: Search  # Its signals, in the order of its planets.
    # The share of the posterior for this number of planets; None if that is unknown.
    mode_probability: float | None
    other_modes: tuple[OtherMode, ...] = ()  # The next most probable.
    blind: "BlindPosterior | None" = None  # The posterior that gave the number of planets, if one did.


def place_planets(stages: Stages, messages: Messages, seed: int, progress: Progress) -> Placement:
    """Sample the posterior for its best mode, unless the iterative periodogram search is conclusive."""
    problem, spec = stages.problem, stages.problem.spec
    can_sample = len(problem.data) <= MAX_SEARCH_EPOCHS
    if spec.planets == "auto" and can_sample:
        return _by_count(stages, messages, seed, progress)

    required = required_planets(problem)
    iterative = find_planets(
        stages, required, (spec.max_planets or MAX_PLANETS) if spec.planets == "auto" else 0
    )
    search = with_alternative_periods(stages, iterative, describe(stages, iterative))
    elsewhere = _probability_elsewhere(stages, iterative, search)
    if spec.planets != "auto" and elsewhere < PLAIN:
        return Placement(iterative, search, mode_probability=1 - elsewhere)
    if not can_sample:
        messages.add(too_many_epochs())
        return Placement(iterative, search, mode_probability=None)

    from bayeshgrv.detection.evidence import counts_up_to

    counts = counts_up_to(problem, required, iterative, messages, seed, progress)
    return _in_best_mode(stages, counts.planets, counts.draws[-1], iterative)


def _by_count(stages: Stages, messages: Messages, seed: int, progress: Progress) -> Placement:
    from bayeshgrv.detection.counting import PARTICLES, count_planets
    from bayeshgrv.detection.smc.priors import as_given

    blind, counts, of_detected = count_planets(
        stages, messages, seed=seed, particles=PARTICLES, progress=progress
    )
    if noise_choice(stages.problem.spec):
        return _by_verdict(stages, blind, of_detected)
    known = stages.problem.planets
    (planet,) = stages.problem.with_planets([Planet()]).planets
    determined = (stages.first.residuals.freedom - 1) // (5 if planet.eccentric else 3)
    count = min(blind.count_lower_bound, max(determined, len(known)))
    if count < blind.count_lower_bound:
        messages.warn(
            "too-few-epochs",
            f"The epochs are too few to fit {blind.count_lower_bound} such orbits, which the data need. Try "
            "--circular, or add epochs.",
        )
    planets = [as_given(one, stages.problem) for one in counts.planets[:count]]
    return replace(_in_best_mode(stages, planets, counts.draws[count], None), blind=blind)


def _by_verdict(stages: Stages, blind: "BlindPosterior", of_detected: LocalFit) -> Placement:
    """Each planet has a probability of 0.9 or more on its peak. The mode has the least of these."""
    from bayeshgrv.detection.counting import with_judgement
    from bayeshgrv.detection.verdicts.planets import fit_of_planets

    fit = fit_of_planets(of_detected, blind.signals)
    search = describe(stages.for_spec_of(fit), fit)
    signals = tuple(with_judgement(signal, blind.signals) for signal in search.signals)
    unlisted = (
        signal for signal, planet in zip(signals, fit.problem.planets, strict=True) if not planet.period
    )
    least = min((signal.probability or 0 for signal in unlisted), default=1.0)
    return Placement(fit, replace(search, signals=signals), mode_probability=least, blind=blind)


def _probability_elsewhere(stages: Stages, fit: LocalFit, search: Search) -> float:
    """Return a quick estimate of the probability outside the fit's mode."""
    problem, elsewhere = fit.problem, 0.0
    for index, (planet, signal) in enumerate(zip(problem.planets, search.signals, strict=True)):
        if grid_for(planet.period, problem).width * problem.baseline <= 1:
            continue  # Its prior covers one peak.
        if stages.of(fit).residuals.freedom < _LEAST_FREEDOM:
            return 1.0
        elsewhere += signal.false_alarm + sum(alternative_odds(stages, fit, index).values())
    return elsewhere


def _in_best_mode(
    stages: Stages, planets: Sequence[Planet], draws: Values, iterative: LocalFit | None
) -> Placement:
    """Fit the draws' largest mode from its likeliest draw. The `iterative` fit serves if it is as good."""
    if not planets:
        return Placement(stages.first.fit, describe(stages, stages.first.fit), mode_probability=1.0)
    baseline, frequencies = stages.problem.baseline, np.sort(1 / draws["period"], axis=1)
    best, *others = largest_modes(frequencies, baseline, _MODES_LISTED)
    row = best.members[np.argmax(draws["log_likelihood"][best.members, 0])]
    strongest_first = np.argsort(-draws["k"][row]).tolist()
    fit = refined_draw(stages.problem, planets, draws, row, strongest_first)

    def is_in_best(fit: LocalFit) -> bool:
        return bool(in_mode(np.sort(1 / fit.values["period"]), best.frequencies, baseline))

    if iterative and is_in_best(iterative) and (iterative.score >= fit.score or not is_in_best(fit)):
        fit = iterative
    if not is_in_best(fit):
        # With few epochs or a faint signal, least squares may slide off to a peak that holds less.
        centres = best.frequencies[np.argsort(np.argsort(1 / draws["period"][row]))]
        bounded = [
            _on_its_peak(planet, centre, baseline) for planet, centre in zip(planets, centres, strict=True)
        ]
        fit = replace(refined_draw(stages.problem, bounded, draws, row, strongest_first), problem=fit.problem)
    share = best.members.size / len(frequencies)
    if not is_in_best(fit):  # A period's own prior has let it leave.
        share = float(np.mean(in_mode(frequencies, np.sort(1 / fit.values["period"]), baseline)))
        others = [best, *others]
    other_modes = tuple(
        OtherMode(tuple(np.sort(1 / mode.frequencies).tolist()), mode.members.size / len(frequencies))
        for mode in others
        if mode.members.size / len(frequencies) > ALTERNATIVE_ODDS * share
    )
    return Placement(
        fit, _with_alternatives_from(other_modes, describe(stages, fit), baseline), share, other_modes
    )


def _on_its_peak(planet: Planet, frequency: float, baseline: float) -> Planet:
    """Bound a period that has no prior, just inside the peak at a frequency."""
    if isinstance(planet.period, Prior):
        return planet
    reach = 0.49 / baseline
    return replace(
        planet, period=Prior("uniform", 1 / (frequency + reach), 1 / max(frequency - reach, frequency / 2))
    )


def _with_alternatives_from(other_modes: Sequence[OtherMode], search: Search, baseline: float) -> Search:
    """A signal's alternative periods take its place in modes which keep all the other signals."""
    fitted = np.array([1 / signal.period for signal in search.signals])
    signals = list(search.signals)
    for mode in other_modes:
        kept = same_peak(1 / np.array(mode.periods)[:, None] - fitted, 0.0, baseline)
        new, lost = np.flatnonzero(~kept.any(axis=1)), np.flatnonzero(~kept.any(axis=0))
        if new.size == lost.size == 1:
            signal = signals[lost[0]]
            signals[lost[0]] = replace(signal, rivals=(*signal.rivals, mode.periods[new[0]]))
    return replace(search, signals=tuple(signals))
