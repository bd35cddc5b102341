"""The epochs that share one template, and the means to work through them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import Progress, Runner
from bayeshgrv.hgrv.template._pattern import Pattern
from bayeshgrv.hgrv.template._rejection import Cause, Rejection
from bayeshgrv.spectra import Exposure, PixelCache, Pixels, Selection

# Below this S/N a pixel's noise is as large as a typical line is deep.
_FAINT = 10.0
_ADVICE = {
    Cause.OVERLAP: "have no overlap in wavelength. Check that they cover one range, in one unit",
    Cause.LINES: "have no absorption lines in common. Check that they are stellar spectra, and of one star",
    Cause.OTHER: "cannot be used",
}


@dataclass(frozen=True)
class Loader:
    """Turns an exposure into pixels, the same way in every pass and on every worker."""

    selection: Selection
    cache: PixelCache
    pattern: Pattern | None = None

    def pixels(self, exposure: Exposure) -> Pixels:
        """Return a spectrum's usable pixels, without what is known to be fixed in the observatory."""
        pixels = exposure.pixels(self.selection, self.cache)
        return pixels if self.pattern is None else self.pattern.removed_from(pixels)


@dataclass(frozen=True)
class Series:
    """Spectra of one instrument and layout, by time. An epoch's *index* is its place in `exposures`."""

    name: str
    exposures: list[Exposure]
    loader: Loader
    runner: Runner
    checkpoints: Checkpoints
    progress: Progress
    has_own_template: bool = True

    def __len__(self) -> int:
        return len(self.exposures)

    def without(self, pattern: Pattern | None) -> "Series":
        """Return the same series with this pattern divided out of its spectra."""
        return replace(self, loader=replace(self.loader, pattern=pattern))

    def hint(self) -> str:
        """Return a sentence on what else may keep the lines from being found, if anything may."""
        if not self.has_own_template:
            return " The template may be that of another star."
        snr = median(exposure.epoch.snr for exposure in self.exposures)
        if snr >= _FAINT:
            return ""
        return (
            f" At their low S/N of {snr:.1f} the lines may be lost in the noise: widen the wavelength "
            "range, or measure brighter spectra of the star and give that folder as --template."
        )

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
            + (self.hint() if first.cause is Cause.LINES else "")
        )
