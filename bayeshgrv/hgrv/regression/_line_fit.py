"""One epoch's shift and line-shape terms, fitted to its lines' scores."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._shapes import ShapeModel
from bayeshgrv.hgrv.regression._sums import TERMS, EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights


@dataclass(frozen=True, eq=False)
class LineFit:
    """The fit. Each array by line has been multiplied by the line's weight.

    Attributes:
        score: (lines,): sum(w x y), less its offset.
        gain: (lines,): sum(w x s).
        variance: (lines,): the variance of `score` under white noise of the epoch's scale. A line's weight
            is the inverse of its excess variance, so this goes as the weight and not as its square.
        step: In m/s: the shift that is left, when it is fitted alone.
        coefficients: (terms,), in m/s: all terms, fitted together.
        inverse_response: (terms, terms): what turns the summed scores into `coefficients`.
        residuals: (lines, terms): the scores less the fit; those of the shift less `step` alone.
    """

    score: Array
    gain: Array
    variance: Array
    step: float
    coefficients: Array
    inverse_response: Array
    residuals: Array


def fit_terms(epoch: EpochSums, weights: LineWeights, shapes: ShapeModel) -> LineFit:
    """Solve for the terms at which the weighted sum of the lines' scores is accounted for."""
    sums, line_weight, scores = epoch.lines, weights.weight, weights.scores(epoch)
    gain = line_weight * sums.gain
    step = line_weight @ scores[:, 0] / gain.sum()

    inverse_response = np.linalg.pinv(np.tensordot(line_weight * sums.weight, shapes.response, 1))
    coefficients = inverse_response @ (line_weight @ scores)
    expected_per_weight = (shapes.response.reshape(-1, TERMS) @ coefficients).reshape(-1, TERMS)
    residuals = scores - sums.weight[:, None] * expected_per_weight
    # The velocity is that of the shift alone, so a change of shape must count in its error.
    residuals[:, 0] = scores[:, 0] - step * sums.gain.astype(float)
    return LineFit(
        score=line_weight * scores[:, 0],
        gain=gain,
        variance=line_weight * sums.power * epoch.noise_scale,
        step=float(step),
        coefficients=coefficients,
        inverse_response=inverse_response,
        residuals=residuals * line_weight[:, None],
    )
