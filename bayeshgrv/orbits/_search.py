"""Finding planets one at a time, each in the residuals of a full fit of those before it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PLANETS
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._least_squares import MeanFit, State, refine, without_planets
from bayeshgrv.orbits._periodogram import Band, Residuals, highest_peaks, make_band, window
from bayeshgrv.orbits._priors import Prior, bulk
from bayeshgrv.orbits._problem import Problem
from bayeshgrv.orbits._spec import ELEMENTS, Planet
from bayeshgrv.orbits._starts import eccentric_starts, obeying, sine_starts

_SHORTEST, _GUESS = 0.5, 0.03
# In log probability: a second period is worth a warning down to odds of 1 in 100.
_RIVALRY = 4.6


@dataclass(frozen=True)
class Signal:
    """A planet as the search found it.

    Attributes:
        period: In days, after the full fit.
        k: The semi-amplitude in m/s.
        eccentricity: Zero for a circular orbit.
        false_alarm: The chance that noise gives so high a peak among the periods searched for it.
        rivals: Other periods that fit nearly as well.
    """

    period: float
    k: float
    eccentricity: float
    false_alarm: float
    rivals: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Search(Tabular):
    """The signals in the order of their discovery, and the periodograms that showed them.

    Attributes:
        signals: What was found.
        period: The periods searched, in days.
        power: (signals + 1, periods): the share of chi-square that a sinusoid removes, before each signal
            was fitted and, last, in the residuals.
        threshold: The power in each periodogram that has the false-alarm probability `level`.
        window: The spectral window at each period.
        level: The false-alarm probability that counts as significant.
        warnings: Aliases, harmonics, rival periods and the like.
    """

    signals: tuple[Signal, ...]
    period: Array
    power: Array
    threshold: Array
    window: Array
    level: float
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        found = "; ".join(f"{s.period:.6g} d (false alarm {s.false_alarm:.1g})" for s in self.signals)
        return f"<Search: {found or 'no significant signal'}>"

    def _table(self) -> dict[str, Any]:
        names = {
            "period_d": "period",
            "k_m_s": "k",
            "eccentricity": "eccentricity",
            "false_alarm": "false_alarm",
        }
        return {column: [getattr(signal, name) for signal in self.signals] for column, name in names.items()}


def find_planets(problem: Problem) -> tuple[State, Search]:
    """Place the specification's planets, the strongest first, or add planets while they are significant."""
    spec, whole = problem.spec, _whole_band(problem)
    wanted = list(problem.planets) or problem.with_planets([Planet()]).planets * (
        MAX_PLANETS if spec.planets == "auto" else spec.planets if isinstance(spec.planets, int) else 0
    )
    pending, state = list(wanted), _null_fit(problem, whole)
    found, powers, thresholds = [], [], []
    while True:
        residuals = Residuals(state)
        powers.append(residuals.power(whole))
        levels = np.linspace(0, 1, 2001)[1:-1]
        thresholds.append(levels[residuals.false_alarm(levels, whole) > spec.false_alarm].max(initial=0.0))
        if not pending:
            break
        bands = [whole if planet.period is None else _band_near(planet.period, problem) for planet in pending]
        local = [powers[-1] if band is whole else residuals.power(band) for band in bands]
        # Planets whose period is known take their peaks before a blind one can.
        turn = max(range(len(pending)), key=lambda i: (bands[i] is not whole, local[i].max()))
        chance = float(residuals.false_alarm(local[turn].max(), bands[turn]))
        if spec.planets == "auto" and (chance > spec.false_alarm or residuals.free < 7):
            break
        state, rivals = _add(state, pending.pop(turn), residuals, bands[turn], local[turn])
        found.append((chance, rivals))
    elements = zip(*(state.values[name].tolist() for name in ELEMENTS[:3]), found, strict=True)
    signals = tuple(Signal(period, k, e, *about) for period, k, e, about in elements)
    arrays = (
        1 / whole.frequency,
        np.array(powers, np.float32),
        np.array(thresholds),
        window(problem.data.time, whole),
    )
    return _by_period(state), Search(signals, *arrays, spec.false_alarm)


def _whole_band(problem: Problem) -> Band:
    longest = problem.spec.max_period or 2 * problem.baseline
    shortest = problem.spec.min_period or min(_SHORTEST, longest / 10)
    if shortest >= longest:
        raise InputError(
            f"min_period is {shortest:g} d, but the search ends at {longest:g} d. Set max_period too."
        )
    return make_band(shortest, longest, problem.baseline)


def _band_near(period: Prior | float, problem: Problem) -> Band:
    if isinstance(period, Prior):
        low, _, high = bulk(period, "period")
        return make_band(max(low, min(high, _SHORTEST) / 10), high, problem.baseline)
    share = min(max(_GUESS, 0.5 * period / problem.baseline), 0.3)
    return make_band(period * (1 - share), period * (1 + share), problem.baseline)


def _null_fit(problem: Problem, band: Band) -> State:
    """Fit without planets. A Gaussian process with no rotation period tries the peaks and their doubles."""
    gp = problem.spec.gp
    if gp is None or isinstance(gp.period, float):
        return without_planets(problem, gp.period if gp and isinstance(gp.period, float) else 1.0)
    if isinstance(gp.period, Prior):
        low, middle, high = bulk(gp.period, "gp_period")
        trials = (
            [middle, *np.geomspace(max(low, middle / 10), high, 6)[1:-1]] if high > 1.5 * low else [middle]
        )
    else:
        power = Residuals(without_planets(replace(problem, spec=replace(problem.spec, gp=None)))).power(band)
        peaks = 1 / band.frequency[highest_peaks(power * (band.frequency < 1 / 1.5), 3)]
        trials = [*peaks, 2 * peaks[0]]
    return max((without_planets(problem, float(trial)) for trial in trials), key=lambda state: state.score)


def _add(
    state: State, planet: Planet, residuals: Residuals, band: Band, power: Array
) -> tuple[State, tuple[float, ...]]:
    """Fit the planet from each promising start, and return the best fit and its rivals' periods."""
    problem = state.problem.with_planets([*state.problem.planets, planet])
    starts = sine_starts(residuals, band, power)
    if planet.eccentric:
        starts += eccentric_starts(residuals, band, problem.baseline, starts)
    fits = []
    for start in (one for rough in starts for one in obeying(planet, rough, problem.reference)):
        values = state.values | {name: np.r_[state.values[name], start[name]] for name in ELEMENTS}
        fit = refine(problem, MeanFit(problem, values).values)
        # All peaks are equally wide in frequency, so under a log-uniform prior each holds mass as its period.
        fits.append((fit.score + np.log(fit.values["period"][-1]), fit))
    fits.sort(key=lambda item: -item[0])
    periods = [float(fits[0][1].values["period"][-1])]
    for score, fit in fits:
        period = float(fit.values["period"][-1])
        apart = all(abs(1 / period - 1 / other) * problem.baseline > 0.5 for other in periods)
        if apart and fits[0][0] - score < _RIVALRY:
            periods.append(period)
    return fits[0][1], tuple(periods[1:])


def _by_period(state: State) -> State:
    order = np.argsort(state.values["period"])
    problem = state.problem.with_planets([state.problem.planets[index] for index in order])
    return State(problem, state.values | {name: state.values[name][order] for name in ELEMENTS}, state.score)
