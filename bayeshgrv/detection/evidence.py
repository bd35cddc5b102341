"""The posterior and the evidence for exactly the planets of one model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.limits import MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv.detection.counting import PARTICLES, note_approximation, require_samplable
from bayeshgrv.detection.smc.counts import Counts, sample_counts
from bayeshgrv.detection.smc.noise import needs_preliminary_fit
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import Planet
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.solution import Solution, model_of


class Evidence(NamedTuple):
    """A natural logarithm, and its Monte Carlo error."""

    log: float
    error: float


def counts_up_to(
    problem: Problem,
    planets: Sequence[Planet],
    fit: LocalFit,
    messages: Messages,
    seed: int,
    progress: Progress,
) -> Counts:
    """Sample every number of planets up to all of these, of which `fit` is a least-squares fit."""
    require_samplable(problem, PARTICLES, seed)
    note_approximation(problem, messages)
    preliminary = fit if needs_preliminary_fit(problem) else None
    return sample_counts(
        problem, planets, (), preliminary=preliminary, particles=PARTICLES, seed=seed, progress=progress
    )


def evidence_of(orbit: Solution, progress: Progress = no_progress) -> Evidence:
    """Return the evidence of a least-squares fit's model, over all periods that it had left open.

    It is NaN if the epochs are too many, or are those of two stars.
    """
    model = model_of(orbit)
    problem = model.problem
    if len(problem.data) > MAX_SEARCH_EPOCHS or problem.mean.double_lined is not None:
        return Evidence(np.nan, np.nan)
    with threadpool_limits(1):
        fit = LocalFit(problem, model.best, score=np.nan)
        counts = counts_up_to(problem, problem.planets, fit, Messages(), 0, progress)
    return Evidence(float(counts.log_evidence[-1]), float(np.linalg.norm(counts.error_sources[-1])))
