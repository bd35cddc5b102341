"""The model of an exposure, and how the pixels of a stretch differ from it."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import MEDIAN_DEVIATION, Array
from bayeshgrv.hgrv.disentangling._bsplines import continua, spline_at
from bayeshgrv.hgrv.disentangling._stretches import Stretch
from bayeshgrv.hgrv.template import DARKEST

# In sigmas: beyond this a pixel pulls on the fit no harder (Huber's rule), so a cosmic ray does little.
_HUBER_LIMIT = 3.0
# The noise is judged from one pixel in so many, and is taken as at least this share of the continuum, which
# is about how well the splines follow a sharp line.
_NOISE_STRIDE, _QUIETEST = 5, 1e-4
# No pixel weighs more than this many typical ones, as it would where the continuum has run wild.
_MOST_WEIGHT = 30.0


@dataclass(frozen=True, eq=False)
class SpectralModel:
    """flux = continuum (1 + the stars' lines) exp(-sum of amount times optical depth over the gases)."""

    # (spectra, knots): the splines' coefficients. The stars' lines come first, then the optical depths.
    spectra: Array
    shifts: Array  # (spectra, epochs): where each spectrum lies in the barycentric frame, in m/s.
    amounts: Array  # (gases, epochs): the factor on each optical depth.
    continuum_spacing: float  # In m/s: between the continuum's knots, which move with the first star.

    @property
    def stars(self) -> int:
        """How many of the spectra are stars."""
        return len(self.spectra) - len(self.amounts)


@dataclass(frozen=True, eq=False)
class StretchFit:
    """A stretch beside the model. The arrays end in (epochs, pixels), and are in units of the continuum."""

    offsets: Array  # (spectra, epochs): what brings the stretch's places to each spectrum's frame.
    values: Array  # (spectra, ...): of each spline.
    slopes: Array  # (spectra, ...): the same per knot.
    expected: Array  # The model.
    transmission: Array  # That of all gases.
    residual: Array  # The flux minus the model.
    weight: Array  # The inverse variance of that, scaled to the residuals' own scatter.

    @property
    def robust_weight(self) -> Array:
        """The weight, lowered for outliers."""
        sigmas = np.abs(self.residual) * np.sqrt(self.weight)
        return self.weight * _HUBER_LIMIT / np.maximum(sigmas, _HUBER_LIMIT)

    def responses(self, model: SpectralModel) -> Array:
        """Return (spectra, epochs, pixels): the change of the model with the value of each spline."""
        of_gases = [-amount[:, None] * self.expected for amount in model.amounts]
        return np.array([self.transmission] * model.stars + of_gases)


def fit_stretch(stretch: Stretch, model: SpectralModel) -> StretchFit:
    """Fit each epoch's continuum, and find its noise."""
    offsets = stretch.offsets(model.shifts)
    values, slopes = np.zeros((2, len(offsets), *stretch.place.shape))
    for index, spectrum in enumerate(model.spectra[:, stretch.knots]):
        if spectrum.any():
            values[index], slopes[index] = spline_at(spectrum.astype(float), stretch.place, offsets[index])
    transmission = np.exp(-np.einsum("ge,gep->ep", model.amounts, values[model.stars :]))
    expected = (1 + values[: model.stars].sum(axis=0)) * transmission

    lit = np.maximum(expected, DARKEST)
    continuum_weight = stretch.weight * lit**2 * (expected > DARKEST)
    spacing = model.continuum_spacing / stretch.step
    offset = offsets[0] + stretch.knots.start  # So that overlapping stretches have the same knots.
    continuum = continua(stretch.place, offset, stretch.flux / lit, continuum_weight, spacing)
    has_light = continuum > 0
    continuum = np.where(has_light, continuum, 1.0)
    residual, weight = stretch.flux / continuum - expected, stretch.weight * continuum**2 * has_light
    return StretchFit(offsets, values, slopes, expected, transmission, residual, _scaled(weight, residual))


def _scaled(weight: Array, residual: Array) -> Array:
    """Scale the weights to the residuals. An epoch that fits worse than most, as another star's, loses more.

    One that fits better gains nothing, or the spectra would follow its noise ever more closely.
    """
    sampled = weight[:, ::_NOISE_STRIDE]
    squares = np.where(sampled > 0, sampled * residual[:, ::_NOISE_STRIDE] ** 2, np.inf)
    counts = np.count_nonzero(sampled, axis=1)
    if not counts.any():
        return weight
    scale = np.sort(squares)[np.arange(len(squares)), counts // 2] / MEDIAN_DEVIATION**2
    scale = np.maximum(scale, max(np.median(scale[counts > 0]), 1e-30))
    most = _MOST_WEIGHT * np.sort(sampled)[np.arange(len(sampled)), -(counts // 2) - 1]
    return np.minimum(np.minimum(weight, most[:, None]) / scale[:, None], _QUIETEST**-2)
