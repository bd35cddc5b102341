"""A PyMC model as a function of one flat vector of its unbounded coordinates."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.compile.mode import get_mode
from pytensor.graph.replace import graph_replace, vectorize_graph

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.inference import _internals
from bayeshgrv.inference._versions import quietly

# This one rewrite would take most of the time before sampling an eccentric orbit, on every run.
_MODE = get_mode("NUMBA").excluding("local_greedy_distributor")


class Density:
    """A model's log density and gradient. Several threads may call it at once.

    Attributes:
        size: The length of a point. At the origin every variable is at its least-squares value.
    """

    def __init__(self, model: pm.Model) -> None:
        self._model = model
        with quietly():
            self._shapes = _shapes(model)
            origin = {variable.name: np.zeros(shape) for variable, shape in self._shapes.items()}
            self.size = sum(value.size for value in origin.values())
            compiled = model.logp_dlogp_function(
                ravel_inputs=True, initial_point=origin, mode=_mode_for(model)
            )
            compiled.set_extra_values({})
            self._function = _internals.bare_density(compiled, self.size) or _one_call_at_a_time(compiled)
            value, gradient = self(np.zeros(self.size))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise InputError(
                "The model has no finite probability at the least-squares fit. Check its priors."
            )

    def __call__(self, point: Array) -> tuple[float, Array]:
        value, gradient = self._function(point)
        return float(value), gradient

    def graph(self, point: Any) -> Any:
        """Return the log density at a symbolic point."""
        return graph_replace(self._model.logp(), self._pieces(point, ()), strict=False)

    def variables_at(self, points: Array, names: Sequence[str]) -> dict[str, Array]:
        """Return named variables as (draws, entries), for (draws, size) points, without compiling."""
        draws = len(points)
        batches = {
            variable: pytensor.shared(piece) for variable, piece in self._pieces(points, (draws,)).items()
        }
        with quietly(), np.errstate(all="ignore"):
            for_one_draw = self._model.replace_rvs_by_values([self._model[name] for name in names])
            for_all_draws = vectorize_graph(for_one_draw, batches)
            results = pytensor.function([], for_all_draws, mode=pytensor.Mode("py", None))()
        variables = {}
        for name, result, single in zip(names, results, for_one_draw, strict=True):
            # A fixed variable comes back without the axis of the draws.
            shape = result.shape[result.ndim - single.ndim :]
            variables[name] = np.broadcast_to(result, (draws, *shape)).reshape(draws, -1).copy()
        return variables

    def _pieces(self, points: Any, leading: tuple[int, ...]) -> dict[Any, Any]:
        """Cut the last axis into the model's coordinates."""
        pieces, first = {}, 0
        for variable, shape in self._shapes.items():
            end = first + int(np.prod(shape))
            pieces[variable] = points[..., first:end].reshape((*leading, *shape))
            first = end
        return pieces


def _mode_for(model: pm.Model) -> Any:
    """With indicators, PyTensor would infer shapes in another order on each run, and miss its cache."""
    return _MODE.excluding("ShapeOpt") if "indicator" in model.coords else _MODE


def _shapes(model: pm.Model) -> dict[Any, tuple[int, ...]]:
    """Return the shape of each coordinate, in the order of the flat vector, without compiling anything."""
    evaluate = pytensor.function(
        [], [rv.shape for rv in model.free_RVs], mode=pytensor.Mode("py", "minimum_compile")
    )
    shapes = {
        model.rvs_to_values[rv]: tuple(shape.tolist())
        for rv, shape in zip(model.free_RVs, evaluate(), strict=True)
    }
    return {variable: shapes[variable] for variable in model.continuous_value_vars}


def _one_call_at_a_time(compiled: _internals.LogDensity) -> _internals.LogDensity:
    lock = threading.Lock()

    def call(point: Array) -> tuple[Any, Array]:
        with lock:
            return compiled(point)

    return call
