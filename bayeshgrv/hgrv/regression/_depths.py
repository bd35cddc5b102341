"""The shift and the line-shape terms of the shallow, the middling and the deep lines apart.

Shallow lines form low in the photosphere, where convection blueshifts them most, and where a magnetic field
suppresses that most. So activity moves them against the deep ones, which a planet cannot do.
"""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._line_fit import LineFit
from bayeshgrv.hgrv.regression._noise import EpochNoise
from bayeshgrv.hgrv.regression._regression import Regression
from bayeshgrv.hgrv.regression._sums import EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights

DEPTHS = ("shallow", "medium", "deep")
"""The groups of lines. Each holds a third of the information on the velocity."""


class TermsByDepth(NamedTuple):
    """One epoch's terms, in m/s. The first of each group is its velocity minus the epoch's."""

    terms: Array  # (depths, terms).
    covariance: Array  # (depths, terms, terms).
    velocity_errors: Array  # (depths,): those of the first terms, allowing for the epoch's own velocity.


class DepthGroups:
    """Sorts the lines by the flux in their cores."""

    def __init__(self, regression: Regression, weights: LineWeights) -> None:
        estimator, self._response = regression.estimator, regression.shapes.response
        self._weights = weights
        core = np.nan_to_num(np.fmin.reduceat(estimator.lookup.flux, estimator.cells.starts), nan=1.0)
        # By the template alone, so that epochs which are measured later have the same groups.
        size = np.diff(np.r_[estimator.cells.starts, estimator.lookup.grid.size])
        information = size * np.maximum(self._response[:, 0, 0], 0.0) * (weights.weight > 0)
        shallowest_first = np.argsort(-core, kind="stable")
        share = np.cumsum(information[shallowest_first]) / information.sum()
        group = np.empty(core.size, int)
        group[shallowest_first] = np.minimum(share * len(DEPTHS), len(DEPTHS) - 1)
        self._members = (group == np.arange(len(DEPTHS))[:, None]).astype(float)

    def terms(self, epoch: EpochSums, fit: LineFit, noise: EpochNoise) -> TermsByDepth:
        """Fit each term of each group by itself, once the epoch's shift is taken out."""
        weighted = self._members * self._weights.weight
        by_pixel_weight = weighted * epoch.lines.weight
        response = by_pixel_weight @ np.diagonal(self._response, axis1=1, axis2=2)
        to_shift = by_pixel_weight @ self._response[:, :, 0]
        response[:, 0] = to_shift[:, 0] = self._members @ fit.gain
        response = np.where(response > 0, response, np.nan)  # A group may have no lines, if there are few.
        scores = self._members @ fit.scores - fit.step * to_shift

        variance = self._members @ noise.line_variance
        covariance = (variance / variance.sum())[:, None, None] * noise.covariance
        covariance /= response[:, :, None] * response[:, None, :]
        share = response[:, 0] / fit.gain.sum()
        of_difference = covariance[:, 0, 0] * (1 - 2 * share) + variance.sum() / fit.gain.sum() ** 2
        return TermsByDepth(scores / response, covariance, np.sqrt(np.maximum(of_difference, 0.0)))
