"""NUTS through nutpie, on PyMC's own compiled log density.

`nutpie.compile_pymc_model` compiles afresh on every run, which takes far longer than sampling. PyMC's
function comes from PyTensor's cache instead, even for other data.
"""

import timeit
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from nutpie.compiled_pyfunc import from_pyfunc
from nutpie.sample import sample as nutpie_sample
from pytensor.compile.mode import get_mode
from pytensor.graph.replace import vectorize_graph
from scipy import optimize

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import Progress, thread_count
from bayeshgrv._core.units import Array
from bayeshgrv.inference._stack import groups_of, quietly

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_WIDEST = 30.0
# In seconds. A quicker density is mostly Python, and threads would only compete for its lock.
_WORTH_THREADS = 5e-5
# This one rewrite would take most of the time before sampling an eccentric orbit, on every run.
_MODE = get_mode("NUMBA").excluding("local_greedy_distributor")


@dataclass(frozen=True, eq=False)
class Frame:
    """The sampler sees z, where the model's unbounded coordinates are centre + factor z."""

    centre: Array
    factor: Array


class Density:
    """A model's log density and gradient on one flat vector. Several threads may call it at once."""

    def __init__(self, model: pm.Model) -> None:
        self.model, self.variables = model, model.continuous_value_vars
        with quietly():
            shapes = pytensor.function(
                [], [rv.shape for rv in model.free_RVs], mode=pytensor.Mode("py", "minimum_compile")
            )()
            by_name = {
                model.rvs_to_values[rv].name: tuple(shape)
                for rv, shape in zip(model.free_RVs, shapes, strict=True)
            }
            self.point = {variable.name: np.zeros(by_name[variable.name]) for variable in self.variables}
            compiled = model.logp_dlogp_function(ravel_inputs=True, initial_point=self.point, mode=_MODE)
            compiled.set_extra_values({})
            # PyTensor's wrapper keeps the arguments in shared cells, so the numba function is called itself.
            wrapper = compiled._pytensor_function
            self._function, self._data = wrapper.vm.jit_fn, [cell.data for cell in wrapper.input_storage[1:]]
            self._function.targetoptions["nogil"] = True
            self.size = sum(value.size for value in self.point.values())
            start = self(np.zeros(self.size))
        if not np.isfinite(np.r_[start]).all():
            raise InputError(
                "The model has no finite probability at the least-squares fit. Check its priors."
            )

    def __call__(self, point: Array) -> tuple[float, Array]:
        value, gradient = self._function(point, *self._data)
        return float(value), gradient

    def laplace(self) -> Frame:
        """Return the frame in which the normal approximation at the mode is the unit normal."""

        def cost(point: Array) -> tuple[float, Array]:
            value, gradient = self(point)
            return (-value, -gradient) if np.isfinite(value) else (1e30, np.zeros(point.size))

        mode = optimize.minimize(
            cost, np.zeros(self.size), jac=True, method="L-BFGS-B", options={"maxiter": 200}
        ).x
        curvature = (
            np.array(
                [self(mode - 0.25 * axis)[1] - self(mode + 0.25 * axis)[1] for axis in np.eye(self.size)]
            )
            * 2
        )
        strengths, axes = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
        return Frame(mode, axes / np.sqrt(np.maximum(np.abs(strengths), _WIDEST**-2)) @ axes.T)

    def constrain(self, points: Array, names: Sequence[str]) -> dict[str, Array]:
        """Return named variables for (draws, size) points, all draws at once and without compiling."""
        edges = np.cumsum([0, *(value.size for value in self.point.values())])
        batches = {
            variable: pytensor.shared(
                points[:, first:last].reshape(len(points), *self.point[variable.name].shape)
            )
            for variable, first, last in zip(self.variables, edges[:-1], edges[1:], strict=True)
        }
        with quietly(), np.errstate(all="ignore"):
            single = self.model.replace_rvs_by_values([self.model[name] for name in names])
            found = pytensor.function([], vectorize_graph(single, batches), mode=pytensor.Mode("py", None))()
        shapes = [value.shape[value.ndim - one.ndim :] for value, one in zip(found, single, strict=True)]
        return {
            name: np.broadcast_to(value, (len(points), *shape)).reshape(len(points), -1).copy()
            for name, value, shape in zip(names, found, shapes, strict=True)
        }


@dataclass(frozen=True)
class Plan:
    """How long to sample. One draw in `thin` is kept, but a divergence in any of them is."""

    chains: int
    draws: int
    tune: int
    target_accept: float
    thin: int = 1


def run_chains(
    density: Density, frame: Frame, plan: Plan, seed: int, progress: Progress
) -> tuple[Array, dict[str, Array]]:
    """Return the points as (chains, draws, size), and the sampler's statistics as (chains, draws)."""
    centre, factor, size = frame.centre, frame.factor, density.size
    made, total = [0], plan.chains * (plan.tune + plan.draws * plan.thin)

    def logp(z: Array) -> tuple[float, Array]:
        value, gradient = density(centre + factor @ z)
        return value, gradient @ factor

    def expand(z: Array) -> dict[str, Array]:
        made[0] += 1
        if made[0] % 100 == 0:
            progress("Sampling", made[0], total)
        return {"z": z}

    def start(seed: int) -> Array:
        # Chains start apart, so that R-hat can fail, but not so far that they leave the periodogram's peak.
        rng, least = np.random.default_rng(seed), logp(np.zeros(size))[0] - 2 * size - 5
        trials = (0.8**n * rng.standard_normal(size) for n in range(100))
        return next(z for z in trials if logp(z)[0] > least)

    compiled = from_pyfunc(
        size,
        lambda: logp,
        lambda *_: expand,
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=start,
    )
    settings: dict[str, Any] = {"chains": plan.chains, "tune": plan.tune, "target_accept": plan.target_accept}
    slow = min(timeit.repeat(lambda: density(centre), number=1)) > _WORTH_THREADS
    with quietly():
        trace = nutpie_sample(
            compiled,
            draws=plan.draws * plan.thin,
            seed=seed,
            cores=min(thread_count(), plan.chains) if slow else 1,
            progress_bar=False,
            save_warmup=False,
            **settings,
        )
    progress("Sampling", total, total)
    groups, kept = groups_of(trace), np.s_[:, plan.thin - 1 :: plan.thin]
    statistics = {ours: groups["sample_stats"][theirs].values for theirs, ours in STATISTICS.items()}
    diverging = np.asarray(statistics["diverging"].reshape(plan.chains, plan.draws, plan.thin).any(axis=2))
    points = centre + groups["posterior"]["z"].values[kept] @ factor.T
    return points, {name: column[kept] for name, column in statistics.items()} | {"diverging": diverging}


def learnt_frame(points: Array) -> Frame:
    """Return the frame that makes earlier draws uncorrelated with unit variance."""
    flat = points.reshape(-1, points.shape[-1])
    strengths, axes = np.linalg.eigh(np.atleast_2d(np.cov(flat.T)))
    return Frame(
        np.median(flat, axis=0), axes * np.sqrt(np.maximum(strengths, 1e-10 * strengths.max())) @ axes.T
    )
