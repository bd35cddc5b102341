"""The measuring pass: each spectrum becomes its sums, which are saved batch by batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators import Estimator
from bayeshgrv.hgrv.indices import IndexMeter
from bayeshgrv.hgrv.regression import EpochSums, Regression
from bayeshgrv.hgrv.template import Loader, Rejection, Series, pack_rejections, unpack_rejections
from bayeshgrv.spectra import Exposure


class _Task(NamedTuple):
    """An exposure, its first shift in m/s or NaN, and its fault if the stacking has found one."""

    exposure: Exposure
    first_shift: float
    rejection: Rejection | None


@dataclass(frozen=True, eq=False)
class SummedEpochs:
    """Every epoch's sums, on disk. Going through them reads a batch at a time, and can be repeated."""

    _checkpoints: Checkpoints
    _estimator: Estimator
    rejections: list[Rejection | None]  # Each epoch's fault, or None.
    _correction: Callable[[int, EpochSums], EpochSums] | None = None

    @property
    def accepted(self) -> list[int]:
        """The indices of the epochs that have sums."""
        return [index for index, rejection in enumerate(self.rejections) if rejection is None]

    def without(self, indices: Sequence[int], rejection: Rejection) -> "SummedEpochs":
        """Return the same epochs with some more of them rejected."""
        rejections = list(self.rejections)
        for index in indices:
            rejections[index] = rejection
        return replace(self, rejections=rejections)

    def corrected(self, correction: Callable[[int, EpochSums], EpochSums]) -> "SummedEpochs":
        """Return the same epochs, each passed with its index through a function as it is read."""
        return replace(self, _correction=correction)

    def __iter__(self) -> Iterator[tuple[int, EpochSums]]:
        """Yield the index and the sums of each accepted epoch."""
        for batch in in_batches(range(len(self.rejections))):
            arrays = self._checkpoints.get(_checkpoint(batch))
            if arrays is None:
                raise InputError(
                    f"{self._checkpoints.folder}: saved work was removed or damaged. Run the command again."
                )
            for place, index in enumerate(batch):
                if self.rejections[index] is None:
                    prefix = f"{place}."
                    its_arrays = {
                        k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)
                    }
                    sums = EpochSums.from_arrays(its_arrays, self._estimator)
                    yield index, self._correction(index, sums) if self._correction else sums


def sum_epochs(
    series: Series,
    regression: Regression,
    meter: IndexMeter | None,
    first_shifts: Array,
    rejections: list[Rejection | None],
) -> SummedEpochs:
    """Reduce the spectra that no checkpoint has yet. Those in `rejections` stay rejected."""
    batches = in_batches(range(len(series)))
    saved_batches = [series.checkpoints.get(_checkpoint(batch), only=["rejections"]) for batch in batches]
    to_do = (
        [_Task(series.exposures[index], first_shifts[index], rejections[index]) for index in batch]
        for batch, saved in zip(batches, saved_batches, strict=True)
        if saved is None
    )
    fresh_batches = series.runner.map(_sum_batch, (regression, meter, series.loader), to_do)
    outcomes: list[Rejection | None] = []
    for batch, arrays in zip(batches, saved_batches, strict=True):
        if arrays is None:
            arrays = next(fresh_batches)
            series.checkpoints.put(_checkpoint(batch), arrays)
        outcomes += unpack_rejections(arrays)
        series.progress("Measuring velocities", len(outcomes), len(series))
    return SummedEpochs(series.checkpoints, regression.estimator, outcomes)


def _checkpoint(batch: Sequence[int]) -> str:
    return f"epochs {batch[0]}"


def _sum_batch(
    shared: tuple[Regression, IndexMeter | None, Loader], tasks: Sequence[_Task]
) -> dict[str, Array]:
    regression, meter, loader = shared
    arrays: dict[str, Array] = {}
    rejections = []
    for place, (exposure, first_shift, rejection) in enumerate(tasks):
        if rejection is None:
            try:
                sums = _reduced(exposure, first_shift, regression, meter, loader)
            except InputError as error:
                rejection = Rejection.of(error)
            else:
                arrays |= {f"{place}.{name}": values for name, values in sums.to_arrays().items()}
        rejections.append(rejection)
    return arrays | pack_rejections(rejections)


def _reduced(
    exposure: Exposure, first_shift: float, regression: Regression, meter: IndexMeter | None, loader: Loader
) -> EpochSums:
    if meter is None or not meter.names:
        return regression.reduce(loader.pixels(exposure), first_shift)
    pixels, for_indices = loader.pixels_and_index_pixels(exposure)
    sums = regression.reduce(pixels, first_shift)
    return replace(sums, indices=meter.measure(for_indices, sums.shift, sums.noise_scale * sums.correlation))
