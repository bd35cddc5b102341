"""A sinusoid fitted to a star's residuals at each trial period, under each draw of its noise."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.completeness.noise_draws import NoiseDraws
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit

# A draw of the noise whose weight is this far below the best, in the logarithm, cannot explain a planet away.
# What a planet pays for its period, K and phase is 10 to 20.
_NEGLIGIBLE = 22.0


class SineFits(NamedTuple):
    """The normal equations of a sinusoid at each period, beside all that the fit could absorb."""

    normal: Array  # (..., periods, 2, 2), in (s/m)^2: for the cosine and the sine.
    projection: Array  # (..., periods, 2), in s/m: the residuals' product with each.

    @property
    def best(self) -> Array:
        """(..., periods, 2): the amplitudes that fit the residuals, in m/s."""
        return np.linalg.solve(self.normal, self.projection[..., None])[..., 0]


class NoiseEnsemble:
    """A star's residuals under each draw of its noise, with a sinusoid fitted at each trial period.

    Attributes:
        typical: The residuals under the typical noise.
        typical_fits: Their sinusoids.
        fits: The sinusoids under each draw.
        log_weight: (draws,): the posterior weight of each without a further planet, up to a constant.
    """

    def __init__(self, fit: LocalFit, draws: NoiseDraws, period: Array) -> None:
        mean = MeanFit(fit.problem, fit.values)
        self._fit, self._terms = fit, mean.derivatives(np.zeros(len(mean.free)))
        self._residual, self._waves = fit.residual, wave_columns(fit.problem.days, 1 / period)
        self.typical = self._residuals(draws.typical)
        self.typical_fits = self._sine_fits(self.typical)

        log_weight = draws.log_weights(np.array([self._log_likelihood(values) for values in draws.values]))
        (kept,) = np.nonzero(log_weight > log_weight.max() - _NEGLIGIBLE)
        fits = [self._sine_fits(self._residuals(draws.values[draw])) for draw in kept]
        self.fits, self.log_weight = SineFits(*map(np.array, zip(*fits, strict=True))), log_weight[kept]

    def _residuals(self, values: Values) -> Residuals:
        whiten = whitener(self._fit.problem.noise, values, self._residual)
        return Residuals(self._fit.problem, whiten, self._terms, self._residual)

    def _log_likelihood(self, values: Values) -> float:
        """The fitted terms are integrated out, under flat priors."""
        residuals = self._residuals(values)
        rank = min(residuals.basis.shape[1], self._terms.shape[1])
        lengths = np.linalg.svd(residuals.whiten(self._terms), compute_uv=False)[:rank]
        return -residuals.chi_square / 2 - residuals.whiten.log_volume - float(np.log(lengths).sum())

    def _sine_fits(self, residuals: Residuals) -> SineFits:
        white = residuals.project(self._waves)
        projection = np.column_stack(np.split(residuals.residual @ white, 2))
        return SineFits(normal_matrix(white, residuals), projection)


def wave_products(first: Array, second: Array) -> Array:
    """Return (periods, 2, 2) products between two sets of columns, each the cosines and then the sines."""
    return np.einsum("nip,njp->pij", *(columns.reshape(len(columns), 2, -1) for columns in (first, second)))


def normal_matrix(white: Array, residuals: Residuals) -> Array:
    """Return the (periods, 2, 2) normal equations of waves that the residuals have projected."""
    return wave_products(white, white) + residuals.ridge * np.eye(2)
