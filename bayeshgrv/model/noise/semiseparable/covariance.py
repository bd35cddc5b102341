"""What can be done with a semiseparable covariance. Vectors are (rows,), or (rows, vectors) for several."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable import entry
from bayeshgrv.model.noise.semiseparable.markov import factorise_states
from bayeshgrv.model.noise.semiseparable.records import Factor, Inputs, Rows

# The inverse is handed out in pieces of about so many entries, to bound the memory.
_CHUNK = 1_000_000


def log_likelihood_and_gradient(rows: Rows, inputs: Inputs) -> tuple[float, Inputs]:
    """Return the normal log density of the inputs' residuals, and its derivatives by all the inputs."""
    return entry.log_likelihood_and_gradient(rows, _contiguous(inputs))


class Factorised:
    """Any semiseparable covariance, by its factor."""

    def __init__(self, factor: Factor) -> None:
        self.factor = factor

    @cached_property
    def sigma(self) -> Array:
        """Each row's standard deviation, given the earlier ones."""
        return np.sqrt(self.factor.d)

    @property
    def precision(self) -> Array:
        """The diagonal of the inverse: one over each row's variance, given all the others."""
        return self._inverse[0]

    def whiten(self, vectors: Array) -> Array:
        """Make vectors with this covariance independent, with unit variance."""
        return (self._substituted(vectors.T, entry.INNOVATIONS) / self.sigma).T

    def whiten_transposed(self, vectors: Array) -> Array:
        """Apply the transposed map."""
        return self._substituted(vectors.T / self.sigma, entry.WEIGHTS).T

    def solve(self, vectors: Array) -> Array:
        """Divide by the covariance."""
        return self.whiten_transposed(self.whiten(vectors))

    def correlate(self, deviates: Array) -> Array:
        """Turn unit normals into draws with this covariance."""
        return self._substituted(deviates.T * self.sigma, entry.CORRELATED).T

    def precision_between(self, rows: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the inverse's entries for pairs of these rows, each after the places of the two."""
        step = max(_CHUNK // self.sigma.size, 1)
        for start in range(0, rows.size, step):
            some = rows[start : start + step]
            entries = np.zeros((some.size, some[-1] + 1))
            first_row = entry.earlier_precision(self.factor, *self._inverse, some, entries)
            first = int(np.searchsorted(rows, first_row))
            entries = entries[:, rows[first : start + step]]
            later, earlier = np.nonzero(entries)
            yield start + later, first + earlier, entries[later, earlier]

    @cached_property
    def _inverse(self) -> tuple[Array, Array]:
        rows, columns = self.factor.u.shape
        (onward,), workspace = entry.aligned_arrays(rows, columns, 1)
        return entry.invert(self.factor, onward, workspace), onward

    def _substituted(self, by_row: Array, kind: np.integer) -> Array:
        result = np.array(by_row, dtype=float, order="C")
        entry.substitute(self.factor, result.reshape(-1, self.sigma.size), kind)
        return result


class Covariance(Factorised):
    """That of the rows under the rotation's Gaussian process."""

    def __init__(self, rows: Rows, inputs: Inputs) -> None:
        inputs = _contiguous(inputs)
        factor, _ = entry.factorise(rows, inputs, inputs.variance, *entry.make_workspace(inputs, 4))
        super().__init__(factor)


class MarkovCovariance(Factorised):
    """That of the epochs for the loads and ages of Ornstein-Uhlenbeck processes, and white variances."""

    def __init__(self, states: tuple[Array, Array], variance: Array) -> None:
        loads, ages, variance = (array.astype(float, order="C") for array in (*states, variance))
        epochs, processes = loads.shape
        super().__init__(factorise_states(loads, ages, variance, *entry.aligned_arrays(epochs, processes, 4)))


def _contiguous(inputs: Inputs) -> Inputs:
    """Any other kind of array, even one that is only read-only, would be compiled for anew."""
    return Inputs(*(array.astype(float, order="C") for array in inputs))
