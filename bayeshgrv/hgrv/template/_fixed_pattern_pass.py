"""Looking for fixed-pattern noise in a sample of a series' epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array, evenly_spread
from bayeshgrv.hgrv.template._fixed_pattern import FixedPattern, PatternFit, ResidualSums, observatory_grid
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.lookup import Lookup, tabulate
from bayeshgrv.hgrv.template._on_grid.matching import match
from bayeshgrv.hgrv.template._on_grid.slope import smoothed_slope
from bayeshgrv.hgrv.template._on_grid.template import Template
from bayeshgrv.hgrv.template._series import Loader, Series
from bayeshgrv.spectra import Exposure

# With fewer epochs the estimate would follow a tenth of their noise. More than the most improve it by 2%.
_LEAST_EPOCHS, _MOST_EPOCHS = 12, 48
# The star must move across the detector, as a standard deviation, by this share of its lines' width, and by
# this many m/s, which is more than one night allows.
_LEAST_MOTION_IN_WIDTHS, _LEAST_MOTION = 0.1, 2000.0

# A broad line moves little across the detector, so each epoch's velocity takes up some of the fixed pattern,
# and hides it. Every further turn finds a share of what is left.
_MORE_TURNS_IF_BROAD = 3


class _SampledEpoch(NamedTuple):
    exposure: Exposure
    shift: float
    half: int


def learn_pattern(series: Series, template: Template, shifts: Array) -> FixedPattern | None:
    """Return the fixed-pattern noise, if the series shows any. `shifts` is NaN for rejected epochs."""
    corrections = np.array([exposure.epoch.berv for exposure in series.exposures], dtype=float)
    offsets, accepted = shifts - corrections, np.flatnonzero(np.isfinite(shifts))
    if accepted.size < _LEAST_EPOCHS or np.isnan(corrections).any():
        return None
    # It is the barycentric correction that must vary: a wrong frame would move the star in the same way.
    motion = min(np.std(offsets[accepted]), np.std(corrections[accepted]))
    if motion < max(_LEAST_MOTION_IN_WIDTHS * template.line_width, _LEAST_MOTION):
        return None

    by_offset = accepted[np.argsort(offsets[accepted])]
    sample = by_offset[evenly_spread(accepted.size, _MOST_EPOCHS)]
    tasks = [
        _SampledEpoch(series.exposures[index], shifts[index], place % 2) for place, index in enumerate(sample)
    ]
    grid = observatory_grid(template.grid, offsets[sample])
    lookup = tabulate(template, smoothed_slope(template))

    def residuals(pattern: FixedPattern | None) -> tuple[ResidualSums, Array]:
        total, precisions = ResidualSums.empty(grid), []
        shared = (lookup, grid, series.without(pattern).loader)
        for sums, batch_precisions in series.runner.map(_sum_batch, shared, in_batches(tasks)):
            for so_far, of_batch in zip(total, sums, strict=True):
                so_far += of_batch
            precisions += batch_precisions
            series.progress("Looking for fixed-pattern noise", len(precisions), len(tasks))
        return total, np.array(precisions)

    sums, precisions = residuals(None)
    if not precisions.any():
        return None
    fit = PatternFit(grid, sums, offsets[sample], precisions)
    if not fit.is_worthwhile:
        return None
    for _ in range(_MORE_TURNS_IF_BROAD if template.scales.is_broad else 0):
        fit.improve(residuals(fit.pattern)[0])
    return fit.pattern


def _sum_batch(
    shared: tuple[Lookup, Grid, Loader], tasks: Sequence[_SampledEpoch]
) -> tuple[ResidualSums, list[float]]:
    lookup, grid, loader = shared
    sums, precisions = ResidualSums.empty(grid), []
    for exposure, shift, half in tasks:
        try:
            precisions.append(sums.add_epoch(grid, match(lookup, loader.pixels(exposure), shift), half))
        except InputError:
            precisions.append(0.0)  # The measuring pass will flag it.
    return sums, precisions
