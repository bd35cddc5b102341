"""Small changes of the lines' width, which blended stars could take for a change of their separation.

A `width` is the lines' sigma in m/s.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.numerics import vertex
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling import SpectralModel, Stretch, epoch_equations

# The chi-square is a parabola in the widening, so any small trial shows its minimum.
_TRIAL = 0.01


def widened(model: SpectralModel, stretches: Sequence[Stretch], width: float, share: float) -> SpectralModel:
    """A line whose sigma grows by a small share changes by share * sigma^2 times its second derivative."""
    curvature = np.zeros(model.spectra.shape)
    for stretch in stretches:
        curvature[:, stretch.knots][:, 1:-1] = np.diff(model.spectra[:, stretch.knots], 2) / stretch.step**2
    return replace(model, spectra=model.spectra + share * width**2 * curvature)


def widenings(model: SpectralModel, stretches: Sequence[Stretch], width: float) -> Array:
    """Return the share by which the lines are wider than the model's, in each epoch that has light there."""
    trials = (widened(model, stretches, width, share) for share in (-_TRIAL, 0.0, _TRIAL))
    chi_squares = np.transpose([epoch_equations(stretches, trial).chi_square for trial in trials])
    return _TRIAL * np.array([vertex(*of_epoch) for of_epoch in chi_squares if of_epoch.any()])
