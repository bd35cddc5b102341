"""Which lines all epochs have in common. A line that came and went would bring its own offset with it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, evenly_spread
from bayeshgrv.hgrv.regression._sums import EpochSums

# So many epochs give each line's scatter to 7%, and bound the memory however long the series is.
_SAMPLE_EPOCHS = 96
# A line is whole in an epoch that has this share of its usual pixels and content. A cosmic ray leaves more.
_WHOLE = 0.7
# A line counts if it is whole in this share of the epochs.
_PRESENCE = 0.95
# An epoch with less than this share of the usual content would cost the others their lines.
_LEAST_COVERED = 0.5


@dataclass(frozen=True, eq=False)
class Coverage:
    """What a series covers."""

    # (lines,): True for those that tellurics never touch, and defects and order ends seldom spoil.
    usable: Array
    incomplete: list[int]  # The indices of the epochs that lack half of the spectrum, and must be left out.
    sample_epochs: list[EpochSums]  # A bounded number of the other epochs, spread over the series.
    sample_indices: list[int]  # Their indices.


def find_coverage(epochs: Iterable[tuple[int, EpochSums]], indices: Sequence[int]) -> Coverage:
    """Go twice through the epochs, which come with their `indices`: for what is usual, and for each one."""
    sampled = {indices[place] for place in evenly_spread(len(indices), _SAMPLE_EPOCHS)}
    sample = {index: epoch.slim() for index, epoch in epochs if index in sampled}
    usual_content = np.median([epoch.lines.content for epoch in sample.values()], axis=0)
    usual_pixels = np.median([epoch.lines.pixels for epoch in sample.values()], axis=0)

    times_whole, ever_telluric = np.zeros(usual_pixels.size), np.zeros(usual_pixels.size, bool)
    incomplete = []
    for index, epoch in epochs:
        whole = (epoch.lines.content >= _WHOLE * usual_content) & (
            epoch.lines.pixels >= _WHOLE * usual_pixels
        )
        if usual_content[whole | epoch.telluric].sum() < _LEAST_COVERED * usual_content.sum():
            incomplete.append(index)
            sample.pop(index, None)
        else:
            times_whole += whole
            ever_telluric |= epoch.telluric

    complete_epochs = len(indices) - len(incomplete)
    usable = (times_whole >= _PRESENCE * complete_epochs) & ~ever_telluric & (usual_pixels > 0)
    if not usual_content[usable].any():
        raise InputError(
            "No absorption line is whole and free of tellurics in all epochs. Widen the wavelength range, "
            "or lift the built-in bands with --no-tellurics."
        )
    return Coverage(usable, incomplete, sample_epochs=list(sample.values()), sample_indices=list(sample))
