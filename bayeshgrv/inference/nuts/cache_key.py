"""A name for the form of a model: all that its compiled density depends on, and none of its data."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
from pytensor.graph import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort

from bayeshgrv._core.files import digest
from bayeshgrv._core.kernels import source_digest


def form_of(inputs: Sequence[Any], output: Any) -> str:
    """Return a SHA-256 that two graphs share only if the same machine code serves both."""
    return digest(_software(), *_description(inputs, [output]))


def _description(inputs: Sequence[Any], outputs: Sequence[Any]) -> Iterator[Any]:
    """Yield the inputs' types, and then each operation with the numbers of the variables that it takes."""
    numbers = {variable: number for number, variable in enumerate(inputs)}
    yield [repr(variable.type) for variable in inputs]
    for node in toposort(outputs):
        yield type(node.op).__name__, str(node.op), [repr(result.type) for result in node.outputs]
        for argument in node.inputs:
            if isinstance(argument, Constant):
                yield repr(argument.type), np.asarray(argument.data).tolist()
            else:
                yield numbers[argument]
        if isinstance(node.op, HasInnerGraph):
            yield from _description(node.op.inner_inputs, node.op.inner_outputs)
        for result in node.outputs:
            numbers[result] = len(numbers)
    yield [numbers.get(output) for output in outputs]


@cache
def _software() -> list[str]:
    """The libraries' versions, and all our code that builds or compiles a density."""
    versions = [library.__version__ for library in (numba, np, pm, pytensor)]
    ours = source_digest("bayeshgrv.inference.model.equations", "bayeshgrv.inference.nuts.density")
    return [*versions, ours]
