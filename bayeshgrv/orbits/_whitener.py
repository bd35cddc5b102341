"""The noise of a model, as a linear map that makes its residuals independent with unit variance."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._activity.inputs import GP_SHAPE, amplitude_by_epoch, process_inputs
from bayeshgrv.orbits._activity.kernels import exact_correlation, semiseparable_correlation
from bayeshgrv.orbits._activity.layout import Layout
from bayeshgrv.orbits._activity.records import Inputs
from bayeshgrv.orbits._problem import Problem, Values

# Loading compiled code takes most of a second, which a fit without a Gaussian process is spared.
if TYPE_CHECKING:
    from bayeshgrv.orbits._activity.covariance import Covariance

IGNORED = 1e30
"""A row with this white variance says nothing. Its residual is predicted to be -IGNORED times its alpha."""


class Pairs(NamedTuple):
    """Entries of the inverse covariance below its diagonal. Each array is (pairs,)."""

    later: Array
    earlier: Array
    precision: Array


class Whitener(ABC):
    """Takes from each residual what the earlier ones predict of it, and divides the rest by its sigma."""

    @abstractmethod
    def __call__(self, columns: Array) -> Array:
        """Whiten (epochs,) or (epochs, columns). With indicators, their values get rows too."""

    @abstractmethod
    def transposed(self, columns: Array) -> Array:
        """Apply the transposed map. After the map itself, that divides by the covariance."""

    @property
    @abstractmethod
    def weight(self) -> Array:
        """The inverse variance of each epoch, given the earlier ones."""

    @abstractmethod
    def precision(self) -> tuple[Array, Iterator[Pairs]]:
        """Return the inverse of the covariance: its diagonal, and the rest in pieces."""

    def at_epochs(self, white: Array) -> Array:
        """Return the velocities' rows of something whitened."""
        return white

    @property
    def log_volume(self) -> float:
        """Half the log determinant of the covariance."""
        return float(-np.log(self.weight).sum() / 2)

    @property
    def traced(self) -> Array:
        """(epochs, 2): the latent process and its derivative, from the indicators alone. Else no columns."""
        return np.empty((self.weight.size, 0))

    @property
    def expected(self) -> Array | float:
        """The activity that the indicators alone predict, in m/s. Take it from residuals before whitening."""
        return 0.0


@dataclass(frozen=True, eq=False)
class SparseWhitener(Whitener):
    """Without a Gaussian process.

    Attributes:
        sigma: (epochs,), in m/s.
        prediction: With a nightly jitter: the (epochs, epochs) weights that predict each residual from the
            earlier ones of its night.
    """

    sigma: Array
    prediction: sparse.csr_array | None = None

    def __call__(self, columns: Array) -> Array:
        if self.prediction is not None:
            columns = columns - self.prediction @ columns
        return (columns.T / self.sigma).T

    def transposed(self, columns: Array) -> Array:
        columns = (columns.T / self.sigma).T
        return columns if self.prediction is None else columns - self.prediction.T @ columns

    @property
    def weight(self) -> Array:
        return self.sigma**-2.0

    def precision(self) -> tuple[Array, Iterator[Pairs]]:
        whiten = sparse.diags_array(1 / self.sigma)
        if self.prediction is not None:
            whiten = whiten - whiten @ self.prediction
        inverse = sparse.coo_array(whiten.T @ whiten)
        below = inverse.row > inverse.col
        return inverse.diagonal(), iter([Pairs(inverse.row[below], inverse.col[below], inverse.data[below])])


@dataclass(frozen=True, eq=False)
class DenseWhitener(Whitener):
    """Under the exact kernel. `root` is the covariance's lower Cholesky factor."""

    root: Array

    def __call__(self, columns: Array) -> Array:
        return linalg.solve_triangular(self.root, columns, lower=True, check_finite=False)

    def transposed(self, columns: Array) -> Array:
        return linalg.solve_triangular(self.root, columns, lower=True, trans="T", check_finite=False)

    @property
    def weight(self) -> Array:
        return np.diag(self.root) ** -2.0

    def precision(self) -> tuple[Array, Iterator[Pairs]]:
        inverse, _ = linalg.lapack.dpotri(self.root, lower=True)
        later, earlier = np.tril_indices_from(inverse, -1)
        return np.diag(inverse), iter([Pairs(later, earlier, inverse[later, earlier])])


