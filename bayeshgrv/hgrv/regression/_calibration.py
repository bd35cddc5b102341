"""The noise of nightly wavelength calibrations, which a stabilised spectrograph does not share.

A lamp has few lines in an order, so each night's solution errs by metres a second, and differently in each
order. What really changes in the instrument is smooth across the detector. The rest of a solution's
difference from the mean one is its *roughness*. The star's lines tell whether that is noise: their velocities
then follow it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander2d

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.lines import Cells
from bayeshgrv.hgrv.regression._sums import EpochSums

# The degrees of a real change, across the orders and along them.
_SMOOTH_DEGREES = (2, 3)
# With fewer orders a smooth change would be no constraint.
_LEAST_ORDERS = 8
# In m/s. A roughness below the first matters to nobody. One above the second is no calibration's noise, but
# shows that the files' columns are not the detector's.
_NEGLIGIBLE, _IMPOSSIBLE = 0.05, 100.0
# The lines must follow the roughness by so many sigmas.
_SIGNIFICANCE = 5.0


@dataclass(frozen=True, eq=False)
class CalibrationNoise:
    """What takes that noise out of an epoch's sums."""

    cells: Cells
    mean_solutions: dict[str, Array]  # By era, as a new fibre or detector changes the solution for real.
    weight: Array  # (orders, columns): of each place in the smooth fit; 0 where a solution is undefined.
    share: float = 1.0  # How much of the roughness is noise.
    rms: float = 0.0  # In m/s: the size of that noise in a line.

    def removed_from(self, epoch: EpochSums, era: str) -> EpochSums:
        """Return the sums as a smooth solution would have given them."""
        scores = epoch.lines.scores.copy()
        scores[:, 0] -= self.share * self.roughness(epoch, era) * epoch.lines.gain
        return replace(epoch, lines=epoch.lines._replace(scores=scores))

    def roughness(self, epoch: EpochSums, era: str) -> Array:
        """Return it at each line, in m/s."""
        at_lines, mean = np.zeros(len(self.cells)), self.mean_solutions.get(era)
        if epoch.solution is None or mean is None or epoch.solution.shape != mean.shape:
            return at_lines
        rough = _rough_part(C * (epoch.solution - mean), self.weight)
        if np.median(np.abs(rough)) > _IMPOSSIBLE:
            return at_lines
        on_detector = np.log(self.cells.wavelength) + epoch.observatory_shift / C
        edges = np.searchsorted(self.cells.order, np.arange(len(mean) + 1))
        for order in np.flatnonzero(self.weight.any(axis=1)):
            lines, known = slice(edges[order], edges[order + 1]), self.weight[order] > 0
            at_lines[lines] = np.interp(on_detector[lines], mean[order, known], rough[order, known])
        return at_lines


def learn_calibration_noise(
    sample: Sequence[EpochSums], eras: Sequence[str], cells: Cells, usable: Array
) -> CalibrationNoise | None:
    """Regress the lines' velocities on the roughness. Return None unless they follow it."""
    shapes = {None if epoch.solution is None else epoch.solution.shape for epoch in sample}
    if len(shapes) > 1 or (shapes.pop() or (0,))[0] < _LEAST_ORDERS:
        return None
    solutions, era_of = np.array([epoch.solution for epoch in sample]), np.array(eras)
    means = {era: solutions[era_of == era].mean(axis=0) for era in set(eras)}
    changes = C * (solutions - [means[era] for era in eras])
    is_defined = np.isfinite(changes).all(axis=0)
    if not is_defined.any():
        return None
    scatter = np.std([_rough_part(change, is_defined.astype(float)) for change in changes], axis=0)
    typical = np.median(scatter[is_defined])
    if not _NEGLIGIBLE < typical < _IMPOSSIBLE:
        return None
    # Faint orders, and the ends of all, are calibrated worst. No place counts for much more than is typical.
    noise = CalibrationNoise(cells, means, weight=is_defined / (scatter**2 + typical**2))

    follows = information = total_weight = 0.0
    for epoch, era in zip(sample, eras, strict=True):
        gain, power = epoch.lines.gain * usable, np.maximum(epoch.lines.power, 1e-30).astype(float)
        line_weight = gain**2 / (power * epoch.noise_scale * epoch.correlation)
        roughness = noise.roughness(epoch, era)
        roughness -= np.average(roughness, weights=line_weight)  # The epoch's velocity takes the mean.
        velocity = np.divide(epoch.lines.scores[:, 0], gain, out=np.zeros(gain.size), where=gain != 0)
        follows += line_weight @ (roughness * velocity)
        information += line_weight @ roughness**2
        total_weight += line_weight.sum()
    if not follows > _SIGNIFICANCE * np.sqrt(information):
        return None
    share = min(follows / information, 1.0)
    return replace(noise, share=share, rms=share * np.sqrt(information / total_weight))


def _rough_part(change: Array, weight: Array) -> Array:
    """Return an (orders, columns) change less its smooth part; zero where it is undefined."""
    weight = weight * np.isfinite(change)
    change, root = np.where(weight > 0, change, 0.0), np.sqrt(weight).ravel()
    across, along = np.meshgrid(*(np.linspace(-1, 1, size) for size in change.shape), indexing="ij")
    terms = chebvander2d(across, along, _SMOOTH_DEGREES).reshape(change.size, -1)
    smooth = terms @ np.linalg.lstsq(terms * root[:, None], change.ravel() * root)[0]
    return (change - smooth.reshape(change.shape)) * (weight > 0)
