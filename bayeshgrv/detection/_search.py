"""Finding planets one at a time, each in the residuals of a full fit of those before it."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PLANETS
from bayeshgrv._core.units import Array
from bayeshgrv.detection._periodogram import Band, Residuals, highest_peaks, make_band, same_peak, window
from bayeshgrv.detection._signals import Search, Signal
from bayeshgrv.detection._starts import eccentric_starts, sine_starts, within_priors
from bayeshgrv.orbits import (
    ELEMENTS,
    LocalFit,
    MeanFit,
    Planet,
    Prior,
    Problem,
    bulk,
    refine,
    without_planets,
)

# In days. Few planets are faster, and the cost of a search goes as one over this.
_SHORTEST_PERIOD = 0.5
# A rough period is searched within this share of it: at least, and at most where its peak is wide.
_GUESS_RANGE = (0.03, 0.3)
# In log probability: a second period is worth a warning down to odds of 1 in 100.
_RIVALRY = 4.6
# One more planet takes up to five degrees of freedom, and the noise needs some too.
_LEAST_FREEDOM = 7
# In days. Shorter peaks are seldom a star's rotation, and often its daily aliases.
_SHORTEST_ROTATION = 1.5


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A planet that is still to be placed, with the (frequencies,) periodogram of its own band."""

    planet: Planet
    band: Band
    power: Array

    @property
    def priority(self) -> tuple[bool, float]:
        """Planets whose period is known take their peaks before a blind one can; then the strongest goes."""
        return self.planet.period is not None, self.power.max()


def find_planets(problem: Problem) -> tuple[LocalFit, Search]:
    """Place the specification's planets, the strongest first, or add planets while they are significant."""
    spec, whole_band = problem.spec, _whole_band(problem)
    pending = _planets_to_place(problem)
    fit = _fit_without_planets(problem, whole_band)
    powers, thresholds, false_alarms, rivals_by_planet = [], [], [], []
    while True:
        residuals = Residuals(fit)
        powers.append(residuals.power(whole_band))
        thresholds.append(residuals.threshold(spec.false_alarm, whole_band))
        if not pending:
            break

        candidates = []
        for planet in pending:
            if planet.period is None:
                candidates.append(_Candidate(planet, whole_band, powers[-1]))
            else:
                band = _band_near(planet.period, problem)
                candidates.append(_Candidate(planet, band, residuals.power(band)))
        strongest = max(candidates, key=lambda candidate: candidate.priority)
        false_alarm = float(residuals.false_alarm(strongest.power.max(), strongest.band))
        if spec.planets == "auto" and (false_alarm > spec.false_alarm or residuals.freedom < _LEAST_FREEDOM):
            break

        pending.remove(strongest.planet)
        fit, rivals = _add_planet(fit, strongest, residuals)
        false_alarms.append(false_alarm)
        rivals_by_planet.append(rivals)

    signals = tuple(
        Signal(
            period=float(fit.values["period"][index]),
            k=float(fit.values["k"][index]),
            eccentricity=float(fit.values["eccentricity"][index]),
            false_alarm=false_alarms[index],
            rivals=rivals_by_planet[index],
        )
        for index in range(len(false_alarms))
    )
    search = Search(
        signals=signals,
        period=1 / whole_band.frequency,
        power=np.array(powers, np.float32),
        threshold=np.array(thresholds),
        window=window(problem.data.time, whole_band),
        level=spec.false_alarm,
    )
    return _by_rising_period(fit), search


def _planets_to_place(problem: Problem) -> list[Planet]:
    asked_for = problem.spec.planets
    if asked_for == "auto":
        asked_for = MAX_PLANETS
    if isinstance(asked_for, int):
        problem = problem.with_planets([Planet()] * asked_for)
    return list(problem.planets)


def _whole_band(problem: Problem) -> Band:
    longest = problem.spec.max_period or 2 * problem.baseline
    # A series within one night is searched over at least a decade of periods.
    shortest = problem.spec.min_period or min(_SHORTEST_PERIOD, longest / 10)
    if shortest >= longest:
        raise InputError(
            f"min_period is {shortest:g} d, but the search ends at {longest:g} d. Set max_period too."
        )
    return make_band(shortest, longest, problem.baseline)


