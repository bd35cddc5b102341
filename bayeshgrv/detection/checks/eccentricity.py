"""Whether the data favour an eccentric orbit where a circular one was fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.numerics import wave_columns
from bayeshgrv.detection.iterative.search import PLAIN
from bayeshgrv.detection.iterative.stages import Stages, newest, reordered
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.signals import Signal
from bayeshgrv.optimise.least_squares import LocalFit, refine

ECCENTRICITY_WANTED = 6.9
"""In log likelihood: two more parameters raise it this much by chance once in a thousand fits."""
# The harmonics that eccentricity makes must remove this much chi-square before an eccentric fit is tried.
_HINT = 7.0
# The eccentric fit has two more parameters, and the noise needs some too.
_LEAST_FREEDOM = 5


def about_eccentricity(
    stages: Stages, fit: LocalFit, signals: Sequence[Signal], *, at_any_period: bool
) -> Iterator[Message]:
    """Yield a warning for each circular planet that an eccentric orbit would fit far better.

    `at_any_period` adds a slow Keplerian search for each signal that is not highly significant.
    """
    if stages.of(fit).residuals.freedom < _LEAST_FREEDOM:
        return
    for index, (planet, signal) in enumerate(zip(fit.problem.planets, signals, strict=True)):
        if planet.eccentric:
            continue
        trials = _from_harmonics(stages, fit, index)
        if at_any_period and signal.false_alarm > PLAIN:
            # A sinusoid sees so little of a very eccentric orbit that it may have missed the period too.
            trials.append(stages.without(fit, index).search(replace(planet, eccentric=True))[0])
        best = max(trials, key=lambda trial: trial.score, default=fit)
        if best.score - fit.score < ECCENTRICITY_WANTED:
            continue
        if stages.without(fit, index).false_alarm(best, len(signals) - 1) > fit.problem.spec.false_alarm:
            continue
        period, e = newest(best, "period"), newest(best, "eccentricity")
        elsewhere = (
            "" if same_peak(1 / period, 1 / signal.period, fit.problem.baseline) else f" at {period:.6g} d"
        )
        yield warning(
            "eccentric-preferred",
            f"The {signal.period:.6g} d signal was fitted as a circular orbit, but the data favour an "
            f"eccentric orbit{elsewhere}: e = {e:.2g} lowers chi-square by "
            f"{2 * (best.score - fit.score):.0f}. Use --eccentric.",
        )


def _from_harmonics(stages: Stages, fit: LocalFit, index: int) -> list[LocalFit]:
    """Let a planet be eccentric, if the residuals hint at that. It comes last in the fits returned."""
    residuals, count = stages.of(fit).residuals, len(fit.problem.planets)
    frequencies = np.array([2, 3]) / fit.values["period"][index]
    harmonics = residuals.project(wave_columns(residuals.time, frequencies))
    explained = harmonics @ np.linalg.lstsq(harmonics, residuals.residual, rcond=1e-6)[0]
    noise_variance = residuals.left_after(explained @ explained / residuals.chi_square) / residuals.freedom
    if explained @ explained < _HINT * noise_variance:
        return []
    last = reordered(fit, [*range(index), *range(index + 1, count), index])
    *others, planet = last.problem.planets
    problem = last.problem.with_planets([*others, replace(planet, eccentric=True)])
    # Least squares lets e pass through zero, so two directions of periastron cover all.
    e, omega = last.values["eccentricity"][:-1], last.values["omega"][:-1]
    starts = ({"eccentricity": np.r_[e, 0.1], "omega": np.r_[omega, degrees]} for degrees in (0.0, 90.0))
    return [refine(problem, last.values | start) for start in starts]
