"""Each epoch's amounts of dry air and of water, with the shift of its star."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.disentangling import SpectralModel, Stretch, epoch_equations
from bayeshgrv.hgrv.tellurics._spectrum import DRY
from bayeshgrv.hgrv.template import Loader
from bayeshgrv.spectra import Epoch, Exposure, Pixels, in_ranges

# The sds of the priors, in units of the median epoch's amounts. Dry air follows the airmass but for the
# pressure, and for saturated lines, which grow more slowly. Without an airmass, few epochs lie outside
# 1 to 2. Water is nearly free.
_DRY_BY_AIRMASS, _DRY_WITHOUT_AIRMASS, _WATER = 0.03, 0.3, 3.0
# In m/s: the longest step of a shift, which is about the least sigma of a star's lines.
_LONGEST_STEP = 2000.0


def without_cores(loader: Loader, cores: Array, exposure: Exposure) -> Pixels:
    """Return an epoch's pixels, with the star's chromospheric lines masked."""
    pixels = loader.pixels(exposure)
    return replace(pixels, telluric=pixels.telluric | in_ranges(pixels, cores))


def observatory_shifts(epochs: Sequence[Epoch]) -> Array:
    """Return where the observatory's frame lies in the barycentric one, in m/s."""
    return C * np.log1p(np.array([epoch.berv for epoch in epochs], dtype=float) / C)


def relative_airmasses(epochs: Sequence[Epoch], median: float) -> Array:
    """Return each epoch's airmass over a series' median; NaN if either is not known."""
    return np.array([epoch.airmass for epoch in epochs], dtype=float) / median


def first_amounts(airmass: Array) -> Array:
    """Return (2, epochs): what is expected from the relative airmasses alone."""
    return np.tile(np.nan_to_num(airmass, nan=1.0), (2, 1))


def with_better_epochs(model: SpectralModel, stretches: Sequence[Stretch], airmass: Array) -> SpectralModel:
    """Take one step of every epoch's shift and amounts."""
    matrix, right, _ = epoch_equations(stretches, model)
    prior_sd = np.full(model.amounts.shape, _WATER)
    prior_sd[DRY] = np.where(np.isnan(airmass), _DRY_WITHOUT_AIRMASS, _DRY_BY_AIRMASS)
    # The shift has no prior, but a little damping keeps an epoch without pixels in place.
    precision = np.vstack([np.full(airmass.size, _LONGEST_STEP), prior_sd]).T ** -2
    right[:, 1:] += precision[:, 1:] * (first_amounts(airmass) - model.amounts).T
    step = np.linalg.solve(matrix + precision[:, :, None] * np.eye(3), right[..., None])[..., 0].T

    shifts = model.shifts.copy()
    shifts[0] += np.clip(step[0], -_LONGEST_STEP, _LONGEST_STEP)
    return replace(model, shifts=shifts, amounts=model.amounts + step[1:])