def _band_near(period: Prior | float, problem: Problem) -> Band:
    if isinstance(period, Prior):
        low, _, high = bulk(period, "period")
        # A prior may reach down to zero, where the frequencies have no end.
        return make_band(max(low, min(high, _SHORTEST_PERIOD) / 10), high, problem.baseline)
    half_a_peak = 0.5 * period / problem.baseline
    share = float(np.clip(half_a_peak, *_GUESS_RANGE))
    return make_band(period * (1 - share), period * (1 + share), problem.baseline)


def _fit_without_planets(problem: Problem, band: Band) -> LocalFit:
    """A Gaussian process has several maxima in its period, so it starts from each of a few."""
    if problem.spec.gp is None:
        return without_planets(problem)
    rotations = _trial_rotations(problem.spec.gp.period, problem, band)
    return max(
        (without_planets(problem, float(rotation)) for rotation in rotations), key=lambda fit: fit.score
    )


def _trial_rotations(stated: Prior | float | None, problem: Problem, band: Band) -> list[float]:
    """Return the user's guess, points across the prior, or else the periodogram's peaks."""
    if isinstance(stated, float):
        return [stated]
    if isinstance(stated, Prior):
        low, middle, high = bulk(stated, "gp_period")
        if high <= 1.5 * low:  # Too narrow to hold a harmonic as well.
            return [middle]
        return [middle, *np.geomspace(max(low, middle / 10), high, 6)[1:-1]]
    white_noise_only = replace(problem, spec=replace(problem.spec, gp=None))
    power = Residuals(without_planets(white_noise_only)).power(band)
    slow_enough = band.frequency < 1 / _SHORTEST_ROTATION
    peaks = 1 / band.frequency[highest_peaks(power * slow_enough, 3)]
    # Spots often show most strongly at half the rotation.
    return [*peaks, 2 * peaks[0]]


def _add_planet(
    fit: LocalFit, candidate: _Candidate, residuals: Residuals
) -> tuple[LocalFit, tuple[float, ...]]:
    """Fit the planet from each promising start, and return the best fit and its rivals' periods."""
    planet = candidate.planet
    problem = fit.problem.with_planets([*fit.problem.planets, planet])
    starts = sine_starts(residuals, candidate.band, candidate.power)
    if planet.eccentric:
        starts += eccentric_starts(residuals, candidate.band, problem.baseline, best_sine=starts[0])
    trials = []
    for rough_start in starts:
        for start in within_priors(planet, rough_start, problem.reference):
            elements = {name: np.r_[fit.values[name], getattr(start, name)] for name in ELEMENTS}
            inside_bounds = MeanFit(problem, fit.values | elements).values
            trials.append(refine(problem, inside_bounds))

    best, *others = sorted(trials, key=_log_mass, reverse=True)
    rivals: list[float] = []
    for trial in others:
        period = _newest_period(trial)
        is_new_peak = not any(
            same_peak(1 / period, 1 / seen, problem.baseline) for seen in (_newest_period(best), *rivals)
        )
        if is_new_peak and _log_mass(best) - _log_mass(trial) < _RIVALRY:
            rivals.append(period)
    return best, tuple(rivals)


def _newest_period(fit: LocalFit) -> float:
    return float(fit.values["period"][-1])


def _log_mass(fit: LocalFit) -> float:
    """All peaks are equally wide in frequency, so under a log-uniform prior each holds mass as its period."""
    return fit.score + np.log(_newest_period(fit))


def _by_rising_period(fit: LocalFit) -> LocalFit:
    order = np.argsort(fit.values["period"])
    problem = fit.problem.with_planets([fit.problem.planets[index] for index in order])
    elements = {name: fit.values[name][order] for name in ELEMENTS}
    return LocalFit(problem, fit.values | elements, fit.score)
