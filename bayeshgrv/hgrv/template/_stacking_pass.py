"""The stacking pass: each spectrum is aligned on the first template, and added to the moments."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._first import FirstTemplate
from bayeshgrv.hgrv.template._local_quadratic import add_moments, no_moments
from bayeshgrv.hgrv.template._on_grid.matching import Match
from bayeshgrv.hgrv.template._on_grid.rejection import Rejection, pack_rejections, unpack_rejections
from bayeshgrv.hgrv.template._series import Loader, Series
from bayeshgrv.spectra import Exposure

_CHECKPOINT = "stack"
# In bytes a second: a twentieth of a modest disk's speed, so that saving costs 5% of the time at most.
# A sum that is smaller than a second's worth is saved after every batch.
_SAVING_RATE = 10e6
# Noise alone gives a continuum a chi-square of about its number of parameters. This many times that is real.
_REAL_CONTINUUM = 10


class Alignment(NamedTuple):
    """An epoch's shift from the first template in m/s, its misfit and that one's error; NaN if rejected."""

    shift: float = np.nan
    misfit: float = np.nan
    misfit_error: float = np.nan


@dataclass
class RunningSum:
    """The (points, 7) moments of some epochs, with their alignments and their faults."""

    moments: Array
    alignments: list[Alignment]
    rejections: list[Rejection | None]

    def add(self, later: "RunningSum") -> None:
        """Add the epochs that follow."""
        self.moments += later.moments
        self.alignments += later.alignments
        self.rejections += later.rejections

    def save(self, checkpoints: Checkpoints) -> None:
        """Replace the checkpoint."""
        arrays = {"moments": self.moments, "alignments": self.alignments, **pack_rejections(self.rejections)}
        checkpoints.put(_CHECKPOINT, arrays, durable=False)

    @classmethod
    def resumed(cls, checkpoints: Checkpoints, points: int) -> "RunningSum":
        """Return the checkpoint, or else the sum of no epochs."""
        saved = checkpoints.get(_CHECKPOINT)
        if saved is None:
            return cls(no_moments(points), [], [])
        alignments = [Alignment(*row) for row in saved["alignments"].tolist()]
        return cls(saved["moments"], alignments, unpack_rejections(saved))


def sum_moments(
    series: Series, first: FirstTemplate, left_out: Mapping[int, Rejection], resumable: bool
) -> RunningSum:
    """Sum the epochs batch by batch, saving the running sum so that an interrupted run goes on from it."""
    total = RunningSum.resumed(series.checkpoints, first.grid.size)
    tasks = [(exposure, left_out.get(index)) for index, exposure in enumerate(series.exposures)]
    batches = in_batches(tasks, done=len(total.alignments))
    pause = total.moments.nbytes / _SAVING_RATE if total.moments.nbytes > _SAVING_RATE else 0.0
    next_saving = time.monotonic() + pause
    # The system takes longer over a fresh array than we take to fill it, so local threads get theirs back.
    spare_moments: deque[Array] = deque(maxlen=1)
    for batch_sum in series.runner.map(_stack_batch, (first, series.loader, spare_moments), batches):
        # What comes from a cluster may be read-only.
        if total.alignments or not batch_sum.moments.flags.writeable:
            total.add(batch_sum)
            if batch_sum.moments.flags.writeable:
                spare_moments.append(batch_sum.moments)
        else:
            total = batch_sum
        del batch_sum
        if resumable and (time.monotonic() >= next_saving or len(total.alignments) == len(series)):
            total.save(series.checkpoints)
            next_saving = time.monotonic() + pause
        series.progress("Stacking the template", len(total.alignments), len(series))
    return total


def has_saved_stack(checkpoints: Checkpoints) -> bool:
    """Tell whether an interrupted run of this very job has left work to go on from."""
    return checkpoints.get(_CHECKPOINT, only=["alignments"]) is not None


def only_others_have_a_stack(checkpoints: Checkpoints) -> bool:
    """Tell whether an interrupted run has left work, but for other inputs or settings."""
    return checkpoints.only_others_have(_CHECKPOINT)


def _stack_batch(
    shared: tuple[FirstTemplate, Loader, deque[Array]], tasks: Sequence[tuple[Exposure, Rejection | None]]
) -> RunningSum:
    first, loader, spare_moments = shared
    moments, alignments, rejections = None, [], []
    for exposure, rejection in tasks:
        alignment = Alignment()
        if rejection is None:
            try:
                aligned = first.align(loader.pixels(exposure))
            except InputError as error:
                rejection = Rejection.of(error)
            else:
                pixels, alignment = aligned.pixels, Alignment(aligned.shift, *aligned.misfit)
                position = first.grid.locate(pixels.log_wavelength, pixels.starts, aligned.shift)
                flux = pixels.flux if _is_normalised(aligned) else aligned.flux
                # Asked for this late, the array of the batch before is usually free again.
                moments = _zeros(spare_moments, first.grid.size) if moments is None else moments
                add_moments(moments, position, flux, aligned.weight)
        alignments.append(alignment)
        rejections.append(rejection)
    return RunningSum(no_moments(first.grid.size) if moments is None else moments, alignments, rejections)


def _zeros(spare_moments: deque[Array], points: int) -> Array:
    try:
        moments = spare_moments.pop()
    except IndexError:
        return no_moments(points)
    moments.fill(0)
    return moments


def _is_normalised(aligned: Match) -> bool:
    """Tell whether the continuum is 1 within its noise, so that dividing by it would only add noise."""
    # Every tenth pixel shows a continuum as well as all do.
    raw, flux, weight = (values[::10] for values in (aligned.pixels.flux, aligned.flux, aligned.weight))
    used = (weight > 0) & (flux != 0)
    chi_square = 10 * weight[used] @ (raw[used] / flux[used] - 1) ** 2
    # Each order's spline has three more parameters than pieces.
    parameters = aligned.lookup.piece_starts[-1] + 3 * aligned.lookup.grid.order_count
    return bool(chi_square < _REAL_CONTINUUM * parameters * max(aligned.noise.noise_scale, 1.0))
