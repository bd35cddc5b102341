"""NUTS through nutpie."""

import itertools
import timeit
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.runner import Progress, thread_count
from bayeshgrv._core.units import Array
from bayeshgrv.inference import _internals
from bayeshgrv.inference._density import Density
from bayeshgrv.inference._versions import groups_of, quietly
from bayeshgrv.inference._whitening import Whitening

# ArviZ's name for each of nutpie's statistics.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
# In seconds. A quicker density is mostly Python, and threads would only compete for its lock.
_WORTH_THREADS = 5e-5
_DRAWS_PER_REPORT = 100


@dataclass(frozen=True)
class Plan:
    """How long to sample. One draw in `thin` is kept, but a divergence in any of them is."""

    chains: int
    draws: int
    tune: int
    target_accept: float
    thin: int = 1

    @property
    def steps(self) -> int:
        """The number of draws that all chains make, those of the warm-up too."""
        return self.chains * (self.tune + self.draws * self.thin)


@dataclass(frozen=True, eq=False)
class Chains:
    """The kept `points` as (chains, draws, size), and the sampler's `statistics` as (chains, draws)."""

    points: Array
    statistics: dict[str, Array]


def run_chains(density: Density, whitening: Whitening, plan: Plan, seed: int, progress: Progress) -> Chains:
    """Sample in whitened coordinates, and return the draws in the model's."""
    compiled = _from_python(density, whitening, plan, progress) or _compiled_afresh(density, whitening)
    seconds_per_call = min(timeit.repeat(lambda: density(whitening.centre), number=1))
    with quietly():
        trace = nutpie.sample(
            compiled,
            chains=plan.chains,
            tune=plan.tune,
            draws=plan.draws * plan.thin,
            target_accept=plan.target_accept,
            seed=seed,
            cores=min(thread_count(), plan.chains) if seconds_per_call > _WORTH_THREADS else 1,
            progress_bar=False,
            save_warmup=False,
        )
    progress("Sampling", plan.steps, plan.steps)

    groups, kept = groups_of(trace), np.s_[:, plan.thin - 1 :: plan.thin]
    statistics = {ours: groups["sample_stats"][theirs].values[kept] for theirs, ours in _STATISTICS.items()}
    every_divergence = groups["sample_stats"]["diverging"].values.reshape(plan.chains, plan.draws, plan.thin)
    statistics["diverging"] = np.asarray(every_divergence.any(axis=2))
    return Chains(whitening.centre + groups["posterior"]["z"].values[kept] @ whitening.factor.T, statistics)


def _from_python(density: Density, whitening: Whitening, plan: Plan, progress: Progress) -> Any | None:
    """The fast route: nutpie calls the density that is compiled already."""
    centre, factor, size = whitening.centre, whitening.factor, density.size
    draws_made = itertools.count(1)

    def whitened(z: Array) -> tuple[float, Array]:
        value, gradient = density(centre + factor @ z)
        return value, gradient @ factor

    def first_point(seed: int) -> Array:
        # Chains start apart, so that R-hat can fail, but not so far that they leave the periodogram's peak.
        # A typical draw lies size / 2 below the mode in log density, so this limit seldom refuses one.
        rng = np.random.default_rng(seed)
        lowest = whitened(np.zeros(size))[0] - 2 * size - 5
        ever_closer = (0.8**attempt * rng.standard_normal(size) for attempt in range(100))
        return next(z for z in ever_closer if whitened(z)[0] > lowest)

    def on_draw() -> None:
        if (done := next(draws_made)) % _DRAWS_PER_REPORT == 0:
            progress("Sampling", done, plan.steps)

    return _internals.python_model(whitened, size, first_point, on_draw)


def _compiled_afresh(density: Density, whitening: Whitening) -> Any:
    """The public route: the same density as a PyMC model, whose chains start within 1 of the centre."""
    with quietly():
        with pm.Model() as whitened:
            z = pm.Flat("z", shape=(density.size,))
            point = whitening.centre + pt.sum(whitening.factor * z, axis=1)
            pm.Potential("density", density.graph(point))
        return nutpie.compile_pymc_model(whitened)
