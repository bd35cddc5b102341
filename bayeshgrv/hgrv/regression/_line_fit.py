"""One epoch's shift and line-shape terms, fitted to its lines' scores."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._shapes import ShapeModel
from bayeshgrv.hgrv.regression._sums import TERMS, EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights


@dataclass(frozen=True, eq=False)
class LineFit:
    """The fit. Each array by line has been multiplied by the line's weight."""

    scores: Array  # (lines, terms): sum(w x y) and those of the line-shape terms, less their offsets.
    gain: Array  # (lines,): sum(w x s).
    # (lines,): the variance of the first under white noise of the epoch's scale. A line's weight is the
    # inverse of its excess variance, so this goes as the weight and not as its square.
    variance: Array
    step: float  # In m/s: the shift that is left, when it is fitted alone.
    coefficients: Array  # (terms,), in m/s: all terms, fitted together.
    inverse_response: Array  # (terms, terms): what turns the summed scores into `coefficients`.
    residuals: Array  # (lines, terms): the scores less the fit; those of the shift less `step` alone.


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
        scores=line_weight[:, None] * scores,
        gain=gain,
        variance=line_weight * sums.power * epoch.noise_scale,
        step=float(step),
        coefficients=coefficients,
        inverse_response=inverse_response,
        residuals=residuals * line_weight[:, None],
    )
