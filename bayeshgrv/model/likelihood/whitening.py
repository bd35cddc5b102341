"""The likelihood, by a linear map that makes the residuals independent with unit variance."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.markov import States
from bayeshgrv.model.noise.semiseparable.layout import RowLayout
from bayeshgrv.model.noise.semiseparable.records import Inputs
from bayeshgrv.model.noise.student import StudentTails, mean_precision, student_log_density
from bayeshgrv.model.noise.total import Noise
from bayeshgrv.model.values import Values

# Loading compiled code takes most of a second, which a fit without a Gaussian process is spared.
if TYPE_CHECKING:
    from bayeshgrv.model.noise.semiseparable.covariance import Covariance

IGNORED = 1e30
"""A row with this white variance says nothing. Its residual is predicted to be -IGNORED times its alpha."""
# Up to so many epochs, a periodogram's sums over all their pairs cost less than one sum for each linear term.
_ALL_PAIRS = 700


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

    @property
    def lost_precision(self) -> Array:
        """(epochs, columns) Z, such that the true inverse is that of `precision` less Z Z'. Mostly none."""
        return np.empty((self.weight.size, 0))

    def at_epochs(self, white: Array) -> Array:
        """Return the velocities' rows of something whitened."""
        return white

    @property
    def log_volume(self) -> float:
        """Half the log determinant of the covariance."""
        return float(-np.log(self.weight).sum() / 2)

    @property
    def from_indicators(self) -> Array:
        """(epochs, 2): the latent GP and its derivative, from the indicators alone. Else no columns."""
        return np.empty((self.weight.size, 0))

    @property
    def expected(self) -> Array | float:
        """The activity that the indicators alone predict, in m/s. Take it from residuals before whitening."""
        return 0.0


@dataclass(frozen=True, eq=False)
class SparseWhitener(Whitener):
    """For noise that is independent from night to night."""

    sigma: Array  # (epochs,), in m/s.
    # With a nightly jitter: the (epochs, epochs) weights that predict each residual from the earlier ones of
    # its night.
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
    """For any covariance. `root` is its lower Cholesky factor."""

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


class SemiseparableWhitener(Whitener):
    """Under the semiseparable kernel. With indicators, its covariance is the velocities' given theirs.

    The inverse of that is the velocities' block of the whole inverse. So a column is whitened together with
    zeros in the indicators' rows.
    """

    def __init__(self, noise: Noise, values: Values) -> None:
        assert noise.layout is not None
        self._noise, self._values, self._layout = noise, values, noise.layout
        self._inputs = noise.inputs(values, np.zeros(noise.rv_err.size), noise.variance(values))
        self._covariance = factorised(self._layout, self._inputs)
        self._velocities = self._layout.velocity_rows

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
        if not self._noise.indicators:
            return float(of_all)
        return float(of_all - np.log(np.delete(self._without_velocities().sigma, self._velocities)).sum())

    @cached_property
    def from_indicators(self) -> Array:
        if not self._noise.indicators:
            return super().from_indicators
        days_per_radian = self._values["gp_period"][0] / (2 * np.pi)
        level, rate = self._predicted(level=1.0, rate=0.0), self._predicted(level=0.0, rate=days_per_radian)
        return np.column_stack([level, rate])

    @cached_property
    def expected(self) -> Array | float:
        return self._predicted() if self._noise.indicators else 0.0

    def _predicted(self, **shares: float) -> Array:
        alpha = self._without_velocities(**shares).solve(self._inputs.residual)
        return -IGNORED * alpha[self._velocities]

    def _without_velocities(self, **shares: float) -> "Covariance":
        """Let the velocities' rows say nothing, and hold other shares of the GP if some are given."""
        changed = {}
        for name, value in (shares | {"variance": IGNORED}).items():
            changed[name] = getattr(self._inputs, name).copy()
            changed[name][self._velocities] = value
        return factorised(self._layout, self._inputs._replace(**changed))


class MarkovWhitener(Whitener):
    """Under Ornstein-Uhlenbeck processes."""

    def __init__(self, states: States, variance: Array) -> None:
        from bayeshgrv.model.noise.semiseparable.covariance import MarkovCovariance

        self._states, self._variance = states, variance
        self.covariance = MarkovCovariance(states, variance)

    def __call__(self, columns: Array) -> Array:
        return self.covariance.whiten(columns)

    def transposed(self, columns: Array) -> Array:
        return self.covariance.whiten_transposed(columns)

    @property
    def weight(self) -> Array:
        return self.covariance.sigma**-2.0

    def precision(self) -> tuple[Array, Iterator[Pairs]]:
        covariance = self._taken_apart[0].covariance
        pieces = covariance.precision_between(np.arange(self._variance.size))
        return covariance.precision, (Pairs(*piece) for piece in pieces)

    @property
    def lost_precision(self) -> Array:
        return self._taken_apart[1]

    @cached_property
    def _taken_apart(self) -> tuple["MarkovWhitener", Array]:
        """Linear terms tie every epoch to every other. Woodbury's identity sets them apart."""
        loads, ages = self._states
        is_linear = ages[-1] == ages[0]
        if len(loads) <= _ALL_PAIRS or not is_linear.any():
            return self, np.empty((len(loads), 0))
        of_rest = MarkovWhitener(States(loads[:, ~is_linear], ages[:, ~is_linear]), self._variance)
        white = of_rest(loads[:, is_linear])
        root = linalg.cholesky(white.T @ white + np.eye(white.shape[1]), lower=True)
        return of_rest, of_rest.transposed(linalg.solve_triangular(root, white.T, lower=True).T)


def whitener(noise: Noise, values: Values, residual: Array | None = None) -> Whitener:
    """Return the whitener; with a Student-t likelihood, `residual` sets how far each outlier counts."""
    if noise.layout:
        return SemiseparableWhitener(noise, values)
    if noise.processes:
        return MarkovWhitener(noise.states(values), noise.variance(values))
    if noise.between_nights:
        return DenseWhitener(linalg.cholesky(noise.covariance(values), lower=True, check_finite=False))

    variance = noise.variance(values)
    whiten = SparseWhitener(np.sqrt(variance))
    if nights := noise.nights:
        _, remaining = nights.predict(values, 0.0, variance, nights.earlier.dot)
        # The same prediction, as a matrix that multiplies any residuals.
        prediction = nights.earlier.copy()
        prediction.data = np.repeat(remaining, np.diff(prediction.indptr)) / variance[prediction.indices]
        whiten = SparseWhitener(np.sqrt(variance + remaining), prediction)
    if noise.term(StudentTails) and residual is not None:
        # Least squares under these variances is the EM step of the Student-t likelihood.
        precision = mean_precision(whiten(residual) ** 2, values["nu"])
        whiten = replace(whiten, sigma=whiten.sigma / np.sqrt(precision))
    return whiten


def log_likelihood(noise: Noise, values: Values, residual: Array) -> float:
    """Return the log likelihood of all the velocities together, given the indicators if there are any."""
    whiten = whitener(noise, values)
    white = whiten(residual - whiten.expected)
    if noise.term(StudentTails):
        return float(student_log_density(white, np.ones(1), values["nu"]).sum() - whiten.log_volume)
    return float(-(white @ white + residual.size * np.log(2 * np.pi)) / 2 - whiten.log_volume)


def factorised(layout: RowLayout, inputs: Inputs) -> "Covariance":
    """Return the covariance of the semiseparable form."""
    from bayeshgrv.model.noise.semiseparable.covariance import Covariance

    return Covariance(layout.rows, inputs)
