"""From an epoch's sums to its velocity, its line-shape terms and their errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.designs import Shift
from bayeshgrv.hgrv.regression._line_fit import LineFit, fit_terms
from bayeshgrv.hgrv.regression._noise import EpochNoise, NoiseModel
from bayeshgrv.hgrv.regression._regression import Regression
from bayeshgrv.hgrv.regression._sums import TERMS, EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights
from bayeshgrv.hgrv.template import to_velocity
from bayeshgrv.velocities import SHAPE_TERMS


class PartVelocities(NamedTuple):
    """The velocity and its error, in m/s, from each line or order alone; NaN where it has no weight."""

    rv: Array
    error: Array


@dataclass(frozen=True, eq=False)
class EpochVelocity:
    """One epoch's results.

    Attributes:
        rv: In m/s, from the template.
        error: One sigma, in m/s.
        columns: The line-shape terms and the chromatic index, under their names in rvs.csv.
        by_line: (lines,) arrays.
        by_order: (orders,) arrays.
    """

    rv: float
    error: float
    columns: dict[str, float]
    by_line: PartVelocities
    by_order: PartVelocities


class Estimator:
    """Combines the lines of any epoch, with the weights and the noise that a sample of epochs has shown."""

    def __init__(
        self,
        regression: Regression,
        weights: LineWeights,
        sample_epochs: list[EpochSums],
        *,
        offsets_from_sample: bool,
    ) -> None:
        self.weights = weights
        self._design, self._shapes = regression.design, regression.shapes
        self._noise_model = NoiseModel(
            sample_epochs, weights, self._shapes, offsets_from_sample=offsets_from_sample
        )

    def estimate(self, epoch: EpochSums) -> EpochVelocity:
        """Return v = sum(w x y) / sum(w x s) over the weighted lines, or the design's own estimate."""
        fit = fit_terms(epoch, self.weights, self._shapes)
        noise = self._noise_model.noise(epoch, fit)
        regression = Shift(value=epoch.shift + fit.step, gain=fit.gain.sum())
        shift = self._design.final_shift(regression, epoch.shift, epoch.extra, self.weights.weight)

        cells, order_count = self._design.cells, self._design.lookup.grid.order_count
        by_line = (fit.score, fit.gain, noise.line_variance)
        by_order = (np.bincount(cells.order, values, order_count) for values in by_line)
        return EpochVelocity(
            rv=float(to_velocity(shift.value)),
            error=float(np.sqrt(noise.line_variance.sum()) / shift.gain),
            columns=_shape_terms(fit, noise, self._noise_model.freedom)
            | _chromatic_index(fit, noise, cells.wavelength),
            by_line=_part_velocities(epoch.shift, *by_line),
            by_order=_part_velocities(epoch.shift, *by_order),
        )


def estimate_alone(regression: Regression, epoch: EpochSums) -> EpochVelocity:
    """Combine the lines of an epoch that has no series, with equal trust in each and no offsets."""
    weight = np.where(epoch.telluric, 0.0, 1.0)
    if not weight @ epoch.lines.power > 0:
        raise InputError("Tellurics touch every absorption line.")
    weights = LineWeights(weight, offset=np.zeros((weight.size, TERMS)))
    return Estimator(regression, weights, [epoch], offsets_from_sample=False).estimate(epoch)


def _shape_terms(fit: LineFit, noise: EpochNoise, freedom: float) -> dict[str, float]:
    """Return each term with its error, and the F-test of all of them against zero."""
    from scipy.special import fdtrc

    terms = fit.coefficients[1:]
    covariance = (fit.inverse_response @ noise.covariance @ fit.inverse_response.T)[1:, 1:]
    columns = {}
    for name, value, variance in zip(SHAPE_TERMS, terms, np.diag(covariance), strict=True):
        columns[name], columns[f"{name}_err"] = value, np.sqrt(variance)
    f_statistic = terms @ np.linalg.pinv(covariance) @ terms / terms.size
    return columns | {"shape_f": f_statistic, "shape_p": fdtrc(terms.size, freedom, f_statistic)}


def _chromatic_index(fit: LineFit, noise: EpochNoise, wavelength: Array) -> dict[str, float]:
    """Return the slope of the lines' velocities against ln(wavelength), each weighed by its gain."""
    colour = np.log(wavelength) - fit.gain @ np.log(wavelength) / fit.gain.sum()
    gain = _positive(colour**2 @ fit.gain)
    return {
        "crx": float(colour @ fit.score / gain),
        "crx_err": float(np.sqrt(colour**2 @ noise.line_variance) / gain),
    }


def _part_velocities(shift: float, score: Array, gain: Array, variance: Array) -> PartVelocities:
    gain = _positive(gain)
    return PartVelocities(rv=to_velocity(shift + score / gain), error=np.sqrt(variance) / gain)


def _positive(gain: Array) -> Array:
    return np.where(gain > 0, gain, np.nan)
