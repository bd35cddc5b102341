"""A PyMC model as a function of one flat vector of its unbounded coordinates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import graph_inputs

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.inference.libraries.rewrites import numba_mode
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.nuts import internals
from bayeshgrv.inference.nuts.cache_key import form_of
from bayeshgrv.inference.nuts.machine_code import NativeDensity, entry_points_of


class Density:
    """A model's log density and gradient.

    Attributes:
        size: The length of a point. At the origin every variable is at its least-squares value.
    """

    def __init__(self, model: pm.Model) -> None:
        self._model = model
        with quietly():
            self._shapes = _shapes(model)
            self.size = sum(int(np.prod(shape)) for shape in self._shapes.values())
            self._logp = model.logp()
            self._data = [item for item in graph_inputs([self._logp]) if isinstance(item, SharedVariable)]
            variables = list(self._shapes)
            self._entry_points = entry_points_of(
                form_of(variables + self._data, self._logp),
                variables,
                self._data,
                compile_density=lambda: internals.numba_function(self._in_pytensor),
            )
            self._function = self.native() or self._through_python
            value, gradient = self(np.zeros(self.size))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise InputError(
                "The model has no finite probability at the least-squares fit. Check its priors."
            )

    def __call__(self, point: Array) -> tuple[float, Array]:
        return self._function(point)

    def native(self, centre: Array | None = None, factor: Array | None = None) -> NativeDensity | None:
        """Return it as machine code, in the coordinates of a whitening; None if there is no such code."""
        if self._entry_points is None:
            return None
        return NativeDensity(self._entry_points, list(self._shapes.values()), self._values(), centre, factor)

    def graph(self, point: Any) -> Any:
        """Return the log density at a symbolic point."""
        from bayeshgrv.inference.model import kepler_numba  # noqa: F401

        return graph_replace(self._logp, self._pieces(point, ()), strict=False)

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

    @cached_property
    def _in_pytensor(self) -> Any:
        """From the variables and the data to the log density and its gradient by each variable."""
        from bayeshgrv.inference.model import kepler_numba  # noqa: F401

        variables, data = list(self._shapes), [item.type(name=item.name) for item in self._data]
        logp = rewrite_pregrad(graph_replace(self._logp, dict(zip(self._data, data, strict=True))))
        gradients = pt.grad(logp, variables, disconnected_inputs="ignore")
        # With fast-math, code that has just been compiled rounds otherwise than the same code from disk.
        with pytensor.config.change_flags(numba__fastmath=False):
            return pm.compile(
                variables + data,
                [logp, *gradients],
                mode=numba_mode(),
                on_unused_input="ignore",
            )

    def _through_python(self, point: Array) -> tuple[float, Array]:
        value, *gradients = self._in_pytensor(*self._pieces(point, ()).values(), *self._values())
        return float(value), np.concatenate([gradient.ravel() for gradient in gradients])

    def _values(self) -> list[Array]:
        return [np.asarray(item.get_value(), dtype=item.dtype) for item in self._data]

    def _pieces(self, points: Any, leading: tuple[int, ...]) -> dict[Any, Any]:
        """Cut the last axis into the model's coordinates."""
        pieces, first = {}, 0
        for variable, shape in self._shapes.items():
            end = first + int(np.prod(shape))
            pieces[variable] = points[..., first:end].reshape((*leading, *shape))
            first = end
        return pieces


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
