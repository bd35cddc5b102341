"""The epochs that share one template, and the means to work through them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from statistics import median
from typing import Protocol

import numpy as np

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import Progress, Runner, in_threads
from bayeshgrv.hgrv.template._fixed_pattern import FixedPattern
from bayeshgrv.hgrv.template._on_grid.rejection import Cause, Rejection
from bayeshgrv.spectra import Epoch, Exposure, PixelCache, Pixels, Selection, envelope, masked_in_any_case

# Below this S/N a pixel's noise is as large as a typical line is deep.
_FAINT = 10.0
# The bands take about half of a red or infrared spectrum, and that leaves lines enough.
_MOSTLY_MASKED = 0.7
_ADVICE = {
    Cause.OVERLAP: "have no overlap in wavelength. Check that they cover one range, in one unit",
    Cause.LINES: "have no absorption lines in common. Check that they are stellar spectra, and of one "
    "star; a binary with two sets of lines needs --components 2",
    Cause.OTHER: "cannot be used",
}


class Correction(Protocol):
    """Something in the spectra that is not the star's, and differs from epoch to epoch."""

    def removed_from(self, pixels: Pixels, epoch: Epoch) -> Pixels:
        """Return a spectrum without it."""


@dataclass(frozen=True)
class Loader:
    """Turns an exposure into pixels, the same way in every pass and on every worker."""

    selection: Selection
    cache: PixelCache
    lifts_bands: bool = (
        False  # Whether the telluric mask is lifted, as it is while the tellurics are learned.
    )
    # These are taken out in this order.
    tellurics: Correction | None = None
    pattern: FixedPattern | None = None
    other_light: Correction | None = None  # Of the Moon, or of a second star.

    def pixels(self, exposure: Exposure) -> Pixels:
        """Return a spectrum's usable pixels, without what is known not to be the star's."""
        return self._corrected(exposure.pixels(self.selection, self.cache), exposure.epoch)

    def pixels_and_index_pixels(self, exposure: Exposure) -> tuple[Pixels, Pixels]:
        """Return those, and the pixels of the activity indices as they are in the file."""
        pixels, for_indices = exposure.pixels_and_index_pixels(self.selection, self.cache)
        return self._corrected(pixels, exposure.epoch), for_indices

    def _corrected(self, pixels: Pixels, epoch: Epoch) -> Pixels:
        if self.lifts_bands:
            pixels = replace(pixels, telluric=masked_in_any_case(pixels, self.selection))
        if self.tellurics:
            pixels = self.tellurics.removed_from(pixels, epoch)
        if self.pattern:
            pixels = self.pattern.removed_from(pixels)
        return self.other_light.removed_from(pixels, epoch) if self.other_light else pixels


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

    def without(self, pattern: FixedPattern | None) -> "Series":
        """Return the same series with this fixed-pattern noise divided out of its spectra."""
        return replace(self, loader=replace(self.loader, pattern=pattern))

    def unmasked(self) -> "Series":
        """Return the same series with its tellurics neither masked nor corrected."""
        return replace(self, loader=replace(self.loader, lifts_bands=True, tellurics=None))

    def without_tellurics(self, tellurics: Correction | None) -> "Series":
        """Return the same series with these divided out."""
        return replace(self, loader=replace(self.loader, tellurics=tellurics))

    def without_light(self, light: Correction | None, name: str) -> "Series":
        """Return the same series less some other light. The `name` of that tells their saved work apart."""
        loader = replace(self.loader, other_light=light)
        return replace(self, loader=loader, checkpoints=self.checkpoints.narrowed(name))

    def readable(self, exposures: Sequence[Exposure]) -> list[Exposure]:
        """Return those that have pixels. The stacking flags the others."""

        def has_pixels(exposure: Exposure) -> bool:
            try:
                exposure.pixels(self.loader.selection, self.loader.cache)
            except InputError:
                return False
            return True

        return list(compress(exposures, in_threads(has_pixels, exposures)))

    def hint(self) -> str:
        """Return a sentence on what else may keep the lines from being found, if anything may."""
        if not self.has_own_template:
            return " The template may be that of another star."
        if masked_out := self._masked_out():
            return f" {masked_out}"
        snr = median(exposure.epoch.snr for exposure in self.exposures)
        if snr >= _FAINT:
            return ""
        return (
            f" At their low S/N of {snr:.1f} the lines may be lost in the noise: widen the wavelength "
            "range, or measure brighter spectra of the star and give that folder as --template."
        )

    def _masked_out(self) -> str:
        """Say so if the masks have taken the star's lines."""
        brightest = max(self.exposures, key=lambda exposure: exposure.epoch.snr)
        try:
            pixels = self.loader.pixels(brightest)
        except InputError:
            return ""
        of_pixels, of_lines = pixels.telluric.mean(), _masked_share_of_lines(pixels)
        if max(of_pixels, of_lines) < _MOSTLY_MASKED:
            return ""
        selection = self.loader.selection
        masks = []
        if selection.tellurics:
            masks.append("the built-in telluric bands (or the pipeline's model)")
        if selection.mask is not None:
            masks.append("the ranges of --mask")
        remedy = "--no-tellurics lifts the bands." if selection.tellurics else "Mask less."
        return (
            f"It seems that {' and '.join(masks)} leave no lines in the spectra from {self.name}: they cover "
            f"{of_pixels:.0%} of the pixels, and {of_lines:.0%} of the absorption. {remedy}"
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
        failed = f"{len(rejected)} of {tried} failed: {listing(files, 3)}."
        if first.cause is Cause.LINES and (masked_out := self._masked_out()):
            return InputError(f"{masked_out} In what is left, {failed}")
        hint = self.hint() if first.cause is Cause.LINES else ""
        return InputError(f"The spectra from {self.name} {_ADVICE[first.cause]}. {failed}{hint}")


def _masked_share_of_lines(pixels: Pixels) -> float:
    """Return the share of the lines' power, their depth squared, that lies in masked pixels."""
    power = np.zeros(pixels.flux.size)
    for order in map(pixels.order, range(pixels.starts.size - 1)):
        if order.stop - order.start > 2:
            flux = pixels.flux[order]
            depth = np.nan_to_num(1 - flux / envelope(pixels.log_wavelength[order], flux))
            power[order][2:] = depth[2:] * depth[:-2]  # In which the noise has no part.
    return float(np.clip(power[pixels.telluric].sum() / max(power.sum(), 1e-300), 0, 1))
