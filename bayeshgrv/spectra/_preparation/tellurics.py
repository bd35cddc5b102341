"""Which pixels the Earth's atmosphere touches."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.delimited import read_table
from bayeshgrv._core.units import Array, C, as_array
from bayeshgrv.spectra._preparation.spectrum import Spectrum

# These are vacuum Ångström in the observatory frame. The [O I] airglow is emission, and is never learned.
AIRGLOW = (5578.4, 5579.4)
# With it, the bands of O2, H2O, CO2 and CH4 with lines deeper than about 2% at a dry site.
BANDS = np.array(
    [
        AIRGLOW,
        (5880.0, 6000.0),
        (6274.0, 6335.0),
        (6460.0, 6600.0),
        (6866.0, 7420.0),
        (7590.0, 7730.0),
        (7860.0, 8420.0),
        (8900.0, 9900.0),
        (10_750.0, 12_200.0),
        (12_500.0, 15_200.0),
        (15_680.0, 15_860.0),
        (15_980.0, 16_170.0),
        (16_380.0, 16_900.0),
        (17_200.0, 21_000.0),
        (22_000.0, 60_000.0),
    ]
)
# In m/s: the Earth's orbit and rotation together stay below this.
_LARGEST_BERV = 32_000.0
# A pixel whose modelled transmission is below this counts as touched.
_CLEAR = 0.99


def read_mask(mask: Any) -> Array:
    """Return (ranges, 2) from a two-column file or from pairs of vacuum Ångström."""
    if isinstance(mask, str | Path):
        table = read_table(Path(mask))
        if table.width < 2:
            raise InputError(f"{mask}: a mask needs two columns, the start and the end of each range.")
        ranges = np.column_stack([table.numbers(0), table.numbers(1)])
    else:
        ranges = np.atleast_2d(as_array(mask, "AA", "mask"))
    if ranges.ndim != 2 or ranges.shape[1] != 2 or not np.all(ranges[:, 0] < ranges[:, 1]):
        name = mask if isinstance(mask, str | Path) else "mask"
        raise InputError(f"{name}: each row must be a start and a larger end, in vacuum Ångström.")
    return ranges


def telluric_pixels(spectrum: Spectrum, automatic: bool, user_ranges: Array | None) -> Array:
    """Mark by the pipeline's model where it has one, else by the built-in bands; and by the user's ranges."""
    marked = np.zeros(spectrum.flux.shape, bool)
    if automatic:
        marked = _inside(spectrum, BANDS)
        if spectrum.telluric is not None:
            model = spectrum.telluric
            # An order that is exactly 1 throughout lies outside the model.
            modelled = np.isfinite(model) & np.any(model < 1, axis=1, keepdims=True)
            marked = (modelled & (model < _CLEAR)) | (marked & ~modelled)
    return marked if user_ranges is None else marked | _inside(spectrum, user_ranges)


def at_the_barycentre(ranges: Array, berv: float | None) -> Array:
    """Move (ranges, 2) from the observatory's frame; an unknown correction widens them both ways."""
    ends = (-_LARGEST_BERV, _LARGEST_BERV) if berv is None else (berv, berv)
    return ranges * (1 + np.array(ends) / C)


def _inside(spectrum: Spectrum, ranges: Array) -> Array:
    starts, ends = at_the_barycentre(ranges, spectrum.berv).T
    bluest, reddest = np.fmin.reduce(spectrum.wavelength, axis=1), np.fmax.reduce(spectrum.wavelength, axis=1)
    good, inside = spectrum.good, np.zeros(spectrum.wavelength.shape, bool)
    for order in np.flatnonzero(np.any((bluest[:, None] <= ends) & (reddest[:, None] > starts), axis=1)):
        # The good pixels of an order rise, so under a running maximum all do, and each range is a slice.
        wavelength = np.maximum.accumulate(np.where(good[order], spectrum.wavelength[order], -np.inf))
        firsts, lasts = wavelength.searchsorted(starts, "right"), wavelength.searchsorted(ends, "right")
        for first, last in zip(firsts[lasts > firsts], lasts[lasts > firsts], strict=True):
            inside[order, first:last] = True
    return inside
