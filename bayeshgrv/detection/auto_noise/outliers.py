"""Which epochs are outliers, given a model of the others.

One outlier widens the fitted noise and so hides the next, and a run of bad nights passes for red noise. So
every suspect is first set aside, the model is fitted to the rest, and each is then judged by that prediction.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.numerics import robust_sd
from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.noise.outliers import OutlierErrors
from bayeshgrv.model.spec import Outlier
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit, refine
from bayeshgrv.velocities import night_numbers

# Normal noise gives an outlier in this share of all series, whatever their length.
_FALSE_ALARM = 0.005
# In robust sds: an epoch so far from the model is a suspect.
_SUSPECT = 3.5
# In sigmas: enough for an epoch whose spectrum is known to be odd, by its indicators.
_ENOUGH_IF_ODD = 3.0
# A suspect's error is raised to so many times its miss, which leaves it no say.
_SET_ASIDE = 30.0
# An outlier's added error is so many times its miss; more in a run, whose epochs together count as one.
_ERROR_OVER_MISS = 3.0
# Beyond this share of an instrument's nights, the outliers are no exceptions, and the model is at fault.
_MOST_NIGHTS = 0.25
# In days: outliers with shorter gaps between them are one run, with one cause.
_RUN_GAP = 3.5
_MOST_ROUNDS = 4


class Screened(NamedTuple):
    """A fit whose noise has these outliers."""

    fit: LocalFit
    outliers: tuple[Outlier, ...]


def screened(fit: LocalFit, is_odd: Array, *, may_clear_odd: bool) -> Screened:
    """Find the outliers afresh, and fit again.

    `is_odd` marks the epochs with an outlier in an indicator. Until the model is complete they had better not
    be cleared: failed spectra often fail alike, and an orbit could be put through them.
    """
    problem = fit.problem
    night = night_numbers(problem.data.time, problem.data.instrument)
    miss = fit.residual
    is_aside = _exceptions((_robust_sigmas(miss, problem, night) > _SUSPECT) | is_odd, miss, problem, night)
    for _ in range(_MOST_ROUNDS):
        added_error = np.where(is_aside, _SET_ASIDE * np.hypot(miss, problem.data.error), 0.0)
        fit = refine(with_added_errors(problem, added_error), fit.values)
        miss, sigmas = _left_out(fit, added_error)
        limit = _limit(fit, night[~is_aside])
        limit_if_odd = min(_ENOUGH_IF_ODD, limit) if may_clear_odd else 0.0
        is_outlier = is_aside & (sigmas > np.where(is_odd, limit_if_odd, limit))
        is_new = _worst_of_neighbours(np.where(is_aside, 0, sigmas), problem.days) & (sigmas > limit)
        # A suspect that is cleared widens the noise, which may clear others.
        is_next = _exceptions(is_outlier | is_new, miss, problem, night)
        if np.array_equal(is_next, is_aside):
            break
        is_aside = is_next

    epochs = np.flatnonzero(is_aside & is_outlier)
    run = run_numbers(problem.days[epochs])
    added_error = np.zeros(miss.size)
    added_error[epochs] = _ERROR_OVER_MISS * np.abs(miss[epochs]) * np.sqrt(np.bincount(run)[run])
    outliers = tuple(Outlier(int(epoch), float(miss[epoch]), float(added_error[epoch])) for epoch in epochs)
    return Screened(replace(fit, problem=with_added_errors(problem, added_error)), outliers)


def run_numbers(days: Array) -> Array:
    """Number the runs of some rising times from 0."""
    return np.cumsum(np.diff(days, prepend=days[:1]) > _RUN_GAP)


def with_added_errors(problem: Problem, added_error: Array) -> Problem:
    """Return the problem with other outliers."""
    others = (term for term in problem.noise.terms if not isinstance(term, OutlierErrors))
    return replace(problem, noise=replace(problem.noise, terms=(*others, OutlierErrors(added_error**2))))


def _robust_sigmas(residual: Array, problem: Problem, night: Array) -> Array:
    """Each instrument has its own scatter, in which a night counts once, however many its exposures."""
    sigmas = np.zeros(residual.size)
    _, first_of_night = np.unique(night, return_index=True)
    for group in range(len(problem.groups)):
        nights = first_of_night[problem.group[first_of_night] == group]
        if nights.size:
            sigmas[problem.group == group] = residual[problem.group == group] - np.median(residual[nights])
    for instrument in range(len(problem.instruments)):
        its_epochs = problem.instrument == instrument
        scatter = robust_sd(sigmas[first_of_night[its_epochs[first_of_night]]])
        sigmas[its_epochs] /= np.maximum(scatter, problem.data.error[its_epochs])
    return np.abs(sigmas)


def _exceptions(is_chosen: Array, miss: Array, problem: Problem, night: Array) -> Array:
    """Keep the largest misses, so that most nights of each instrument still have an epoch."""
    is_chosen = is_chosen.copy()
    for instrument in range(len(problem.instruments)):
        its_epochs = problem.instrument == instrument
        nights = np.unique(night[its_epochs])
        lost = np.setdiff1d(nights, night[~is_chosen])
        by_falling_miss = sorted(lost, key=lambda one: -np.abs(miss[night == one]).min())
        is_chosen &= ~np.isin(night, by_falling_miss[int(_MOST_NIGHTS * nights.size) :])
    return is_chosen


def _left_out(fit: LocalFit, added_error: Array) -> tuple[Array, Array]:
    """Return each velocity minus what all the others predict; and the size of that in its ordinary sigmas."""
    whiten, mean = whitener(fit.problem.noise, fit.values), MeanFit(fit.problem, fit.values)
    # The fit bends towards each epoch, and is unsure where it has few. Both come from its free directions.
    free, lengths, _ = np.linalg.svd(whiten(mean.derivatives(np.zeros(len(mean.free)))), full_matrices=False)
    free = free[:, lengths > 1e-9 * lengths.max(initial=0)]
    white = whiten(fit.residual)
    weighted = whiten.transposed(white - free @ (free.T @ white))
    lost = np.column_stack([whiten.lost_precision, whiten.transposed(free)])
    own = whiten.precision()[0]
    precision = np.maximum(own - np.sum(lost**2, axis=1), 1e-9 * own)
    miss = weighted / precision
    variance = np.maximum(1 / precision - added_error**2, fit.problem.data.error**2)
    return miss, np.abs(miss) / np.sqrt(variance)


def _limit(fit: LocalFit, nights_in_use: Array) -> float:
    """In sigmas. With few nights the noise is itself unsure, which Student's t allows for."""
    freedom = max(np.unique(nights_in_use).size - len(MeanFit(fit.problem, fit.values).free) - 1, 1)
    return float(-special.stdtrit(freedom, _FALSE_ALARM / 2 / len(fit.problem.data)))


def _worst_of_neighbours(sigmas: Array, days: Array) -> Array:
    """An outlier spoils the prediction of its neighbours, so of a run only the worst is a new suspect."""
    first, last = np.searchsorted(days, [days - _RUN_GAP, days + _RUN_GAP])
    is_worst = sigmas > _SUSPECT
    for epoch in np.flatnonzero(is_worst):
        is_worst[epoch] = sigmas[epoch] == sigmas[first[epoch] : last[epoch]].max()
    return is_worst
