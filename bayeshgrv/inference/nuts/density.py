"""A PyMC model as a function of one flat vector of its unbounded coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.graph.replace import vectorize_graph

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.nuts.machine_code import NativeDensity
from bayeshgrv.inference.tape.translating import Translator
from bayeshgrv.inference.tape.writing import Unknown, Writer


class Density:
    """A model's log density and gradient.

    Attributes:
        size: The length of a point. At the origin every variable is at its least-squares value.
        tape: The log density, for `tape.running`.
    """

    def __init__(self, model: pm.Model) -> None:
        self._model = model
        with quietly():
            self._shapes = _shapes(model)
            self.size = sum(int(np.prod(shape)) for shape in self._shapes.values())
            self._writer = Writer(self.size)
            coordinates = self._pieces(self._writer.point.places, ())
            translate = Translator(
                self._writer, {name: Unknown(places) for name, places in coordinates.items()}
            )
            self.tape = self._writer.finished(translate(model.logp()))
            self._function = self.native()
            value, gradient = self(np.zeros(self.size))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise InputError(
                "The model has no finite probability at the least-squares fit. Check its priors."
            )

    def __call__(self, point: Array) -> tuple[float, Array]:
        return self._function(point)

    def native(self, centre: Array | None = None, factor: Array | None = None) -> NativeDensity:
        """Return it as machine code, in the coordinates of a whitening."""
        return NativeDensity(self.tape, self.size, self._writer.owners, centre, factor)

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
