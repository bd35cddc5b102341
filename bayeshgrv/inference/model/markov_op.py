"""The log likelihood under Ornstein-Uhlenbeck processes as a PyTensor operation, with its exact gradient."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayeshgrv._core.kernels import c_function, source_digest
from bayeshgrv.inference.tape.pointers import OUTSIDE_CALL, next_matrix, next_vector, put
from bayeshgrv.inference.tape.writing import Unknown, Writer
from bayeshgrv.model.noise.semiseparable.markov import markov_log_likelihood_and_gradient


class MarkovLogLikelihood(Op):
    """From the residuals, white variances, loads and ages to the log likelihood and its derivatives."""

    __props__ = ()

    def make_node(self, *arguments: Any) -> Apply:
        inputs = [pt.as_tensor(argument).astype("float64") for argument in arguments]
        return Apply(self, inputs, [pt.dscalar(), *(tensor.type() for tensor in inputs)])

    def perform(self, node: Apply, arguments: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        results = markov_log_likelihood_and_gradient(*(np.array(one, order="C") for one in arguments))
        for output, result in zip(outputs, results, strict=True):
            output[0] = np.asarray(result)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The inputs' shapes are the last argument, in every version of PyTensor."""
        return [(), *arguments[-1]]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not all(isinstance(cotangent.type, DisconnectedType) for cotangent in cotangents[1:]):
            raise NotImplementedError("The likelihood of noise auto has no second derivatives.")
        return [cotangents[0] * derivative for derivative in outputs[1:]]

    def write_on_tape(self, writer: Writer, arguments: Sequence[Any]) -> list[Unknown]:
        """Return the first output, for our own sampler."""
        return [writer.likelihood(_as_c_function().address, arguments[2].shape, arguments)]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # Its name before PyTensor 3.


@cache
def _as_c_function() -> Any:
    return c_function(_on_tape, OUTSIDE_CALL)


def _on_tape(backward: int, shape: Any, given: Any, results: Any, by_given: Any, by_results: Any) -> None:
    epochs, processes = shape[0], shape[1]
    residual, at = next_vector(given, 0, epochs)
    variance, at = next_vector(given, at, epochs)
    loads, at = next_matrix(given, at, epochs, processes)
    ages, at = next_matrix(given, at, epochs, processes)
    value, by_residual, by_variance, by_load, by_age = markov_log_likelihood_and_gradient(
        residual, variance, loads, ages
    )
    results[0] = value
    at = put(by_residual, results, 1)
    at = put(by_variance, results, at)
    at = put(by_load, results, at)
    put(by_age, results, at)


@register_funcify_default_op_cache_key(MarkovLogLikelihood)
def _in_numba(op: Op, **_: Any) -> tuple[Any, int]:
    """Return the operation as numba code, and a number with which PyTensor's cache of it is renewed."""

    @numba_njit
    def in_numba(residual: Any, variance: Any, loads: Any, ages: Any) -> Any:
        # The copies are contiguous and writable, as the kernel needs.
        results = markov_log_likelihood_and_gradient(
            residual.copy(), variance.copy(), loads.copy(), ages.copy()
        )
        value, by_residual, by_variance, by_load, by_age = results
        return np.array(value), by_residual, by_variance, by_load, by_age

    return in_numba, int(source_digest(__name__)[:12], 16)
