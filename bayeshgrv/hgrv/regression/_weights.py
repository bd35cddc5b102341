"""What the series as a whole says about each line: how much it counts, and its constant offset.

The template's own noise, and its errors of shape, add the same amount to a line's score in every epoch.
That offset is no noise between epochs, so it is taken out before the lines' scatter is judged.
"""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression._sums import EpochSums

# Shifts, offsets and weights depend on each other, and are found by turns. The last turn keeps the weights.
_TURNS = 5
# A line loses weight when its scatter is this many sigma above the typical line's: 1 in 1,000 by chance.
_SIGNIFICANCE = 3.1
# A cell with less than this share of the strongest line's power is bare continuum, and is not judged.
_BARE = 1e-4
# With fewer, a line cannot be told from the shift, or a typical line from a bad one.
_LEAST_EPOCHS, _LEAST_LINES = 3, 4


@dataclass(frozen=True, eq=False)
class LineWeights:
    """How the lines are combined."""

    # (lines,), from 0 to 1: the line's expected variance over its true one, or 0 if it is unusable.
    weight: Array
    offset: Array  # (lines, terms): the constant part of its scores, per unit of its summed pixel weight.

    def scores(self, epoch: EpochSums) -> Array:
        """Return an epoch's (lines, terms) scores, less the part that is the same in every epoch."""
        return epoch.lines.scores - self.offset * epoch.lines.weight[:, None]


def learn_weights(usable: Array, sample_epochs: list[EpochSums], *, reweight: bool) -> LineWeights:
    """Find each line's offset and, if `reweight`, weigh down those that scatter more than they should.

    `usable` is (lines,): True or False, or else the weights to keep.
    """
    # These arrays are (epochs, lines).
    score = np.array([epoch.lines.scores[:, 0] for epoch in sample_epochs], dtype=float)
    gain = np.array([epoch.lines.gain for epoch in sample_epochs], dtype=float)
    power = np.array([epoch.lines.power for epoch in sample_epochs], dtype=float)
    noise_scale = np.array([[epoch.noise_scale] for epoch in sample_epochs])
    pixel_weight = np.array([epoch.lines.weight for epoch in sample_epochs], dtype=float)

    total_precision = np.maximum((pixel_weight / noise_scale).sum(axis=0), 1e-300)
    judged = (usable > 0) & (np.median(power, axis=0) > _BARE * np.median(power.max(axis=1)))
    can_judge = len(sample_epochs) >= _LEAST_EPOCHS and np.count_nonzero(judged) >= _LEAST_LINES
    weight, offset = usable.astype(float), np.zeros(usable.size)
    for turn in range(1, _TURNS + 1):
        shift = (score - offset * pixel_weight) @ weight / (gain @ weight)
        residual = score - shift[:, None] * gain
        offset = (residual / noise_scale).sum(axis=0) / total_precision
        if reweight and can_judge and turn < _TURNS:
            variance = noise_scale * np.maximum(_residual_power(power, gain, weight)[:, judged], 1e-30)
            chi_square = np.sum((residual - offset * pixel_weight)[:, judged] ** 2 / variance, axis=0)
            weight[judged] = _weight_from_scatter(chi_square, freedom=len(sample_epochs) - 1)

    shape_scores = sum(epoch.lines.scores[:, 1:].astype(float) / epoch.noise_scale for epoch in sample_epochs)
    return LineWeights(weight, offset=np.column_stack([offset, shape_scores / total_precision[:, None]]))


def _residual_power(power: Array, gain: Array, weight: Array) -> Array:
    """Return (epochs, lines): the variance of a score less its share of the shift, per unit of noise scale.

    A strong line pulls the shift toward itself, which makes its own residual smaller.
    """
    share = gain / (gain @ weight)[:, None]
    return power * (1 - 2 * weight * share) + share**2 * (power @ weight**2)[:, None]


def _weight_from_scatter(chi_square: Array, freedom: int) -> Array:
    """Return 1 / excess variance for the lines whose excess is significant, and 1 for the rest.

    The median line sets the scale, so that an error common to all lines takes weight from none.
    """
    excess = chi_square / max(np.median(chi_square), 1e-300) * _reduced_chi_square(freedom, sigmas=0.0)
    significant = excess > _reduced_chi_square(freedom, sigmas=_SIGNIFICANCE)
    return np.where(significant, 1 / np.maximum(excess, 1), 1.0)


def _reduced_chi_square(freedom: int, sigmas: float) -> float:
    """A quantile of chi-square over its degrees of freedom (Wilson and Hilferty 1931)."""
    return float((1 - 2 / (9 * freedom) + sigmas * np.sqrt(2 / (9 * freedom))) ** 3)
