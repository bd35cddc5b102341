"""The error model: how much noisier the lines' scores are than white noise in the pixels would make them.

Resampling correlates the pixels within a line, but different lines stay independent. So the *excess* is
measured from the scatter between lines, in three steps:

1. Each epoch's lines scatter about its fit (`_Scatter`).
2. The scatters of the sample epochs are pooled. With few lines and epochs the pool leans on the residuals'
   autocorrelation instead (`NoiseModel.__init__`).
3. Each epoch gets the pool, scaled toward its own scatter (`NoiseModel.noise`).

docs/method.md has the formulae together.
"""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._line_fit import LineFit, fit_terms
from bayeshgrv.hgrv.regression._shapes import ShapeModel
from bayeshgrv.hgrv.regression._sums import EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights

# The autocorrelation's say in the pool, in degrees of freedom. It decides for a single line or epoch, where
# there is no scatter to measure, and is outvoted by a few dozen lines.
_AUTOCORRELATION_FREEDOM = 10.0
# The pool's say in each epoch, in degrees of freedom, which lets epochs differ in variance by
# sqrt(2 / 200) = 10%. An epoch of a dozen lines takes the pool's excess, and one of thousands its own.
_POOL_FREEDOM = 200.0
# A template made of one spectrum follows about this share of its noise, having about one degree of freedom
# to two pixels. That much of an epoch's share in the template is missing from its residuals.
_SELF_FIT = 0.5


@dataclass(frozen=True, eq=False)
class EpochNoise:
    """The noise of one epoch's weighted scores."""

    line_variance: Array  # (lines,): the variance of each line's score for the shift.
    covariance: Array  # (terms, terms): that of all scores, summed over the lines.


@dataclass(frozen=True, eq=False)
class _Scatter:
    """How one epoch's lines scatter about its fit."""

    white_variance: Array  # (lines,): the variance of each weighted score if the pixels' noise were white.
    observed: Array  # (terms, terms): the residuals' sums of products, over the sum of those variances.
    # The share of the true scatter that is left in the residuals, so that `observed` is on average the excess
    # times this.
    surviving: float
    lines: float  # The effective number of lines, (sum of variances)^2 / sum of squared variances.


class NoiseModel:
    """The pooled noise of a series.

    Attributes:
        excess: (terms, terms): the scores' covariance, over the white variance of the shift's score.
        freedom: The degrees of freedom with which it is known.
    """

    def __init__(
        self,
        sample_epochs: list[EpochSums],
        weights: LineWeights,
        shapes: ShapeModel,
        *,
        offsets_from_sample: bool,
        template_from_sample: bool,
    ) -> None:
        """Pool the sample. The two flags say whether these epochs made the offsets, and the template."""
        self._weights, self._self_fit = weights, _SELF_FIT if template_from_sample else 0.0
        self._total_precision = sum(map(self._precision, sample_epochs)) if offsets_from_sample else np.inf
        scatters = in_threads(lambda one: self._scatter(one, fit_terms(one, weights, shapes)), sample_epochs)
        lines = np.mean([scatter.lines for scatter in scatters])
        measured_freedom = lines * sum(scatter.surviving for scatter in scatters)
        measured_sum = lines * sum(scatter.observed for scatter in scatters)
        expected = np.mean([_from_autocorrelation(epoch, weights, shapes) for epoch in sample_epochs], axis=0)

        self.freedom = float(measured_freedom + _AUTOCORRELATION_FREEDOM)
        self.excess = (measured_sum + _AUTOCORRELATION_FREEDOM * expected) / self.freedom

    def noise(self, epoch: EpochSums, fit: LineFit) -> EpochNoise:
        """Return the noise of one epoch, which need not be in the sample."""
        scatter = self._scatter(epoch, fit)
        # The pool is itself an estimate, so errors over it follow Student's t. This is that t's variance.
        student_variance = self.freedom / (self.freedom - 2)
        excess = self.excess * self._epoch_factor(scatter) * student_variance
        return EpochNoise(
            line_variance=excess[0, 0] * scatter.white_variance,
            covariance=excess * scatter.white_variance.sum(),
        )

    def _epoch_factor(self, scatter: _Scatter) -> float:
        """Return an epoch's excess over the pool's: its own estimate and 1, averaged by their freedom."""
        chi_square = scatter.lines * scatter.observed[0, 0] / self.excess[0, 0]
        freedom = scatter.lines * scatter.surviving
        return float((chi_square + _POOL_FREEDOM) / (freedom + _POOL_FREEDOM))

    def _precision(self, epoch: EpochSums) -> float:
        """An epoch counts in the template and in the offsets as the inverse variance of its velocity."""
        return float(self._weights.weight @ epoch.lines.power / epoch.noise_scale)

    def _scatter(self, epoch: EpochSums, fit: LineFit) -> _Scatter:
        share_of_series = min(self._precision(epoch) / self._total_precision, 1.0)
        white_variance = fit.variance / (1 - self._self_fit * share_of_series)
        total = white_variance.sum()
        # Line j's residual is its score less the share h_j of the summed scores, so its variance is
        # v_j (1 - 2 h_j) + h_j^2 total. Fitting the lines' offsets then takes the epoch's share of the rest.
        leverage = fit.gain / fit.gain.sum()
        after_shift = max(1 + leverage @ leverage - 2 * white_variance @ leverage / total, 0.0)
        return _Scatter(
            white_variance=white_variance,
            observed=fit.residuals.T @ fit.residuals / total,
            surviving=after_shift * (1 - share_of_series),
            lines=float(total**2 / (white_variance @ white_variance)),
        )


def _from_autocorrelation(epoch: EpochSums, weights: LineWeights, shapes: ShapeModel) -> Array:
    """Return the (terms, terms) excess that the pixels' correlation alone would give an epoch."""
    white = np.tensordot(weights.weight * epoch.lines.weight, shapes.white_covariance, 1)
    return epoch.correlation * white / white[0, 0]
