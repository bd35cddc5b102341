"""The epochs that share one template, and the means to work through them."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import Progress, Runner
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._pixels import Pixels, Selection, select_pixels
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._stitching import stitch
from bayeshgrv.spectra._survey import Epoch, load


@dataclass(frozen=True)
class Loader:
    """Turns a source into pixels, the same way in every pass and on every worker."""

    selection: Selection
    stitch: bool = False

    def spectrum(self, source: Source | Spectrum) -> Spectrum:
        """Read a spectrum, and join its orders if that was asked for."""
        return stitch(load(source)) if self.stitch else load(source)

    def pixels(self, source: Source | Spectrum) -> Pixels:
        """Read a spectrum's usable pixels."""
        return select_pixels(self.spectrum(source), self.selection)


@dataclass(frozen=True)
class Series:
    """Spectra of one instrument and layout, by time."""

    name: str
    epochs: list[Epoch]
    sources: list[Source | Spectrum]
    loader: Loader
    runner: Runner
    checkpoints: Checkpoints
    progress: Progress

    def require_majority(self, flags: Sequence[str], least: int) -> None:
        """Stop unless most epochs agree, since the flagged ones might otherwise be the right ones."""
        failed = [(epoch.file, flag) for epoch, flag in zip(self.epochs, flags, strict=True) if flag]
        if len(flags) - len(failed) < least or 2 * len(failed) >= len(flags):
            raise InputError(disagreement(self.name, failed, len(flags)))


def disagreement(name: str, failed: list[tuple[str, str]], total: int) -> str:
    """Explain why a series cannot be measured, from its files' reasons."""
    reason = failed[0][1]
    if "overlap" in reason:
        cause = "have no overlap in wavelength. Check that they cover one range, in one unit"
    elif "match" in reason:
        cause = "have no absorption lines in common. Check that they are stellar spectra, and of one star"
    else:
        cause = "cannot be used"
    return (
        f"The spectra from {name} {cause}. {len(failed)} of {total} failed: "
        f"{listing((f'{file} ({flag})' for file, flag in failed), 3)}."
    )
