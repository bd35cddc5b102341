"""The data of a pixel likelihood."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.measurement import products_of
from bayeshgrv.inference.model.parameters import Entry
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.velocities import Velocities


class RegressionPixels(NamedTuple):
    """The pixels of all usable epochs. Each array is (pixels,)."""

    epoch: Array  # Counted among the usable epochs.
    x: Array  # The spectrum's change per m/s.
    y: Array  # The spectrum minus the template, in units of the continuum.
    sigma: Array  # Its stated uncertainty.


def regression_pixels(velocities: Velocities, spec: ModelSpec) -> RegressionPixels | None:
    """For a pixel likelihood, return the pixels that `measure` kept, less the epochs flagged since."""
    if "pixel" not in spec.likelihood:
        return None
    pixels = products_of(velocities).pixels
    if not pixels:
        raise InputError(
            "A pixel likelihood needs the spectra's pixels. Use run with this model file, or "
            "measure(spectra, keep_pixels=True) in Python."
        )
    usable_epochs = velocities.flag == ""
    place_among_usable = np.cumsum(usable_epochs) - 1
    usable = usable_epochs[pixels["epoch"]]
    return RegressionPixels(
        epoch=place_among_usable[pixels["epoch"][usable]],
        x=pixels["x"][usable],
        y=pixels["y"][usable],
        sigma=pixels["sigma"][usable],
    )


def noise_scales(pixels: RegressionPixels, common: Entry) -> list[Entry]:
    """Give each epoch the `common` prior, and start it at the rms of its own regression's residuals."""
    epoch, x, y = pixels.epoch, pixels.x / pixels.sigma, pixels.y / pixels.sigma
    rv = np.bincount(epoch, x * y) / np.bincount(epoch, x * x)
    counts = np.bincount(epoch)
    rms = np.sqrt(np.bincount(epoch, (y - x * rv[epoch]) ** 2) / (counts - 1))
    errors = rms / np.sqrt(2 * counts)
    return [common.started_at(start, scale) for start, scale in zip(rms, errors, strict=True)]
