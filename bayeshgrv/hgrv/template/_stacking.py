"""The template: every epoch aligned, cleaned and summed on its own wavelengths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.checkpoints import Checkpoints, open_checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import in_batches, no_progress, open_runner
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._first import FirstTemplate, first_template
from bayeshgrv.hgrv.template._local_quadratic import add_moments, no_moments
from bayeshgrv.hgrv.template._matching import CONTINUUM_KNOTS, Match
from bayeshgrv.hgrv.template._rejection import Rejection, pack_rejections, unpack_rejections
from bayeshgrv.hgrv.template._series import Loader, Series
from bayeshgrv.hgrv.template._smoothing import smooth
from bayeshgrv.hgrv.template._template import Template, shifted
from bayeshgrv.spectra import Exposure, Spectrum, as_spectra, inventory, make_selection

_CHECKPOINT = "stack"
# Noise alone gives a continuum a chi-square of about its number of knots. This many times that is real.
_REAL_CONTINUUM = 10


@dataclass(frozen=True, eq=False)
class Stack:
    """A template at the mean velocity of its epochs.

    Attributes:
        template: The smoothed stack.
        shifts: (epochs,): each one's rough shift from it in m/s; NaN if it is rejected.
        rejections: Each epoch's fault, or None.
    """

    template: Template
    shifts: Array
    rejections: list[Rejection | None]


@dataclass
class _RunningSum:
    """The (points, 7) moments of some epochs, with their shifts from the first template or their faults."""

    moments: Array
    shifts: list[float]
    rejections: list[Rejection | None]

    def add(self, later: "_RunningSum") -> None:
        self.moments += later.moments
        self.shifts += later.shifts
        self.rejections += later.rejections

    def save(self, checkpoints: Checkpoints) -> None:
        arrays = {"moments": self.moments, "shifts": self.shifts, **pack_rejections(self.rejections)}
        checkpoints.put(_CHECKPOINT, arrays, durable=False)

    @classmethod
    def resumed(cls, checkpoints: Checkpoints, points: int) -> "_RunningSum":
        saved = checkpoints.get(_CHECKPOINT)
        if saved is None:
            return cls(no_moments(points), [], [])
        return cls(saved["moments"], saved["shifts"].tolist(), unpack_rejections(saved))


def build_template(
    spectra: Iterable[Spectrum],
    *,
    wavelength_range: tuple[float, float] | None = None,
    tellurics: bool = True,
    mask: Any = None,
) -> Template:
    """Estimate a star's mean spectrum by local quadratic regression on all epochs of one instrument.

    The epochs are normalised, cleaned of outliers and moved to their mean velocity, but never resampled.
    The bandwidth comes from generalised cross-validation in sections of at most 8 Å. The options are
    those of `measure`.
    """
    exposures = inventory(as_spectra(spectra)).readable
    layouts = {(exposure.epoch.instrument, exposure.epoch.orders) for exposure in exposures}
    if len(layouts) > 1:
        names = listing(f"{name} with {orders} orders" for name, orders in sorted(layouts))
        raise InputError(f"A template is made from one instrument, but these spectra are from {names}.")
    first, loader = exposures[0].epoch, Loader(make_selection(wavelength_range, tellurics, mask))
    with open_runner(None, first.pixels) as runner, open_checkpoints(None) as checkpoints:
        series = Series(first.instrument, exposures, loader, runner, checkpoints, no_progress)
        return stack(series, least_epochs=1, resumable=False).template


def stack(series: Series, *, least_epochs: int, resumable: bool) -> Stack:
    """Sum the epochs batch by batch, saving the running sum so that an interrupted run goes on from it."""
    first = first_template(series)
    total = _RunningSum.resumed(series.checkpoints, first.grid.size)
    batches = in_batches(series.exposures, done=len(total.shifts))
    for batch_sum in series.runner.map(_stack_batch, (first, series.loader), batches):
        total.add(batch_sum)
        if resumable:
            total.save(series.checkpoints)
        series.progress("Stacking the template", len(total.shifts), len(series))
    series.require_majority(total.rejections, least_epochs)

    template = smooth(first.grid, total.moments, first.pixel_width, first.resolution)
    mean_shift = float(np.nanmean(total.shifts))
    return Stack(shifted(template, mean_shift), np.array(total.shifts) - mean_shift, total.rejections)


def has_saved_stack(checkpoints: Checkpoints) -> bool:
    """Tell whether an interrupted run of this very job has left work to go on from."""
    return checkpoints.get(_CHECKPOINT, only=["shifts"]) is not None


def only_others_have_a_stack(checkpoints: Checkpoints) -> bool:
    """Tell whether an interrupted run has left work, but for other inputs or settings."""
    return checkpoints.only_others_have(_CHECKPOINT)


def _stack_batch(shared: tuple[FirstTemplate, Loader], exposures: Sequence[Exposure]) -> _RunningSum:
    first, loader = shared
    total = _RunningSum(no_moments(first.grid.size), [], [])
    for exposure in exposures:
        try:
            aligned = first.align(loader.pixels(exposure))
        except InputError as error:
            total.shifts.append(np.nan)
            total.rejections.append(Rejection.of(error))
            continue
        pixels = aligned.pixels
        position = first.grid.locate(pixels.log_wavelength, pixels.starts, aligned.shift)
        flux = pixels.flux if _is_normalised(aligned) else aligned.flux
        add_moments(total.moments, position, flux, aligned.weight)
        total.shifts.append(aligned.shift)
        total.rejections.append(None)
    return total


def _is_normalised(aligned: Match) -> bool:
    """Tell whether the continuum is 1 within its noise, so that dividing by it would only add noise."""
    pixels, used = aligned.pixels, aligned.weight > 0
    order_count = pixels.starts.size - 1
    knots = np.ptp(pixels.log_wavelength) / CONTINUUM_KNOTS + 3 * order_count  # A cubic has three more.
    chi_square = aligned.weight[used] @ (aligned.continuum[used] - 1) ** 2
    return bool(chi_square < _REAL_CONTINUUM * knots * max(aligned.noise_scale, 1.0))