class ProcessWhitener(Whitener):
    """Under the semiseparable kernel. With indicators, its covariance is the velocities' given theirs.

    The inverse of that is the velocities' block of the whole inverse. So a column is whitened together with
    zeros in the indicators' rows.
    """

    def __init__(self, problem: Problem, values: Values) -> None:
        assert problem.layout is not None
        self._problem, self._values, self._layout = problem, values, problem.layout
        self._inputs = inputs_of(problem, values, np.zeros(len(problem.data)))
        self._covariance, self._velocities = (
            factorised(self._layout, self._inputs),
            self._layout.velocity_rows,
        )

    def __call__(self, columns: Array) -> Array:
        by_row = np.zeros((self._inputs.residual.size, *columns.shape[1:]), order="F")
        by_row[self._velocities] = columns
        return self._covariance.whiten(by_row)

    def transposed(self, columns: Array) -> Array:
        return self._covariance.whiten_transposed(columns)[self._velocities]

    @property
    def weight(self) -> Array:
        return self._covariance.sigma[self._velocities] ** -2.0

    def precision(self) -> tuple[Array, Iterator[Pairs]]:
        pieces = self._covariance.precision_between(self._velocities)
        return self._covariance.precision[self._velocities], (Pairs(*piece) for piece in pieces)

    def at_epochs(self, white: Array) -> Array:
        return white[self._velocities]

    @property
    def log_volume(self) -> float:
        of_all = np.log(self._covariance.sigma).sum()
        if not self._problem.indicators:
            return float(of_all)
        return float(of_all - np.log(np.delete(self._without_velocities().sigma, self._velocities)).sum())

    @cached_property
    def traced(self) -> Array:
        if not self._problem.indicators:
            return super().traced
        days_per_radian = self._values["gp_period"][0] / (2 * np.pi)
        level, rate = self._predicted(level=1.0, rate=0.0), self._predicted(level=0.0, rate=days_per_radian)
        return np.column_stack([level, rate])

    @cached_property
    def expected(self) -> Array | float:
        return self._predicted() if self._problem.indicators else 0.0

    def _predicted(self, **shares: float) -> Array:
        alpha = self._without_velocities(**shares).solve(self._inputs.residual)
        return -IGNORED * alpha[self._velocities]

    def _without_velocities(self, **shares: float) -> "Covariance":
        """Let the velocities' rows say nothing, and hold other shares of the process if some are given."""
        changed = {}
        for name, value in (shares | {"variance": IGNORED}).items():
            changed[name] = getattr(self._inputs, name).copy()
            changed[name][self._velocities] = value
        return factorised(self._layout, self._inputs._replace(**changed))


def whitener(problem: Problem, values: Values, residual: Array | None = None) -> Whitener:
    """Return the whitener; with a Student-t likelihood, `residual` sets how far each outlier counts."""
    if problem.layout:
        return ProcessWhitener(problem, values)
    if problem.spec.gp:
        covariance = activity_covariance(problem, values) + white_covariance(problem, values)
        return DenseWhitener(linalg.cholesky(covariance, lower=True, check_finite=False))

    variance, nights = problem.variance(values), problem.nights
    whiten = SparseWhitener(np.sqrt(variance))
    if nights:
        # The night's share has this variance once the earlier exposures are known, and its mean is then
        # this variance times the sum of their weighted residuals.
        shared = nights.variance(values["nightly_jitter"])
        doubt = shared / (1 + shared * (nights.earlier @ (1 / variance)))
        prediction = nights.earlier.copy()
        prediction.data = np.repeat(doubt, np.diff(prediction.indptr)) / variance[prediction.indices]
        whiten = SparseWhitener(np.sqrt(variance + doubt), prediction)
    if "nu" in values and residual is not None:
        # Least squares under these variances is the EM step of the Student-t likelihood.
        inflation = (values["nu"] + whiten(residual) ** 2) / (values["nu"] + 1)
        whiten = replace(whiten, sigma=whiten.sigma * np.sqrt(inflation))
    return whiten


def inputs_of(problem: Problem, values: Values, residual: Array) -> Inputs:
    """Return the inputs of a semiseparable Gaussian process."""
    assert problem.layout is not None
    return process_inputs(problem.layout, values, problem.instrument, residual, problem.variance(values))


def factorised(layout: Layout, inputs: Inputs) -> "Covariance":
    """Return their covariance."""
    from bayeshgrv.orbits._activity.covariance import Covariance

    return Covariance(layout.rows, inputs)


def activity_covariance(problem: Problem, values: Values) -> Array:
    """Return the (epochs, epochs) covariance of a Gaussian process on the velocities alone."""
    correlation = semiseparable_correlation if problem.layout else exact_correlation
    period, decay, smoothness = (values[name][0] for name in GP_SHAPE)
    amplitude = amplitude_by_epoch(values, problem.instrument)
    return np.outer(amplitude, amplitude) * correlation(period, decay, smoothness, problem.days, problem.days)


def white_covariance(problem: Problem, values: Values) -> Array:
    """Return the (epochs, epochs) covariance of the errors and the jitters, the nightly ones too."""
    covariance = np.diag(problem.variance(values))
    if nights := problem.nights:
        covariance += (nights.night[:, None] == nights.night) * nights.variance(values["nightly_jitter"])
    return covariance
