"""Kepler's equation as one PyTensor operation, for our own sampler.

`build_model` keeps the plain formulas, which every backend compiles. This is several times as fast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayeshgrv.inference.tape.writing import Unknown, Writer
from bayeshgrv.model.kepler import eccentric_anomaly


class EccentricAnomaly(Op):
    """From (epochs,) mean anomalies and one eccentricity to the sine and cosine of the eccentric anomaly."""

    __props__ = ()

    def make_node(self, mean: Any, e: Any) -> Apply:
        mean, e = pt.as_tensor(mean).astype("float64"), pt.as_tensor(e).astype("float64")
        return Apply(self, [mean, e], [mean.type(), mean.type()])

    def perform(self, node: Apply, arguments: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        mean, e = arguments
        outputs[0][0], outputs[1][0] = eccentric_anomaly(mean, e, np)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The inputs' shapes are the last argument, in every version of PyTensor."""
        return [arguments[-1][0]] * 2

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        """From E - e sin(E) = M follows dE = (dM + sin(E) de) / (1 - e cos(E))."""
        (_, e), (sin, cos), (by_sin, by_cos) = inputs, outputs, cotangents
        by_mean = (by_sin * cos - by_cos * sin) / (1 - e * cos)
        return [by_mean, pt.sum(by_mean * sin)]

    def write_on_tape(self, writer: Writer, arguments: Sequence[Any]) -> list[Unknown]:
        """Return the outputs, for our own sampler."""
        return writer.eccentric_anomaly(*arguments)

    if not hasattr(Op, "pullback"):
        L_op = pullback  # Its name before PyTensor 3.


def compiled_anomaly(mean: Any, e: Any, xp: Any) -> tuple[Any, Any]:
    """Stand in for `eccentric_anomaly`."""
    sin, cos = EccentricAnomaly()(mean, e)
    return sin, cos
