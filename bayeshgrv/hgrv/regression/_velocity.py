"""From an epoch's sums to its velocity, its line-shape terms and their errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators import Shift
from bayeshgrv.hgrv.regression._depths import DEPTHS, DepthGroups, TermsByDepth
from bayeshgrv.hgrv.regression._line_fit import LineFit, fit_terms
from bayeshgrv.hgrv.regression._noise import EpochNoise, NoiseModel
from bayeshgrv.hgrv.regression._regression import Regression
from bayeshgrv.hgrv.regression._sums import TERMS, EpochSums
from bayeshgrv.hgrv.regression._weights import LineWeights, learn_weights
from bayeshgrv.hgrv.template import to_velocity
from bayeshgrv.velocities import SHAPE_TERMS


class PartVelocities(NamedTuple):
    """The velocity and its error, in m/s, from each line or order alone; NaN where it has no weight."""

    rv: Array
    error: Array


class ShapeChange(NamedTuple):
    """The five line-shape terms in m/s, their (5, 5) covariance, and the degrees of freedom of that."""

    terms: Array
    covariance: Array
    freedom: float

    def f_statistic(self, terms: Array) -> float:
        """Test five terms that have this covariance against zero."""
        return float(terms @ np.linalg.pinv(self.covariance) @ terms / terms.size)


@dataclass(frozen=True, eq=False)
class EpochVelocity:
    """One epoch's results."""

    rv: float  # In m/s, from the template.
    error: float  # One sigma, in m/s.
    shape: ShapeChange  # How its lines differ from the template's.
    # The line-shape terms, the chromatic index and the velocities by depth, under their names in rvs.csv.
    columns: dict[str, float]
    by_line: PartVelocities  # (lines,) arrays.
    by_order: PartVelocities  # (orders,) arrays.
    by_depth: TermsByDepth  # The terms of the shallow, the middling and the deep lines.


class VelocityFit:
    """Combines the lines of any epoch, with the weights and the noise that a sample of epochs has shown."""

    def __init__(
        self,
        regression: Regression,
        weights: LineWeights,
        sample_epochs: list[EpochSums],
        *,
        learnt_from_sample: bool,
    ) -> None:
        """`learnt_from_sample` says that these epochs made the template and the lines' offsets.

        If others did, those offsets keep the zero point. But the lines are judged about their offsets in the
        sample, since what is the same in all of its epochs is no noise between them.
        """
        self.weights = self._centred = weights
        self._estimator, self._shapes = regression.estimator, regression.shapes
        self._depth_groups = DepthGroups(regression, weights)
        if not learnt_from_sample and len(sample_epochs) > 1:
            self._centred = learn_weights(weights.weight, sample_epochs, reweight=False)
        self._noise_model = NoiseModel(
            sample_epochs,
            self._centred,
            self._shapes,
            offsets_from_sample=learnt_from_sample or len(sample_epochs) > 1,
            template_from_sample=learnt_from_sample,
        )

    def estimate(self, epoch: EpochSums) -> EpochVelocity:
        """Return v = sum(w x y) / sum(w x s) over the weighted lines, or the estimator's own value."""
        fit = fit_terms(epoch, self.weights, self._shapes)
        centred = fit if self._centred is self.weights else fit_terms(epoch, self._centred, self._shapes)
        noise = self._noise_model.noise(epoch, centred)
        covariance = fit.inverse_response @ noise.covariance @ fit.inverse_response.T
        shape = ShapeChange(fit.coefficients[1:], covariance[1:, 1:], self._noise_model.freedom)
        regression = Shift(value=epoch.shift + fit.step, gain=fit.gain.sum())
        shift = self._estimator.final_shift(regression, epoch.shift, epoch.extra, self.weights.weight)

        cells, order_count = self._estimator.cells, self._estimator.lookup.grid.order_count
        by_line = (fit.scores[:, 0], fit.gain, noise.line_variance)
        by_order = (np.bincount(cells.order, values, order_count) for values in by_line)
        by_depth = self._depth_groups.terms(epoch, fit, noise)
        return EpochVelocity(
            rv=float(to_velocity(shift.value)),
            error=float(np.sqrt(noise.line_variance.sum()) / shift.gain),
            shape=shape,
            columns=_shape_columns(shape, from_the_mean=centred.coefficients[1:])
            | _chromatic_index(fit, noise, cells.wavelength)
            | _depth_columns(by_depth),
            by_line=_part_velocities(epoch.shift, *by_line),
            by_order=_part_velocities(epoch.shift, *by_order),
            by_depth=by_depth,
        )


def estimate_alone(regression: Regression, epoch: EpochSums) -> EpochVelocity:
    """Combine the lines of an epoch that has no series, with equal trust in each and no offsets."""
    weight = np.where(epoch.telluric, 0.0, 1.0)
    if not weight @ epoch.lines.power > 0:
        raise InputError("Tellurics touch every absorption line.")
    weights = LineWeights(weight, offset=np.zeros((weight.size, TERMS)))
    return VelocityFit(regression, weights, [epoch], learnt_from_sample=False).estimate(epoch)


def _shape_columns(shape: ShapeChange, from_the_mean: Array) -> dict[str, float]:
    """Return each term with its error, and the F-test of all of them against the series' mean."""
    from scipy.special import fdtrc

    columns = {}
    for name, value, variance in zip(SHAPE_TERMS, shape.terms, np.diag(shape.covariance), strict=True):
        columns[name], columns[f"{name}_err"] = value, np.sqrt(variance)
    f_statistic = shape.f_statistic(from_the_mean)
    return columns | {"shape_f": f_statistic, "shape_p": fdtrc(shape.terms.size, shape.freedom, f_statistic)}


def _chromatic_index(fit: LineFit, noise: EpochNoise, wavelength: Array) -> dict[str, float]:
    """Return the slope of the lines' velocities against ln(wavelength), each weighed by its gain."""
    colour = np.log(wavelength) - fit.gain @ np.log(wavelength) / fit.gain.sum()
    gain = _positive(colour**2 @ fit.gain)
    return {
        "crx": float(colour @ fit.scores[:, 0] / gain),
        "crx_err": float(np.sqrt(colour**2 @ noise.line_variance) / gain),
    }


def _depth_columns(by_depth: TermsByDepth) -> dict[str, float]:
    columns = {}
    for name, value, error in zip(DEPTHS, by_depth.terms[:, 0], by_depth.velocity_errors, strict=True):
        columns[f"dv_{name}"], columns[f"dv_{name}_err"] = value, error
    return columns


def _part_velocities(shift: float, score: Array, gain: Array, variance: Array) -> PartVelocities:
    gain = _positive(gain)
    return PartVelocities(rv=to_velocity(shift + score / gain), error=np.sqrt(variance) / gain)


def _positive(gain: Array) -> Array:
    return np.where(gain > 0, gain, np.nan)
