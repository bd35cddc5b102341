"""The epochs that share one template, and the means to work through them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import Progress, Runner
from bayeshgrv.hgrv.template._rejection import Cause, Rejection
from bayeshgrv.spectra import Exposure, Pixels, Selection, select_pixels, stitch

_ADVICE = {
    Cause.OVERLAP: "have no overlap in wavelength. Check that they cover one range, in one unit",
    Cause.LINES: "have no absorption lines in common. Check that they are stellar spectra, and of one star",
    Cause.OTHER: "cannot be used",
}


@dataclass(frozen=True)
class Loader:
    """Turns an exposure into pixels, the same way in every pass and on every worker."""

    selection: Selection
    stitch: bool = False

    def pixels(self, exposure: Exposure) -> Pixels:
        """Read a spectrum's usable pixels, having joined its orders if that was asked for."""
        spectrum = exposure.load()
        return select_pixels(stitch(spectrum) if self.stitch else spectrum, self.selection)


@dataclass(frozen=True)
class Series:
    """Spectra of one instrument and layout, by time. An epoch's *index* is its place in `exposures`."""

    name: str
    exposures: list[Exposure]
    loader: Loader
    runner: Runner
    checkpoints: Checkpoints
    progress: Progress

    def __len__(self) -> int:
        return len(self.exposures)

    def require_majority(self, rejections: Sequence[Rejection | None], least_epochs: int) -> None:
        """Stop unless most epochs agree, since the rejected ones might otherwise be the right ones."""
        rejected = {index: rejection for index, rejection in enumerate(rejections) if rejection}
        if len(self) - len(rejected) < least_epochs or 2 * len(rejected) >= len(self):
            raise self.disagreement(rejected, tried=len(self))

    def disagreement(self, rejected: Mapping[int, Rejection], tried: int) -> InputError:
        """Build the error for a series that cannot be measured, from the faults of its epochs by index."""
        first = next(iter(rejected.values()))
        files = (f"{self.exposures[index].epoch.file} ({fault.reason})" for index, fault in rejected.items())
        return InputError(
            f"The spectra from {self.name} {_ADVICE[first.cause]}. "
            f"{len(rejected)} of {tried} failed: {listing(files, 3)}."
        )
