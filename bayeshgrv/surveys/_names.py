"""A star's name: from its file, for its folder, and in the order of a catalogue."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bayeshgrv._core.files import digest

# What every file system takes, and no shell or page could mistake. Windows keeps some names for its devices.
_SAFE = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w+. -]{0,58}[\w+-])?", re.IGNORECASE)
_TABLE_ENDINGS = frozenset(
    {
        ".csv",
        ".dat",
        ".ecsv",
        ".fits",
        ".mrt",
        ".rdb",
        ".rv",
        ".tbl",
        ".tsv",
        ".txt",
        ".vels",
        ".vot",
        ".xlsx",
    }
)


def names_of(entries: Sequence[Path]) -> list[str]:
    """Name the stars of one folder's files and subfolders. A file's name loses its ending.

    Where that leaves two alike, as for a table and its plot, only a subfolder or a sole table has the
    short name.
    """
    stems = [_stem(entry) for entry in entries]
    is_table = [entry.is_dir() or _unpacked(entry).suffix.lower() in _TABLE_ENDINGS for entry in entries]
    alike, tables = Counter(stems), Counter(stem for stem, one in zip(stems, is_table, strict=True) if one)
    return [
        stem if alike[stem] == 1 or (table and tables[stem] == 1) else entry.name
        for entry, stem, table in zip(entries, stems, is_table, strict=True)
    ]


def folder_names(stars: Sequence[str]) -> list[str]:
    """Name each star's folder. A name that is unsafe, or differs from another only in case, gets a digest."""
    in_any_case = Counter(star.casefold() for star in stars)
    return [
        star
        if _SAFE.fullmatch(star) and in_any_case[star.casefold()] == 1
        else f"{re.sub(r'[^A-Za-z0-9]+', '_', star)[:40].strip('_') or 'star'}-{digest(star)[:10]}"
        for star in stars
    ]


def catalogue_order(star: str) -> tuple[list[str | int], str]:
    """Return a key that sorts HD 999 before HD 1000."""
    pieces = re.split(r"([0-9]{1,18})", star.casefold())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], star


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _stem(entry: Path) -> str:
    """The 1 of GJ 667.1 is no ending."""
    if entry.is_dir():
        return entry.name
    file = _unpacked(entry)
    return file.stem if re.fullmatch(r"\.[A-Za-z]\w*", file.suffix) else file.name
