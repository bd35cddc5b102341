"""A quick, robust fit of the signals that are strong enough to hide an outlier, under white noise."""

from collections.abc import Iterator

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.outliers import Screened, run_numbers, screened, with_added_errors
from bayeshgrv.detection.iterative.starts import eccentric_starts, sine_starts, within_priors
from bayeshgrv.detection.periodogram.grid import frequency_grid, period_range
from bayeshgrv.detection.periodogram.significance import peak_false_alarm
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.kepler import ELEMENTS, Orbit
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.model.spec import Planet
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit, refine
from bayeshgrv.optimise.starts import without_planets

# A signal that takes less of the variance changes no epoch's sigmas by much.
_LEAST_POWER = 0.2
# The false-alarm probability of a peak that is worth a fit.
_WORTH_A_FIT = 0.01
# In log likelihood: what an orbit must bring, which is about what its five free elements cost in evidence.
_COST_OF_ORBIT = 14.0
# From this eccentricity on an orbit is a spike, which can pick its epochs in far more ways and costs more.
_SPIKE, _COST_OF_SPIKE = 0.8, 22.0
# What an orbit earns for each run of outliers that it explains. A spike can be put through any few, so
# without support from the other epochs it needs six.
_COST_OF_RUN = 4.0
_MOST_STEPS = 7
# Frequencies to a peak's width. The fit finds the top.
_OVERSAMPLING = 4
_ANY_ORBIT = Planet(eccentric=True)


def with_strong_planets(problem: Problem, is_odd: Array) -> Screened:
    """Add orbits one by one, and find the outliers afresh with each."""
    present = screened(without_planets(problem), is_odd, may_clear_odd=False)
    for _ in range(_MOST_STEPS):
        try:
            trials = [screened(fit, is_odd, may_clear_odd=False) for fit in _trials(present, is_odd)]
        except InputError:  # The epochs are too few for one more.
            break
        gains = [_gain(present, trial) - _cost(present.fit, trial.fit) for trial in trials]
        if max(gains, default=0) <= 0:
            break
        present = trials[int(np.argmax(gains))]
    return present


def _trials(present: Screened, is_odd: Array) -> Iterator[LocalFit]:
    """Yield a fit with one more orbit, from the highest peak.

    Outliers may be periastrons. So also yield the present orbits fitted through them, and those with a spike.
    """
    fit, problem = present.fit, present.fit.problem
    grid = frequency_grid(*period_range(problem), problem.baseline, _OVERSAMPLING)
    residuals = Residuals.of(fit)
    power = residuals.power(grid)
    starts = sine_starts(residuals, grid, power)
    if power.max() > _LEAST_POWER and peak_false_alarm(residuals, power.max(), grid) < _WORTH_A_FIT:
        yield max((_fitted(fit, start) for start in starts[:3]), key=lambda trial: trial.score)
    if not all(is_odd[outlier.epoch] for outlier in present.outliers):
        of_odd = np.zeros(is_odd.size)
        for outlier in present.outliers:
            of_odd[outlier.epoch] = outlier.added_error * is_odd[outlier.epoch]
        all_count = refine(with_added_errors(problem, of_odd), fit.values)
        yield all_count
        spikes = eccentric_starts(Residuals.of(all_count), grid, problem.baseline, best_sine=starts[0])
        yield max((_fitted(all_count, start) for start in spikes), key=lambda trial: trial.score)


def _fitted(fit: LocalFit, rough_start: Orbit) -> LocalFit:
    problem = fit.problem.with_planets([*fit.problem.planets, _ANY_ORBIT])
    (start,) = within_priors(_ANY_ORBIT, rough_start, problem.reference)
    elements = {name: np.r_[fit.values[name], getattr(start, name)] for name in ELEMENTS}
    return refine(problem, MeanFit(problem, fit.values | elements).values, roughly=True)


def _cost(present: LocalFit, fit: LocalFit) -> float:
    if len(fit.problem.planets) == len(present.problem.planets):
        return _COST_OF_RUN / 2  # It must clear a run, and fit the other epochs about as well.
    return _COST_OF_SPIKE if fit.values["eccentricity"][-1] > _SPIKE else _COST_OF_ORBIT


def _gain(present: Screened, trial: Screened) -> float:
    """Compare two fits on the epochs that both trust, and by their runs of outliers."""
    data = present.fit.problem.data
    added_error = np.zeros(len(data))
    for outlier in (*present.outliers, *trial.outliers):
        added_error[outlier.epoch] = 100 * np.ptp(data.rv)

    def score(one: Screened) -> float:
        noise = with_added_errors(one.fit.problem, added_error).noise
        runs = np.unique(run_numbers(data.time[[outlier.epoch for outlier in one.outliers]])).size
        return log_likelihood(noise, one.fit.values, one.fit.residual) - _COST_OF_RUN * runs

    return score(trial) - score(present)
