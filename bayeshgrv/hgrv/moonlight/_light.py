"""The model of the sunlight, and taking it out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template import DARKEST, Lookup
from bayeshgrv.spectra import Epoch, Pixels


class Sunlight(NamedTuple):
    """That in one epoch. It turns the template T into T + share (S - T) + veiling (1 - T).

    S is the template at the sunlight's shift. The veiling allows for the Sun's lines being weaker or stronger
    than the star's.
    """

    star_shift: float  # In m/s from the template, as is the next.
    shift: float
    share: float
    veiling: float
    error: float  # In m/s: what not knowing these adds to the error of the star's velocity.


def template_at(lookup: Lookup, pixels: Pixels, shift: float) -> tuple[Array, Array]:
    """Return the template at each pixel, and its change per m/s. In its gaps it is level, at its mean."""
    flux, _, slope = lookup.regression_at(lookup.grid.locate(pixels.log_wavelength, pixels.starts, shift))
    is_known = np.isfinite(flux)
    level = flux[is_known].mean() if is_known.any() else 1.0
    return np.where(is_known, flux, level), np.where(is_known, slope, 0.0)


@dataclass(frozen=True, eq=False)
class Moonlight:
    """The sunlight in the epochs that have any, by their times."""

    lookup: Lookup
    absolute_velocity: float  # The template's in m/s, by which the sunlight was placed.
    by_time: Mapping[float, Sunlight]
    # In m/s, by time: what it may do to the other epochs, in which it would lie behind the star's lines.
    errors_of_hidden: Mapping[float, float]

    def share(self, epoch: Epoch) -> float:
        """Return an epoch's share of sunlight."""
        return self.by_time[epoch.time].share if epoch.time in self.by_time else 0.0

    def error(self, epoch: Epoch) -> float:
        """Return what the sunlight adds to its error, in m/s."""
        light = self.by_time.get(epoch.time)
        return light.error if light else self.errors_of_hidden.get(epoch.time, 0.0)

    def removed_from(self, pixels: Pixels, epoch: Epoch) -> Pixels:
        """Take it out as a factor, which needs no continuum."""
        light = self.by_time.get(epoch.time)
        if light is None:
            return pixels
        star, _ = template_at(self.lookup, pixels, light.star_shift)
        sun, _ = template_at(self.lookup, pixels, light.shift)
        added = light.share * (sun - star) + light.veiling * (1 - star)
        return replace(pixels, flux=pixels.flux / (1 + added / np.maximum(star, DARKEST)))
