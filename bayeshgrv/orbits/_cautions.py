"""Reasons to doubt that a signal is a planet at that period."""

import numpy as np
from scipy import special

from bayeshgrv._core.errors import Notes, listing
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._periodogram import highest_peaks
from bayeshgrv.orbits._problem import Problem
from bayeshgrv.orbits._search import Search
from bayeshgrv.orbits._spec import SHAPE_TERMS

_STRONG_WINDOW, _HARMONICS, _ACTIVE = 0.3, (2, 3, 4), 0.001


def caution(problem: Problem, search: Search, notes: Notes) -> None:
    """Warn of each doubt about the signals."""
    frequency, baseline = 1 / search.period, problem.baseline
    peaks = highest_peaks(search.window, 8)
    rhythms = frequency[peaks[(search.window[peaks] > _STRONG_WINDOW) & (frequency[peaks] > 1 / baseline)]]
    for index, signal in enumerate(search.signals):
        name = f"The {signal.period:.6g} d signal"
        if signal.false_alarm > search.level:
            notes.warn(f"{name} is not significant: its false-alarm probability is {signal.false_alarm:.2g}.")
        if signal.period > baseline:
            notes.warn(
                f"{name} is longer than the baseline of {baseline:.4g} d, "
                "so its period and K are poorly known."
            )
        if signal.rivals:
            others = (
                f"{p:.6g} d{' (an alias)' * bool(_rhythm(p, signal.period, rhythms, baseline))}"
                for p in signal.rivals
            )
            notes.warn(
                f"{name} has rivals that fit nearly as well: {listing(others)}. "
                "The fit covers only its own period."
            )
        if rhythm := _rhythm(signal.period, np.inf, rhythms, baseline):
            notes.warn(
                f"{name} lies on a {rhythm:.4g} d peak of the window, so it may be an alias of a slow drift."
            )
        for earlier in search.signals[:index]:
            fast, slow = sorted([signal.period, earlier.period])
            if any(abs(1 / fast - n / slow) * baseline < 0.5 for n in _HARMONICS):
                notes.warn(
                    f"{name} is a harmonic of the {earlier.period:.6g} d signal. It may be that orbit's "
                    "eccentricity (try --eccentric), stellar activity, or a planet in resonance."
                )
            elif rhythm := _rhythm(fast, slow, rhythms, baseline):
                notes.warn(
                    f"{name} may be an alias of the {earlier.period:.6g} d signal, "
                    f"by the {rhythm:.4g} d sampling."
                )
        columns = [c for c in SHAPE_TERMS if c in problem.data.columns]
        columns += [c for c in (problem.regressors.names if problem.regressors else []) if c not in columns]
        if shown := [c for c in columns if _chance(problem, c, signal.period) * len(columns) < _ACTIVE]:
            kind = "line-shape terms" if set(shown) <= set(SHAPE_TERMS) else "activity columns"
            notes.warn(f"{name} also shows in the {kind} ({listing(shown)}), so it may be stellar activity.")
    if search.power[-1].max() > search.threshold[-1]:
        left = search.period[np.argmax(search.power[-1])]
        notes.warn(
            f"The residuals still have a significant peak at {left:.5g} d: another planet, "
            "activity or a drift."
        )


def _rhythm(first: float, second: float, rhythms: Array, baseline: float) -> float:
    """Return the period of the window's peak that turns one period into the other, or 0."""
    for beat in (abs(1 / first - 1 / second), 1 / first + 1 / second):
        if (near := rhythms[np.abs(rhythms - beat) * baseline < 0.5]).size:
            return float(1 / near[0])
    return 0.0


def _chance(problem: Problem, column: str, period: float) -> float:
    """Return the p-value of a sinusoid in a column, beside one mean for each group."""
    values = problem.data.columns[column]
    error = problem.data.columns.get(f"{column}_err", np.ones(values.size))
    known = np.isfinite(values) & (error > 0)
    # Epochs close in time vary together, so they count as one.
    visit = ((problem.data.time - problem.data.time[0]) / min(period / 20, 0.5)).astype(int)
    visit = np.unique((visit * len(problem.groups) + problem.group)[known], return_inverse=True)[1]
    angle = 2 * np.pi * (problem.data.time - problem.reference) / period
    table = np.column_stack(
        [np.eye(len(problem.groups))[problem.group], np.cos(angle), np.sin(angle), values]
    )
    weight = error[known] ** -2.0
    means = np.column_stack(
        [np.bincount(visit, weight * c) / np.bincount(visit, weight) for c in table[known].T]
    )
    free = len(means) - len(problem.groups) - 2
    if free < 1:
        return 1.0
    y = means[:, -1]
    null, full = (np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2) for x in (means[:, :-3], means[:, :-1]))
    return float(special.fdtrc(2, free, max(null - full, 0) / 2 / max(full / free, 1e-300)))
