"""The spectra of one star, checked as a set and loaded one at a time."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, overload

from bayeshgrv._core.checkpoints import open_checkpoints
from bayeshgrv._core.errors import InputError, Notes, listing
from bayeshgrv._core.files import PathLike, as_paths
from bayeshgrv._core.runner import Progress, no_progress, open_runner
from bayeshgrv.spectra._discovery import find_sources
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._survey import Epoch, describe, load, survey

_SAME_PLACE = 1 / 60
_SAME_TIME = 0.5 / 86400


class Spectra(Sequence[Spectrum]):
    """The readable spectra of one star, by time. Each is read from its file when it is asked for."""

    def __init__(self, entries: Iterable[tuple[Epoch, Source | Spectrum]], notes: Iterable[str] = ()) -> None:
        ordered = sorted(entries, key=_by_time)
        self._entries = [entry for entry in ordered if not entry[0].flag]
        self._failed = [entry for entry in ordered if entry[0].flag]
        self._notes = tuple(notes)

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: int) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice) -> "Spectra": ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Spectra(self._entries[index], self._notes)
        return load(self._entries[index][1])

    def __repr__(self) -> str:
        instruments = listing(sorted({epoch.instrument for epoch, _ in self._entries}))
        return f"<Spectra: {len(self)} from {instruments}; {len(self._failed)} unreadable>"

    def _all(self) -> list[tuple[Epoch, Source | Spectrum]]:
        return sorted(self._entries + self._failed, key=_by_time)


def _by_time(entry: tuple[Epoch, Source | Spectrum]) -> tuple[float, str]:
    return math.inf if math.isnan(entry[0].time) else entry[0].time, entry[0].file


def read_spectra(
    paths: PathLike | Sequence[PathLike],
    *,
    star: str | Sequence[str] | None = None,
    time_offset: float | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    progress: Progress = no_progress,
) -> Spectra:
    """Find the spectra in files, folders or manifests.

    Files that are no spectra are passed over with a note. Damaged ones are remembered, and `measure`
    gives each a flagged row.

    Args:
        paths: Files, folders (searched in depth) or manifests: tables with a `file` and a time column.
        star: Keep only the spectra with this target name, or with any of these names.
        time_offset: Days to add to a manifest's times, where their column does not say.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        checkpoints: A folder for finished work, so that an interrupted call resumes.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    notes = Notes()
    sources = find_sources(as_paths(paths), time_offset, notes)
    with open_runner(scheduler) as runner, open_checkpoints(checkpoints) as store:
        epochs = survey(sources, runner, store, progress)
    entries: list[tuple[Epoch, Source | Spectrum]] = []
    passed = defaultdict(list)
    for epoch, source in zip(epochs, sources, strict=True):
        if epoch.other and not source.overrides:
            passed[epoch.other].append(epoch.file)
            continue
        if epoch.other:
            epoch = replace(epoch, flag=f"not a spectrum but {epoch.other}")
        if epoch.flag:
            notes.warn(f"{epoch.file} is flagged and left out: {epoch.flag}")
        elif epoch.bad_errors and epoch.orders == 1 and source.overrides:
            notes.warn(f"{epoch.file}: {epoch.bad_errors} pixels with a NaN or zero uncertainty are masked.")
        entries.append((epoch, source))
    for kind, names in passed.items():
        notes.info(f"Passed over as {kind}: {listing(names)}.")
    if all(epoch.flag for epoch, _ in entries):
        causes = [f"{e.file}: {e.flag.rstrip('.') or 'it is ' + e.other}" for e in epochs]
        raise InputError(f"No readable spectrum. {listing(causes, 3)}.")
    if star is not None:
        entries = _of_star(entries, [star] if isinstance(star, str) else list(star), notes)
    return _checked(entries, notes, one_star=star is not None)


def as_spectra(spectra: Iterable[Spectrum]) -> Spectra:
    """Check spectra that are held in memory as `read_spectra` checks files."""
    if isinstance(spectra, Spectra):
        return spectra
    held = [spectra] if isinstance(spectra, Spectrum) else list(spectra)
    if not held or not all(isinstance(item, Spectrum) for item in held):
        raise InputError("Give Spectrum objects, or the result of read_spectra for files.")
    named = [s if s.file else replace(s, file=f"spectrum {index}") for index, s in enumerate(held)]
    return _checked([(describe(spectrum), spectrum) for spectrum in named], Notes(), one_star=False)


def _checked(entries: list[tuple[Epoch, Source | Spectrum]], notes: Notes, one_star: bool) -> Spectra:
    usable = [epoch for epoch, _ in entries if not epoch.flag]
    if timeless := [epoch.file for epoch in usable if not math.isfinite(epoch.time)]:
        raise InputError(
            f"No time is known for {listing(timeless)}. List the files in a manifest: "
            "a table with the columns 'file' and 'bjd' (or 'mjd')."
        )
    if not one_star:
        _require_one_star(usable, notes)
    ordered = sorted(usable, key=lambda epoch: (epoch.instrument, epoch.time))
    for first, second in pairwise(ordered):
        if first.instrument == second.instrument and second.time - first.time < _SAME_TIME:
            raise InputError(
                f"{first.file} and {second.file} have the same time: they are the same exposure twice. "
                "Give one kind of file (such as e2ds or s1d, not both), or mend the manifest's times."
            )
    return Spectra(entries, notes)


def plain_name(name: str) -> str:
    """Reduce a star's name to what its spellings share."""
    return re.sub(r"^hd0*", "", re.sub(r"^gl(?=\d)", "gj", re.sub(r"[\s_-]", "", name.lower())))


def _of_star(entries: list[Any], wanted: list[str], notes: Notes) -> list[Any]:
    names = {plain_name(name) for name in wanted}
    kept = [entry for entry in entries if entry[0].flag or plain_name(entry[0].star) in names]
    if all(epoch.flag for epoch, _ in kept):
        found = sorted({epoch.star or "(no name)" for epoch, _ in entries})
        raise InputError(f"No spectrum is of {listing(wanted)}. The targets are {listing(found, 20)}.")
    if len(kept) < len(entries):
        notes.info(f"Passed over {len(entries) - len(kept)} spectra of other stars.")
    return kept


def _require_one_star(epochs: list[Epoch], notes: Notes) -> None:
    """Different names are one star only if the telescope pointed at the same place."""
    by_name = {plain_name(epoch.star): epoch for epoch in epochs if epoch.star}
    if len(by_name) < 2:
        return
    counts = Counter(by_name[plain_name(epoch.star)].star for epoch in epochs if epoch.star)
    names = listing((f"{name} ({count})" for name, count in counts.most_common()), 10)
    if any(_separation(a.position, b.position) > _SAME_PLACE for a, b in pairwise(by_name.values())):
        raise InputError(
            f"The spectra are of different stars: {names}. Choose one with --star NAME; "
            "repeat the option if several names mean one star."
        )
    notes.warn(f"The names {names} share one position and are taken as one star; --star chooses among them.")


def _separation(first: tuple[float, float] | None, second: tuple[float, float] | None) -> float:
    if first is None or second is None:
        return math.inf
    along = ((first[0] - second[0] + 180) % 360 - 180) * math.cos(math.radians(first[1]))
    return math.hypot(along, first[1] - second[1])
