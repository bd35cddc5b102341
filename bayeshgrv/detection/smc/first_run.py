"""Compiling the search on two cores, with made-up data."""

import numpy as np

from bayeshgrv._core import second_process
from bayeshgrv._core.kernels import needs_compiling
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import no_progress, thread_count
from bayeshgrv.detection.smc.compiled.moves import advance, draw_planets
from bayeshgrv.detection.smc.compiled.records import COORDINATES
from bayeshgrv.detection.smc.counts import sample_counts
from bayeshgrv.detection.smc.particles import ISLANDS
from bayeshgrv.detection.smc.periodograms import no_proposal
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.noise.semiseparable.covariance import MarkovCovariance
from bayeshgrv.velocities import Velocities

_EPOCHS = 8  # Of the made-up data. Any data need the same code.


def compile_side_by_side() -> None:
    """On the first run, compile the sampler now, while a second process compiles the rest."""
    if thread_count() > 1 and needs_compiling(advance):
        second_process.start(f"{__name__}:compile_noise", f"{__name__}:compile_proposals")
        compile_sampler()


def compile_sampler() -> None:
    """Sample made-up data without planets."""
    days = np.arange(float(_EPOCHS))
    problem = make_problem(Velocities(days, np.sin(days), np.ones(_EPOCHS)), None, Messages(quiet=True))
    sample_counts(problem, [], [], preliminary=None, particles=16 * ISLANDS, seed=0, progress=no_progress)


def compile_proposals() -> None:
    """Draw no planets, from a proposal of the usual types."""
    draw_planets(no_proposal(), np.empty((0, COORDINATES)), np.random.default_rng(0))


def compile_noise() -> None:
    """Do all that the search does with a covariance of Ornstein-Uhlenbeck processes."""
    ones = np.ones(_EPOCHS)
    covariance = MarkovCovariance((ones[:, None], np.cumsum(ones)[:, None]), ones)
    covariance.solve(ones)
    list(covariance.precision_between(np.arange(_EPOCHS)))
