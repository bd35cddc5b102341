"""The two Gauss-Newton steps that are taken by turns: for the spectra, and for each epoch's own numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling._bsplines import normal_equations
from bayeshgrv.hgrv.disentangling._model import SpectralModel, fit_stretch
from bayeshgrv.hgrv.disentangling._stretches import Stretch

# A line's depth goes as the amount of its gas only to about this share, and less nearly as it saturates.
# Without that allowance a few deep lines would decide the amounts.
_DEPTH_TOLERANCE = 0.03


class SpectraPrior(NamedTuple):
    """A normal prior about zero on the splines. The arrays are (spectra, knots)."""

    variance: Array  # Of each coefficient. One without any is held.
    # Of the second difference about it, which keeps noise from making lines that are too narrow; or infinity.
    curvature_variance: Array

    @classmethod
    def for_lines(cls, variance: Array, widths: Array) -> "SpectraPrior":
        """Return that of Gaussian lines with such (spectra, ...) sigmas, in knots. Zero allows any shape."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return cls(variance, np.where(widths > 0, 0.75 * variance / widths**4, np.inf))


class EpochEquations(NamedTuple):
    """The normal equations of each epoch's numbers: the stars' shifts in m/s, then the gases' amounts."""

    matrix: Array  # (epochs, numbers, numbers).
    right: Array  # (epochs, numbers).
    chi_square: Array  # (epochs,): under the stated weights, so that two models can be compared.


def improved_spectra(
    stretches: Sequence[Stretch], model: SpectralModel, prior: SpectraPrior, *, robust: bool = True
) -> Array:
    """Return better coefficients for all spectra at once."""
    total_step, total_information = np.zeros((2, *model.spectra.shape))
    steps = in_threads(lambda stretch: _step(stretch, model, prior, robust), stretches)
    for stretch, (step, information) in zip(stretches, steps, strict=True):
        # Where stretches overlap, each counts by what it knows of a coefficient, and fades into the other.
        share = information * stretch.fade
        total_step[:, stretch.knots] += step * share
        total_information[:, stretch.knots] += share
    return model.spectra + total_step / np.maximum(total_information, 1e-300)


def _step(stretch: Stretch, model: SpectralModel, prior: SpectraPrior, robust: bool) -> Array:
    """Return (2, spectra, knots): the step of each coefficient, and the data's information on it.

    A pixel links coefficients that lie no further apart than the spectra are shifted against each other. So
    if they are numbered knot by knot, the matrix is banded.
    """
    from scipy.linalg import solveh_banded

    fit, variance = fit_stretch(stretch, model), prior.variance[:, stretch.knots]
    is_free = (variance > 0) & _is_reached(stretch, fit.offsets)
    result = np.zeros((2, *is_free.shape))
    if not is_free.any():
        return result
    unknown = np.full(is_free.shape, -1)
    unknown.T[is_free.T] = np.arange(np.count_nonzero(is_free))
    reach = int(np.ptp(fit.offsets[is_free.any(axis=1)], axis=0).max()) + 5  # A B-spline spans four knots.
    width = int(np.convolve(is_free.sum(axis=0), np.ones(reach, int)).max())

    weight = fit.robust_weight if robust else fit.weight
    band, right = normal_equations(
        stretch.place, fit.offsets, fit.responses(model), fit.residual, weight, unknown, width
    )
    result[1].T[is_free.T] = band[:, 0]
    precision = 1 / variance.T[is_free.T]
    band[:, 0] += precision
    right -= precision * model.spectra[:, stretch.knots].T[is_free.T]
    for one in zip(
        unknown, model.spectra[:, stretch.knots], prior.curvature_variance[:, stretch.knots], strict=True
    ):
        _add_smoothness(band, right, *one)
    result[0].T[is_free.T] = solveh_banded(band.T, right, lower=True, overwrite_ab=True, check_finite=False)
    return result


def _add_smoothness(band: Array, right: Array, unknown: Array, spectrum: Array, variance: Array) -> None:
    """Add the prior on the second differences of one spectrum."""
    middle = 1 + np.flatnonzero((unknown[1:-1] >= 0) & np.isfinite(variance[1:-1]))
    precision = 1 / variance[middle]
    curvature = spectrum[middle - 1] - 2 * spectrum[middle] + spectrum[middle + 1]
    terms = [(unknown[middle + lag], factor) for lag, factor in ((-1, 1), (0, -2), (1, 1))]
    for place, (first, factor) in enumerate(terms):
        right[first[first >= 0]] -= (factor * precision * curvature)[first >= 0]
        for second, other_factor in terms[place:]:
            free = (first >= 0) & (second >= 0)
            band[first[free], (second - first)[free]] += factor * other_factor * precision[free]


def _is_reached(stretch: Stretch, offsets: Array) -> Array:
    """Return (spectra, knots): True for those between the first and the last that any pixel touches."""
    has_pixels = stretch.weight.any(axis=1)
    first = np.min((stretch.place[:, 0] + offsets)[:, has_pixels], axis=1) - 2
    last = np.max((stretch.place[:, -1] + offsets)[:, has_pixels], axis=1) + 2
    knots = np.arange(stretch.size)
    return (first[:, None] < knots) & (knots < last[:, None])


def epoch_equations(stretches: Sequence[Stretch], model: SpectralModel) -> EpochEquations:
    """Sum them over some stretches."""
    parts = in_threads(lambda stretch: _equations(stretch, model), stretches)
    return EpochEquations(*(np.sum(arrays, axis=0) for arrays in zip(*parts, strict=True)))


def _equations(stretch: Stretch, model: SpectralModel) -> EpochEquations:
    fit = fit_stretch(stretch, model)
    depths = fit.values[model.stars :]
    weight = fit.robust_weight
    if depths.size:
        total_depth = -np.log(fit.transmission)
        weight = weight / (1 + weight * (_DEPTH_TOLERANCE * total_depth * (1 + total_depth**2)) ** 2)
    of_shifts = -fit.slopes[: model.stars] * fit.transmission / stretch.step
    # The continuum takes up a gas's mean depth.
    photons = weight * fit.expected**2
    mean_depths = np.einsum("gep,ep->ge", depths, photons) / np.maximum(photons.sum(axis=1), 1e-300)
    regressors = np.concatenate([of_shifts, (mean_depths[..., None] - depths) * fit.expected])
    weighted = regressors * weight
    return EpochEquations(
        matrix=np.einsum("aep,bep->eab", weighted, regressors),
        right=np.einsum("aep,ep->ea", weighted, fit.residual),
        chi_square=np.sum(stretch.weight * fit.residual**2, axis=1),
    )
