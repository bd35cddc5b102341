"""From a survey's inputs to its stars, each with its files or its rows."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.stars import plain_name
from bayeshgrv.spectra import files_below
from bayeshgrv.surveys._kinds import holds_survey, holds_velocities, is_fits_spectrum, spectra_listed_in
from bayeshgrv.surveys._names import catalogue_order, names_of
from bayeshgrv.velocities import FileOptions, StarInTable, stars_in_table

NO_NAME = "(no name)"
"""The star of a table's rows that name none."""
# What lies beside a star's tables in its subfolder, and is surely none of them.
_NO_DATA = re.compile(
    r".*\.(png|jpe?g|gif|svg|eps|pdf|md|log|py|ipynb|toml)|(readme|licen[cs]e)\b.*", re.IGNORECASE
)
_OF_SYSTEM = ("thumbs.db", "desktop.ini", "__macosx")


@dataclass
class StarInputs:
    """Where one star's data are."""

    name: str
    files: list[Path] = field(default_factory=list)  # Tables or spectra, and folders of results.
    folders: list[Path] = field(default_factory=list)  # The subfolders that any of those were found in.
    rows: list[StarInTable] = field(default_factory=list)  # In tables of many stars.

    def add(self, other: "StarInputs") -> None:
        """Take the data of the same star from another input."""
        self.files += other.files
        self.folders += other.folders
        self.rows += other.rows


def find_stars(
    paths: Sequence[Path], ignored: Collection[Path], table_options: Mapping[str, Any], messages: Messages
) -> tuple[list[StarInputs], FileOptions]:
    """Return the stars in the catalogue's order, and their files' options. `ignored` paths are no stars."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
    # Workers may be in another directory.
    paths = list({path.resolve(): Path(os.path.abspath(path)) for path in paths}.values())
    ignored = {path.resolve() for path in ignored}
    paths = [path for path in paths if path.resolve() not in ignored]
    folders = [path for path in paths if path.is_dir() and not _is_one_star(path)]
    by_input = [_in_folder(_entries(folder, ignored)) for folder in folders]
    named = [path for path in paths if path not in folders]
    options = FileOptions(
        table_options, [*named, *(f for of_input in by_input for s in of_input for f in s.files)]
    )

    whole_files = defaultdict(list)  # By their folder.
    for path in named:
        in_table = _stars_in(path, options)
        if len(in_table) > 1 or (in_table and len(paths) == 1):
            by_input.append([StarInputs(one.name or NO_NAME, rows=[one]) for one in in_table])
        else:
            whole_files[path.parent].append(path)
    by_input += [_in_folder(files) for files in whole_files.values()]
    stars = _joined(by_input, messages)
    if not stars:
        raise InputError(f"There is no star in {listing(paths)}: no table, and no subfolder. Check the path.")
    return sorted(stars, key=lambda star: catalogue_order(star.name)), options


def _is_one_star(folder: Path) -> bool:
    """Tell whether an input is itself a star's folder, of results or of spectra, as a wildcard may give."""
    if holds_velocities(folder):
        return True
    entries = [entry for entry in _entries(folder, ()) if not _NO_DATA.fullmatch(entry.name)]
    return bool(entries) and (all(map(is_fits_spectrum, entries)) or any(map(spectra_listed_in, entries)))


def _entries(folder: Path, ignored: Collection[Path]) -> list[Path]:
    """Leave out hidden files, those of the system or of an open spreadsheet, model files and surveys."""
    return [
        entry
        for entry in sorted(folder.iterdir())
        if not entry.name.startswith((".", "~$"))
        and entry.name.lower() not in _OF_SYSTEM
        and entry.resolve() not in ignored
        and entry.suffix != ".toml"
        and not holds_survey(entry)
    ]


def _in_folder(entries: Sequence[Path]) -> list[StarInputs]:
    stars = []
    for name, entry in zip(names_of(entries), entries, strict=True):
        if entry.is_dir() and not holds_velocities(entry):
            files = [one for one in files_below(entry) if not _NO_DATA.fullmatch(one.name)]
            stars.append(
                StarInputs(name, [one for one in files if one.name.lower() not in _OF_SYSTEM], [entry])
            )
        else:
            stars.append(StarInputs(name, [entry]))
    return stars


def _stars_in(path: Path, options: FileOptions) -> list[StarInTable]:
    try:
        return stars_in_table(path, options) if path.is_file() else []
    except InputError:  # It is then one star's, whose row in the catalogue will give the cause.
        return []


def _joined(by_input: Sequence[Sequence[StarInputs]], messages: Messages) -> list[StarInputs]:
    """A name that comes in several inputs, in any spelling, is one star. Within an input each is its own."""
    stars: dict[str, StarInputs] = {}
    of_earlier_inputs: dict[str, str] = {}  # Each name, by what its spellings share.
    joined = []
    # The order of the inputs must not decide the spelling, or the order of a star's files.
    for of_input in sorted(by_input, key=lambda of_input: [_place(star) for star in of_input[:1]]):
        for star in of_input:
            name = (
                star.name if star.name in stars else of_earlier_inputs.get(plain_name(star.name), star.name)
            )
            if name in stars:
                stars[name].add(star)
                joined.append(name)
            else:
                stars[name] = star
        of_earlier_inputs = {plain_name(name): name for name in stars} | of_earlier_inputs
    if joined:
        messages.note(
            "stars-joined", f"Found in several inputs, and searched as one star: {listing(joined)}."
        )
    return list(stars.values())


def _place(star: StarInputs) -> Path:
    return (*star.folders, *star.files, *(one.table.entries.path for one in star.rows))[0]
