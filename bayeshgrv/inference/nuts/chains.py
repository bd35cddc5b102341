"""NUTS through nutpie."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from bayeshgrv._core.runner import Progress, thread_count
from bayeshgrv._core.units import Array
from bayeshgrv.inference.libraries.versions import groups_of, quietly
from bayeshgrv.inference.nuts import internals
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.nuts.machine_code import NativeDensity
from bayeshgrv.inference.nuts.whitening import Whitening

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
_SECONDS_PER_REPORT = 0.1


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
    native = density.native(whitening.centre, whitening.factor)
    first_point = partial(_first_point, native)
    compiled = internals.nutpie_model(native, first_point) or _through_python(native, first_point)
    with quietly():
        # nutpie's own wait would swallow an interrupt, and return the chains as far as they had come.
        sampler = nutpie.sample(
            compiled,
            chains=plan.chains,
            tune=plan.tune,
            draws=plan.draws * plan.thin,
            target_accept=plan.target_accept,
            seed=seed,
            cores=min(thread_count(), plan.chains),
            progress_bar=False,
            save_warmup=False,
            blocking=False,
        )
        trace = None
        try:
            while trace is None:
                progress("Sampling", min(native.draws_made, plan.steps - 1), plan.steps)
                with suppress(TimeoutError):
                    trace = sampler.wait(timeout=_SECONDS_PER_REPORT)
        except BaseException:
            with suppress(Exception):  # It may have finished, or failed, already.
                sampler.cancel()
            raise
    progress("Sampling", plan.steps, plan.steps)

    groups, kept = groups_of(trace), np.s_[:, plan.thin - 1 :: plan.thin]
    statistics = {ours: groups["sample_stats"][theirs].values[kept] for theirs, ours in _STATISTICS.items()}
    every_divergence = groups["sample_stats"]["diverging"].values.reshape(plan.chains, plan.draws, plan.thin)
    statistics["diverging"] = np.asarray(every_divergence.any(axis=2))
    return Chains(whitening.centre + groups["posterior"]["z"].values[kept] @ whitening.factor.T, statistics)


def _first_point(whitened: NativeDensity, seed: int) -> Array:
    """Chains start apart, so that R-hat can fail, but not so far that they leave the periodogram's peak."""
    rng, size = np.random.default_rng(seed), whitened.size
    # A typical draw lies size / 2 below the mode in log density, so this limit seldom refuses one.
    lowest = whitened(np.zeros(size))[0] - 2 * size - 5
    ever_closer = (0.8**attempt * rng.standard_normal(size) for attempt in range(100))
    return next(z for z in ever_closer if whitened(z)[0] > lowest)


def _through_python(native: NativeDensity, first_point: Callable[[int], Array]) -> Any:
    """The public route: nutpie calls the same density from Python."""
    return from_pyfunc(
        native.size,
        make_logp_fn=lambda: native,
        make_expand_fn=lambda *_: lambda z: {"z": z.copy()},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(native.size,)],
        expanded_names=["z"],
        make_initial_point_fn=first_point,
    )
