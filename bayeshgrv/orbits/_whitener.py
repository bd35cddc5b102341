"""The noise of a model, as the linear map that makes its residuals independent with unit variance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._problem import Problem, Values, activity_covariance


@dataclass(frozen=True, eq=False)
class Whitener:
    """Takes from each residual what the earlier ones predict of it, and divides the rest by its sigma.

    Attributes:
        root: In m/s: (epochs,) sigmas, or under a Gaussian process the (epochs, epochs) lower Cholesky factor
            of the covariance.
        prediction: With sigmas and a nightly jitter: the sparse (epochs, epochs) weights that predict each
            residual from the earlier ones of its night.
    """

    root: Array
    prediction: sparse.csr_array | None = None

    def __call__(self, columns: Array) -> Array:
        if self.dense:
            return linalg.solve_triangular(self.root, columns, lower=True, check_finite=False)
        if self.prediction is not None:
            columns = columns - self.prediction @ columns
        return (columns.T / self.root).T

    def transposed(self, columns: Array) -> Array:
        """Apply the transposed map. After the map itself, that divides by the covariance."""
        if self.dense:
            return linalg.solve_triangular(self.root, columns, lower=True, trans="T", check_finite=False)
        columns = (columns.T / self.root).T
        return columns if self.prediction is None else columns - self.prediction.T @ columns

    @property
    def dense(self) -> bool:
        """Whether every epoch shares noise with every other."""
        return self.root.ndim == 2

    @property
    def weight(self) -> Array:
        """The inverse variance of each epoch, given the earlier ones."""
        return (np.diag(self.root) if self.dense else self.root) ** -2.0

    @property
    def precision(self) -> sparse.coo_array:
        """The inverse of the covariance, if that is not `dense`."""
        whiten = sparse.diags_array(1 / self.root)
        if self.prediction is not None:
            whiten = whiten - whiten @ self.prediction
        return sparse.coo_array(whiten.T @ whiten)


def whitener(problem: Problem, values: Values, residual: Array | None = None) -> Whitener:
    """Return the whitener; with a Student-t likelihood, `residual` sets how far each outlier counts."""
    variance, nights = problem.variance(values), problem.nights
    if problem.spec.gp:
        covariance = activity_covariance(values, problem.days, problem.days) + white_covariance(
            problem, values
        )
        return Whitener(linalg.cholesky(covariance, lower=True, check_finite=False))

    whiten = Whitener(np.sqrt(variance))
    if nights:
        # The night's share has this variance once the earlier exposures are known, and its mean is then
        # this variance times the sum of their weighted residuals.
        shared = nights.variance(values["nightly_jitter"])
        doubt = shared / (1 + shared * (nights.earlier @ (1 / variance)))
        prediction = nights.earlier.copy()
        prediction.data = np.repeat(doubt, np.diff(prediction.indptr)) / variance[prediction.indices]
        whiten = Whitener(np.sqrt(variance + doubt), prediction)
    if "nu" in values and residual is not None:
        # Least squares under these variances is the EM step of the Student-t likelihood.
        inflation = (values["nu"] + whiten(residual) ** 2) / (values["nu"] + 1)
        whiten = replace(whiten, root=whiten.root * np.sqrt(inflation))
    return whiten


def white_covariance(problem: Problem, values: Values) -> Array:
    """Return the (epochs, epochs) covariance of the errors and the jitters, the nightly ones too."""
    covariance = np.diag(problem.variance(values))
    if nights := problem.nights:
        covariance += (nights.night[:, None] == nights.night) * nights.variance(values["nightly_jitter"])
    return covariance
