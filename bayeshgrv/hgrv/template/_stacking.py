"""The template: every epoch aligned, cleaned and summed on its own wavelengths."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeshgrv._core.checkpoints import open_checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import no_progress, open_runner, threads_for_spectra
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._first import first_template
from bayeshgrv.hgrv.template._fixed_pattern import FixedPattern
from bayeshgrv.hgrv.template._fixed_pattern_pass import learn_pattern
from bayeshgrv.hgrv.template._misidentified import misidentified
from bayeshgrv.hgrv.template._on_grid.rejection import MISIDENTIFIED, Rejection
from bayeshgrv.hgrv.template._on_grid.template import Template, shifted
from bayeshgrv.hgrv.template._series import Loader, Series
from bayeshgrv.hgrv.template._smoothing import smooth
from bayeshgrv.hgrv.template._stacking_pass import RunningSum, sum_moments
from bayeshgrv.spectra import Spectrum, as_spectra, inventory, make_selection


@dataclass(frozen=True, eq=False)
class Stack:
    """A template at the mean velocity of its epochs."""

    template: Template  # The smoothed stack.
    shifts: Array  # (epochs,): each one's rough shift from it in m/s; NaN if it is rejected.
    rejections: list[Rejection | None]  # Each epoch's fault, or None.
    # What was divided out of the spectra as fixed in the observatory, if anything.
    pattern: FixedPattern | None = None


def build_template(
    spectra: Iterable[Spectrum],
    *,
    wavelength_range: tuple[float, float] | None = None,
    tellurics: bool = True,
    mask: Any = None,
) -> Template:
    """Estimate a star's mean spectrum by local quadratic regression on all epochs of one instrument.

    The epochs are normalised, cleaned of outliers and moved to their mean velocity, but never resampled.
    The bandwidth comes from generalised cross-validation in sections of at most 8 Å.

    Args:
        spectra: Exposures of one star by one instrument.
        wavelength_range: Use only this part of them, in Ångström.
        tellurics: Mask the telluric bands.
        mask: More ranges to mask, as for `measure`.

    Returns:
        The template, in units of the continuum.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> template = bh.hgrv.build_template(spectra)
    """
    observed = inventory(as_spectra(spectra))
    exposures = observed.readable
    layouts = {(exposure.epoch.instrument, exposure.epoch.orders) for exposure in exposures}
    if len(layouts) > 1:
        names = listing(f"{name} with {orders} orders" for name, orders in sorted(layouts))
        raise InputError(f"A template is made from one instrument, but these spectra are from {names}.")
    first = exposures[0].epoch
    loader = Loader(make_selection(wavelength_range, tellurics, mask), observed.cache)
    with (
        open_runner(None, threads_for_spectra(first.pixels)) as runner,
        open_checkpoints(None) as checkpoints,
    ):
        series = Series(first.instrument, exposures, loader, runner, checkpoints, no_progress)
        return stack(series, least_epochs=1, resumable=False).template


def stack(series: Series, *, least_epochs: int, resumable: bool) -> Stack:
    """Stack the epochs, and again if that shows a misidentified target or fixed-pattern noise."""
    first = first_template(series)

    def summed(attempt: str, pattern: FixedPattern | None, left_out: Mapping[int, Rejection]) -> RunningSum:
        work = series.checkpoints.narrowed(attempt) if attempt else series.checkpoints
        total = sum_moments(replace(series.without(pattern), checkpoints=work), first, left_out, resumable)
        series.require_majority(total.rejections, least_epochs)
        return total

    def smoothed(total: RunningSum, pattern: FixedPattern | None) -> Stack:
        template = smooth(first.grid, total.moments, first.element, first.resolution, first.scales)
        shifts = np.array([alignment.shift for alignment in total.alignments])
        mean_shift = float(np.nanmean(shifts))
        return Stack(shifted(template, mean_shift), shifts - mean_shift, total.rejections, pattern)

    total = summed("", None, {})
    _, misfits, errors = np.transpose(total.alignments)
    left_out = dict.fromkeys(misidentified(series, misfits, errors), MISIDENTIFIED)
    stacked = smoothed(summed("without misidentified targets", None, left_out) if left_out else total, None)
    del total  # The moments are the largest array of a run.

    pattern = learn_pattern(series, stacked.template, stacked.shifts)
    return stacked if pattern is None else smoothed(summed("without the pattern", pattern, left_out), pattern)
