"""Whether a signal keeps its amplitude and its phase from season to season, as an orbit must."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.units import YEAR, Array
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit
from bayeshgrv.velocities import night_numbers

# A season is joined to the next until it has so many nights, and spans so many periods.
_LEAST_NIGHTS, _LEAST_CYCLES = 10, 1.0
# A series that has only one season is cut into so many parts.
_PARTS_OF_ONE = 3
# A signal changes if chance would make its seasons differ so much this seldom, and if the change is at least
# this share of K. Planets that pull on each other change by less.
_BY_CHANCE, _LEAST_CHANGE = 0.001, 0.35
_STEP = 0.01  # In radians: that of the central difference.


class Seasons(NamedTuple):
    """A signal fitted in each season by itself. Each array is (seasons,)."""

    time: Array  # The mean BJD.
    k: Array  # In m/s.
    k_error: Array
    phase: Array  # In degrees ahead of the orbit that fits all seasons.
    phase_error: Array
    p_value: float  # The chance that a strictly periodic signal would differ so much among the seasons.
    change: float  # The rms of the differences beyond their errors, as a share of K.

    @property
    def disagree(self) -> bool:
        """Whether the signal changes."""
        return self.p_value < _BY_CHANCE and self.change > _LEAST_CHANGE


def by_season(fit: LocalFit, index: int) -> Seasons | None:
    """Fit one planet's curve, and its derivative by the phase, to each season. None without two."""
    problem, period, k = fit.problem, fit.values["period"][index], fit.values["k"][index]
    season = _season_numbers(problem, period)
    seasons = season.max() + 1
    if seasons < 2 or not k > 0:
        return None
    curve = problem.mean.planet(fit.values, index)
    # The curve's change for each radian by which the orbit is ahead.
    before, after = (
        problem.mean.at(problem.data.time + sign * _STEP * period / (2 * np.pi)) for sign in (-1, 1)
    )
    ahead = (after.planet(fit.values, index) - before.planet(fit.values, index)) / (2 * np.sin(_STEP))
    in_season = season[:, None] == np.arange(seasons)
    columns = np.hstack([curve[:, None] * in_season, ahead[:, None] * in_season])

    whiten, mean = fit.whitener, MeanFit(problem, fit.values)
    of_others = [not (one.name in ELEMENTS and one.entry == index) for one in mean.free]
    others = whiten(mean.derivatives(np.zeros(len(mean.free)))[:, of_others])
    white = whiten(np.column_stack([fit.residual - whiten.expected, columns]))
    white -= others @ np.linalg.lstsq(others, white, rcond=1e-9)[0]
    residual, columns = white[:, 0], white[:, 1:]
    covariance = np.linalg.inv(columns.T @ columns + 1e-6 * np.eye(2 * seasons))
    changes = covariance @ columns.T @ residual

    # The whole fit has already taken an amplitude, a phase and a period.
    chi_square, freedom = float(changes @ columns.T @ residual), 2 * seasons - 3
    (in_phase, across), (in_phase_error, across_error) = (
        np.split(changes, 2),
        np.split(np.diag(covariance) ** 0.5, 2),
    )
    size = np.hypot(1 + in_phase, across)
    return Seasons(
        time=np.bincount(season, problem.data.time) / np.bincount(season),
        k=k * size,
        k_error=k * in_phase_error,
        phase=np.degrees(np.arctan2(across, 1 + in_phase)),
        phase_error=np.minimum(np.degrees(across_error / size), 180),
        p_value=float(special.chdtrc(freedom, chi_square)),
        change=float(np.sqrt(max(chi_square - freedom, 0) / np.sum(columns[:, :seasons] ** 2))),
    )


def _season_numbers(problem: Problem, period: float) -> Array:
    """Number the epochs' seasons from 0. A year starts where the star is observed least."""
    days, night = problem.days, night_numbers(problem.data.time)
    in_year = np.sort(days % YEAR)
    gaps = np.diff(in_year, append=in_year[0] + YEAR)
    start_of_year = in_year[np.argmax(gaps)] + gaps.max() / 2
    part = np.floor((days - start_of_year) / YEAR)
    if np.ptp(part) == 0:
        part = night * _PARTS_OF_ONE // (night.max() + 1)

    starts = [0]
    for end in [*(np.flatnonzero(np.diff(part)) + 1), days.size]:
        has_nights = night[end - 1] - night[starts[-1]] + 1 >= _LEAST_NIGHTS
        if has_nights and days[end - 1] - days[starts[-1]] >= _LEAST_CYCLES * period:
            starts.append(int(end))
    season = np.zeros(days.size, int)
    for number, (start, _) in enumerate(pairwise(starts)):
        season[start:] = number  # What is left over at the end joins the last season.
    return season
