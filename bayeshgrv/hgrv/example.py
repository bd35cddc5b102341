"""A short piece of one epoch's regression, kept for the report's figure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.estimators import LINEAR_LIMIT, Estimator
from bayeshgrv.hgrv.template import Series, match

# To either side: a few lines. That is this many m/s, or this many sigmas of broad ones.
_REACH, _REACH_IN_WIDTHS = 75_000.0, 8
# In m/s. A larger shift is shown from a template moved up to it, so that the linear fit still holds.
_LARGEST_SHOWN = LINEAR_LIMIT / 2
# The same in the sigmas of broad lines, which stay linear for longer.
_LARGEST_IN_WIDTHS = 0.05


@dataclass(frozen=True, eq=False)
class Example:
    """The difference spectrum around one line."""

    wavelength: Array  # (pixels,), in Ångström.
    difference: Array  # (pixels,): the normalised flux minus the template.
    fit: Array  # (pixels,): `rv` times the regressor x.
    rv: float  # In m/s.


def make_example(series: Series, estimator: Estimator, velocities: Mapping[int, float], line: int) -> Example:
    """Take the epoch in which the shift shows most clearly; `velocities` are by index."""
    line_width = estimator.lookup.scales.line_width
    largest = max(_LARGEST_SHOWN, _LARGEST_IN_WIDTHS * line_width)

    def clarity(index: int) -> float:
        return min(abs(velocities[index]), largest) * series.exposures[index].epoch.snr

    index = max(velocities, key=clarity)
    pixels, rv = series.loader.pixels(series.exposures[index]), velocities[index]
    shown_rv = float(np.clip(rv, -largest, largest))
    difference = match(estimator.lookup, pixels, rv).difference(rv - shown_rv)

    reach = max(_REACH, _REACH_IN_WIDTHS * line_width)
    shown = np.zeros(pixels.flux.size, bool)
    shown[pixels.order(estimator.cells.order[line])] = True
    shown &= np.abs(pixels.log_wavelength - np.log(estimator.cells.wavelength[line])) < reach / C
    shown &= difference.weight > 0
    return Example(
        wavelength=np.exp(pixels.log_wavelength[shown]),
        difference=difference.y[shown],
        fit=shown_rv * difference.x[shown],
        rv=shown_rv,
    )
