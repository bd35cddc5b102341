"""The spectra of one star, checked as a set and loaded one at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, overload

from bayeshgrv._core.checkpoints import open_checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.files import PathLike, as_paths
from bayeshgrv._core.messages import Message, Messages, Severity, as_messages, note, warning
from bayeshgrv._core.runner import Progress, no_progress, open_runner, thread_count
from bayeshgrv._core.units import DAY
from bayeshgrv.spectra._account import give_account
from bayeshgrv.spectra._arms import with_arms_apart
from bayeshgrv.spectra._discovery import find_sources
from bayeshgrv.spectra._epochs import Epoch, Exposure, describe, describe_files
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._generic.specutils import is_specutils, stored_specutils
from bayeshgrv.spectra._headers.facts import Facts
from bayeshgrv.spectra._headers.fits_file import is_fits
from bayeshgrv.spectra._headers.user_facts import facts_of_options
from bayeshgrv.spectra._preparation.cache import PixelCache
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._resolving import resolve
from bayeshgrv.spectra._targets import of_star, require_one_star

# In days: half a second is less than any detector needs to read out.
_SAME_TIME = 0.5 / DAY
_MOST_CAUSES = 3


class Spectra(Sequence[Spectrum]):
    """The readable spectra of one star, by time. Each is read from its file when it is asked for."""

    def __init__(
        self,
        entries: Iterable[tuple[Epoch, Source | Spectrum]],
        notes: Iterable[str] = (),
        *,
        warnings: Iterable[str] = (),
        cache: PixelCache | None = None,
    ) -> None:
        messages = dict.fromkeys(
            [*as_messages(notes, Severity.NOTE), *as_messages(warnings, Severity.WARNING)]
        )
        exposures = sorted((Exposure(*entry) for entry in entries), key=_by_time)
        self._inventory = Inventory(exposures, tuple(messages), cache or PixelCache(capacity=0))
        self._readable = self._inventory.readable

    def __len__(self) -> int:
        return len(self._readable)

    @overload
    def __getitem__(self, index: int) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice) -> "Spectra": ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            known = self._inventory
            return Spectra(self._readable[index], known.messages, cache=known.cache)
        return self._readable[index].load()

    def __repr__(self) -> str:
        instruments = listing(sorted({exposure.epoch.instrument for exposure in self._readable}))
        unreadable = len(self._inventory.exposures) - len(self)
        return f"<Spectra: {len(self)} from {instruments}; {unreadable} unreadable>"


@dataclass(frozen=True)
class Inventory:
    """Every exposure by time, the unreadable ones too, what was noted of them, and their cached pixels."""

    exposures: list[Exposure]
    messages: tuple[Message, ...]
    cache: PixelCache

    @property
    def readable(self) -> list[Exposure]:
        """The exposures without a flag."""
        return [exposure for exposure in self.exposures if not exposure.epoch.flag]

    @property
    def star(self) -> str:
        """The target name that most of them have."""
        return Counter(exposure.epoch.star for exposure in self.readable).most_common(1)[0][0]


def inventory(spectra: Spectra) -> Inventory:
    """Return what is known of the spectra without reading them again."""
    return spectra._inventory


def _by_time(exposure: Exposure) -> tuple[float, str]:
    """A file whose time is unknown goes last."""
    epoch = exposure.epoch
    return math.inf if math.isnan(epoch.time) else epoch.time, epoch.file


def read_spectra(
    paths: PathLike | Sequence[PathLike],
    *,
    star: str | Sequence[str] | None = None,
    time_offset: float | None = None,
    position: Any = None,
    proper_motion: Any = None,
    parallax: Any = None,
    site: Any = None,
    frame: str | None = None,
    medium: str | None = None,
    wavelength_unit: Any = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    progress: Progress = no_progress,
) -> Spectra:
    """Find the spectra in files, folders or manifests.

    Files that are no spectra are passed over with a note. Damaged ones are remembered, and `measure`
    gives each a flagged row. For each instrument it is logged what was stated, inferred and applied. `site`,
    `frame`, `medium` and `wavelength_unit` serve only the files that do not state their own.

    Args:
        paths: Files, folders (searched in depth) or manifests: tables with a `file` and a time column.
        star: Keep only the spectra with this target name, or with any of these names.
        time_offset: Days to add to a manifest's times, where their column does not say.
        position: The star's (RA, Dec) of J2000, in degrees or sexagesimal, or a `SkyCoord`. Where a
            barycentric correction or date is computed, it is preferred to the header's.
        proper_motion: Of that position, eastward and northward, in milliarcseconds a year.
        parallax: In milliarcseconds. With the proper motion, given or the header's, it sets the secular
            acceleration.
        site: An observatory's name, (longitude east, latitude, height in metres), or an `EarthLocation`.
        frame: `barycentric`, or `observatory` for wavelengths that are still to be corrected.
        medium: `vacuum` or `air`.
        wavelength_unit: `angstrom`, `nm`, `um` or `m`.
        scheduler: The address of a Dask scheduler, as for `measure`.
        checkpoints: A folder for finished work, so that an interrupted call resumes.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The spectra in order of time, for `measure`. Their wavelengths are barycentric, in vacuum Ångström.

    Example:
        >>> import bayeshgrv as bh
        >>> spectra = bh.read_spectra("spectra/")
        >>> velocities = bh.measure(spectra)
    """
    messages, cache = Messages(), PixelCache()
    options = facts_of_options(position, proper_motion, site, frame, medium, wavelength_unit, parallax)
    sources = find_sources(as_paths(paths), time_offset, options, messages)
    with open_runner(scheduler, thread_count()) as runner, open_checkpoints(checkpoints) as store:
        epochs = describe_files(sources, runner, store, progress, cache)
    if all(epoch.flag or epoch.other_product for epoch in epochs):
        raise _nothing_readable(epochs)
    exposures = _without_other_products(epochs, sources, messages)
    if star is not None:
        exposures = of_star(exposures, [star] if isinstance(star, str) else list(star), messages)
    return _checked(exposures, messages, star_was_chosen=star is not None, cache=cache)


def _nothing_readable(epochs: list[Epoch]) -> InputError:
    """Files that fail for one cause are named together."""
    files_by_cause = defaultdict(list)
    for epoch in sorted(epochs, key=lambda epoch: not epoch.flag):
        files_by_cause[epoch.flag.rstrip(".") or f"it is {epoch.other_product}"].append(epoch.file)
    causes = [f"{listing(files, 2)}: {cause}." for cause, files in files_by_cause.items()]
    more = f" And {len(causes) - _MOST_CAUSES} more causes." if len(causes) > _MOST_CAUSES else ""
    return InputError(f"No readable spectrum. {' '.join(causes[:_MOST_CAUSES])}{more}")


def _without_other_products(epochs: list[Epoch], sources: list[Source], messages: Messages) -> list[Exposure]:
    """Pass over CCFs, calibrations and unknown layouts. One that a manifest lists is flagged."""
    exposures = []
    passed_over, unknown = defaultdict(list), defaultdict(list)
    for epoch, source in zip(epochs, sources, strict=True):
        in_manifest = source.manifest is not None
        if epoch.other_product and not in_manifest:
            passed_over[epoch.other_product].append(epoch.file)
            continue
        if epoch.is_unknown and not in_manifest:
            unknown[epoch.flag].append(epoch)
            continue
        if epoch.other_product:
            epoch = replace(epoch, flag=f"not a spectrum but {epoch.other_product}")
        if epoch.flag:
            messages.warn("epoch-flagged", f"{epoch.file} is flagged and left out: {epoch.flag}")
        elif epoch.bad_errors and epoch.orders == 1 and in_manifest and not is_fits(source.path):
            messages.warn(
                "pixels-without-errors",
                f"{epoch.file}: {epoch.bad_errors} pixels with a NaN or zero uncertainty are masked.",
            )
        exposures.append(Exposure(epoch, source))
    for product, files in passed_over.items():
        messages.note("files-skipped", f"Passed over as {product}: {listing(files)}.")
    for layout, alike in unknown.items():
        text = f"Passed over {listing(epoch.file for epoch in alike)}: {layout}"
        names_a_star = any(epoch.star for epoch in alike)
        messages.add(warning("layout-unknown", text) if names_a_star else note("files-skipped", text))
    return exposures


def as_spectra(spectra: Iterable[Any]) -> Spectra:
    """Check spectra in memory, ours or those of specutils, as `read_spectra` checks files."""
    if isinstance(spectra, Spectra):
        return spectra
    in_memory = [spectra] if isinstance(spectra, Spectrum) or is_specutils(spectra) else list(spectra)
    if not in_memory or not all(isinstance(one, Spectrum) or is_specutils(one) for one in in_memory):
        raise InputError(
            "Give Spectrum objects, ours or specutils', or the result of read_spectra for files."
        )
    exposures = []
    for index, spectrum in enumerate(in_memory):
        provenance = None
        if not isinstance(spectrum, Spectrum):
            spectrum, provenance = resolve(stored_specutils(spectrum), manifest=Facts(), options=Facts())
        named = spectrum if spectrum.file else replace(spectrum, file=f"spectrum {index}")
        exposures.append(Exposure(describe(named, provenance=provenance), named))
    return _checked(exposures, Messages(), star_was_chosen=False)


def _checked(
    exposures: list[Exposure], messages: Messages, star_was_chosen: bool, cache: PixelCache | None = None
) -> Spectra:
    """Refuse a set with unknown times, several stars, or one exposure twice."""
    usable = [exposure.epoch for exposure in exposures if not exposure.epoch.flag]
    if timeless := [epoch.file for epoch in usable if not math.isfinite(epoch.time)]:
        raise InputError(
            f"No time is known for {listing(timeless)}. List the files in a manifest: "
            "a table with the columns 'file' and 'bjd' (or 'utc'). In Python, give each spectrum its time, "
            "or a specutils spectrum its meta['bjd']."
        )
    if not star_was_chosen:
        require_one_star(usable, messages)
    exposures = with_arms_apart(exposures, messages)
    usable = [exposure.epoch for exposure in exposures if not exposure.epoch.flag]
    give_account(usable, messages)
    ordered = sorted(usable, key=lambda epoch: (epoch.instrument, epoch.time))
    for first, second in pairwise(ordered):
        if first.instrument == second.instrument and second.time - first.time < _SAME_TIME:
            raise InputError(
                f"{first.file} and {second.file} have the same time: they are the same exposure twice. "
                "Give one kind of file (such as e2ds or s1d, not both), or mend the manifest's times."
            )
    return Spectra(exposures, messages, cache=cache)
