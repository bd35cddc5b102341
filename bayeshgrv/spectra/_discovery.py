"""From files, folders and manifests to a list of candidate spectra."""

import os
from dataclasses import replace
from pathlib import Path

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.limits import MAX_SPECTRA, require_at_most
from bayeshgrv._core.messages import Messages
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._headers.facts import Facts
from bayeshgrv.spectra._headers.fits_file import is_fits
from bayeshgrv.spectra._manifest import as_manifest, listed_sources, paths_in

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".ascii", ".asc", ".spec")


def find_sources(
    paths: list[Path], time_offset: float | None, options: Facts, messages: Messages
) -> list[Source]:
    """List what the paths name, each file once."""
    sources: list[Source] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        if path.is_dir():
            sources += _from_folder(path, time_offset, messages)
        elif (manifest := as_manifest(path)) is not None:
            sources += listed_sources(manifest, time_offset, messages)
        else:
            sources.append(Source(path.absolute(), str(path)))
    require_at_most(len(sources), MAX_SPECTRA, "spectra")
    unique: dict[Path, Source] = {}
    for source in sources:
        first = unique.setdefault(source.path.resolve(), source)
        if (
            first.manifest
            and source.manifest
            and replace(source, path=first.path, label=first.label) != first
        ):
            raise InputError(
                f"{source.label} is listed twice, with different times or other entries. Remove one row."
            )
        if first is not source:
            messages.note("file-repeated", f"{source.label} is named more than once and is used once.")
    return [replace(source, options=options) for source in unique.values()]


def files_below(folder: Path) -> list[Path]:
    """Return the files in or below a folder, sorted."""
    files = []
    for root, folders, names in os.walk(folder):
        # Hidden folders and those of earlier results are not entered.
        folders[:] = [n for n in folders if n[0] != "." and not Path(root, n, "run.json").exists()]
        files += [Path(root, name) for name in names if name[0] != "." and Path(root, name).is_file()]
    return sorted(files)


def listed_files(path: Path) -> list[Path]:
    """Return the files that a manifest lists; none if it is no manifest, or one that will be refused."""
    try:
        manifest = as_manifest(path)
        return paths_in(manifest) if manifest is not None else []
    except InputError:
        return []


def _from_folder(folder: Path, time_offset: float | None, messages: Messages) -> list[Source]:
    """Take the FITS files in or below a folder; failing those, its manifest or its text files."""
    files = files_below(folder)
    texts = [file for file in files if file.name.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)]
    chosen = [file for file in sorted(set(files) - set(texts)) if is_fits(file)]
    if not chosen:
        manifests = [table for file in texts if file.parent == folder and (table := as_manifest(file))]
        if len(manifests) > 1:
            names = [table.path.name for table in manifests]
            raise InputError(f"{folder} holds several manifests ({listing(names)}). Name the one to use.")
        if manifests:
            messages.note("manifest-used", f"Reading the spectra listed in {manifests[0].path}.")
            return listed_sources(manifests[0], time_offset, messages)
        chosen = texts
    if not chosen:
        raise InputError(
            f"{folder}: no spectra in this folder (no FITS files, manifest or text spectra). Check the path."
        )
    for file in sorted(set(texts) - set(chosen)):
        if file.parent == folder and _lists_files(file):
            messages.note(
                "manifest-unused",
                f"{file} looks like a manifest, but is not used beside FITS files. To use it, name it.",
            )
    if others := sorted(set(files) - set(chosen)):
        messages.note(
            "files-skipped", f"Passed over, as they are not spectra: {listing(file.name for file in others)}."
        )
    return [Source(file.absolute(), str(file.relative_to(folder))) for file in chosen]


def _lists_files(path: Path) -> bool:
    try:
        return as_manifest(path) is not None
    except InputError:  # Such as an observer's log.
        return False
