"""The iterative periodogram search: after each new planet, the earlier ones are sought again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.limits import MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Message, warning
from bayeshgrv.detection.iterative.stages import Stage, Stages, log_mass, newest, reordered
from bayeshgrv.detection.periodogram.grid import grid_for, same_peak
from bayeshgrv.detection.periodogram.limits import detection_limits
from bayeshgrv.detection.periodogram.signals import Search, Signal
from bayeshgrv.detection.periodogram.significance import peak_false_alarm, threshold
from bayeshgrv.detection.periodogram.sinusoids import window
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import Planet
from bayeshgrv.optimise.least_squares import LocalFit

ALTERNATIVE_ODDS = 0.01
"""Another period is worth a warning down to these odds."""
PLAIN = 1e-4
"""One peak plainly holds a planet if both noise and the other peaks have less than this chance. That leaves
the periodogram's estimates of the two a margin of a thousand."""
# One more planet takes up to five degrees of freedom, and the noise needs some too.
_LEAST_FREEDOM = 7
# A move to another peak must raise the log probability by this much, so that two equal ones cannot take
# turns.
_WORTH_A_MOVE = 0.1
_MOST_ROUNDS = 3
# Without activity or eccentricity, a fit is about as significant as its peak. Above this it is skipped.
_HOPELESS_PEAK = 0.5


def find_planets(stages: Stages, required: Sequence[Planet], further: int) -> LocalFit:
    """Place the required planets, the strongest first, and then up to so many significant ones."""
    fit, pending = stages.first.fit, list(required)
    while pending:
        stage = stages.of(fit)
        # Planets whose period is known take their peaks before another can; then the strongest goes.
        planet = max(pending, key=lambda one: (one.period is not None, stage.power(one.period).max()))
        pending.remove(planet)
        fit = _revisited(stages, _with_one_more(stage, planet))

    (planet,) = stages.problem.with_planets([Planet()]).planets
    for _ in range(further):
        if not _worth_a_try(stages, fit, planet):
            break
        larger = _with_one_more(stages.of(fit), planet)
        if not _is_significant(stages.of(fit), larger, len(fit.problem.planets)):
            break
        fit = _revisited(stages, larger)
    return fit if required else _without_insignificant(stages, fit)


def required_planets(problem: Problem) -> tuple[Planet, ...]:
    """Return the planets that the specification lists or counts; none for "auto"."""
    count = problem.spec.planets
    return problem.with_planets([Planet()] * count).planets if isinstance(count, int) else problem.planets


def too_many_epochs() -> Message:
    """Return the warning that this search has stood in for the Bayesian one."""
    return warning(
        "too-many-epochs",
        f"The posterior over the number of planets has a limit of {MAX_SEARCH_EPOCHS:,} epochs. So "
        "the planets are those of the iterative periodogram search, and no other solution was weighed. Try "
        "--bin-nights.",
    )


def describe(stages: Stages, fit: LocalFit) -> Search:
    """Return a fit's signals, each judged beside all the others, and the periodograms that lead to them."""
    problem, count = fit.problem, len(fit.problem.planets)
    grid, level = grid_for(None, problem), problem.spec.false_alarm
    steps = [*(stages.with_only(fit, range(index)) for index in range(count)), stages.of(fit)]
    signals = tuple(
        Signal(
            period=float(fit.values["period"][index]),
            k=float(fit.values["k"][index]),
            eccentricity=float(fit.values["eccentricity"][index]),
            false_alarm=stages.without(fit, index).false_alarm(fit, index),
        )
        for index in range(count)
    )
    left = steps[-1].residuals
    last_fits = left.sinusoids(grid)
    return Search(
        signals=signals,
        period=1 / grid.frequency,
        power=np.array([*(step.power() for step in steps[:-1]), left.power_of(last_fits)], np.float32),
        threshold=np.array([threshold(step.residuals, level, grid) for step in steps]),
        window=window(problem.data.time, grid),
        level=level,
        limits=detection_limits(left, grid, last_fits, problem.spec),
    )


def with_alternative_periods(stages: Stages, fit: LocalFit, search: Search) -> Search:
    """Give each signal the other periods that would fit nearly as well in its place."""
    signals = []
    for index, signal in enumerate(search.signals):
        odds = alternative_odds(stages, fit, index)
        signals.append(
            replace(signal, rivals=tuple(period for period in odds if odds[period] > ALTERNATIVE_ODDS))
        )
    return replace(search, signals=tuple(signals))


def alternative_odds(stages: Stages, fit: LocalFit, index: int) -> dict[float, float]:
    """Return the odds of each other period for one planet against its own, with the other planets kept."""
    odds: dict[float, float] = {}
    for trial in _elsewhere(stages, fit, index):
        period = newest(trial, "period")
        if not any(same_peak(1 / period, 1 / seen, fit.problem.baseline) for seen in odds):
            odds[period] = float(np.exp(min(log_mass(trial) - log_mass(fit), 0)))
    return odds


def _with_one_more(stage: Stage, planet: Planet) -> LocalFit:
    """Return the best fit that is significant, if one is.

    A spike through a few epochs of noise can fit better than a faint circular orbit, and yet mean less.
    """
    trials, newest_index = stage.search(planet), len(stage.fit.problem.planets)
    return next((fit for fit in trials if _is_significant(stage, fit, newest_index)), trials[0])


def _is_significant(stage: Stage, fit: LocalFit, index: int) -> bool:
    return stage.false_alarm(fit, index) <= fit.problem.spec.false_alarm


def _worth_a_try(stages: Stages, fit: LocalFit, planet: Planet) -> bool:
    stage, problem = stages.of(fit), fit.problem
    if stage.residuals.freedom < _LEAST_FREEDOM:
        return False
    false_alarm = peak_false_alarm(stage.residuals, stage.power().max(), grid_for(None, problem))
    hopeless = false_alarm > max(_HOPELESS_PEAK, problem.spec.false_alarm)
    return bool(planet.eccentric or problem.noise.between_nights or not hopeless)


def _elsewhere(stages: Stages, fit: LocalFit, index: int) -> list[LocalFit]:
    """Drop a planet and search for it again. It comes last in the fits that are returned."""
    period = float(fit.values["period"][index])
    return stages.without(fit, index).search_elsewhere(fit.problem.planets[index], period)


def _revisited(stages: Stages, fit: LocalFit) -> LocalFit:
    """Move each planet to a better peak, if the other planets have uncovered one, until none moves."""
    count = len(fit.problem.planets)
    for _ in range(_MOST_ROUNDS):
        before = fit
        for index in range(count):
            trials = _elsewhere(stages, fit, index)
            if not trials or log_mass(trials[0]) <= log_mass(fit) + _WORTH_A_MOVE:
                continue
            stage = stages.without(fit, index)
            if _is_significant(stage, trials[0], count - 1) or not _is_significant(stage, fit, index):
                fit = reordered(trials[0], [*range(index), count - 1, *range(index, count - 1)])
        if fit is before:
            break
    return fit


def _without_insignificant(stages: Stages, fit: LocalFit) -> LocalFit:
    """Drop, the weakest first, signals that the later ones have explained away."""
    while count := len(fit.problem.planets):
        false_alarms = [stages.without(fit, index).false_alarm(fit, index) for index in range(count)]
        if max(false_alarms) <= fit.problem.spec.false_alarm:
            break
        fit = _revisited(stages, stages.without(fit, int(np.argmax(false_alarms))).fit)
    return fit
