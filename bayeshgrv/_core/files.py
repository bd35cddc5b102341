"""Writing files whole or not at all, and recognising them again."""

import csv
import hashlib
import json
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FITS_BYTES
from bayeshgrv._core.parsing import guard_formula
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT, RECORD, __version__

PathLike = str | os.PathLike[str]


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    """Accept one path or several."""
    several = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not several:
        raise InputError("No input was given.")
    return [Path(path).expanduser() for path in several]


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has ended well.

    A file that is not `durable` survives a kill but perhaps not a power cut, and nobody waits for the disk.
    """
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        if durable:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        error.filename = str(path)  # A full disk names no file, and the scratch name would tell nothing.
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes | memoryview) -> None:
    """Write a file whole."""
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, with null for numbers that are not finite."""
    plain = json.loads(json.dumps(content, default=lambda item: item.tolist()), parse_constant=lambda _: None)
    write_bytes(path, (json.dumps(plain, indent=1) + "\n").encode())


def read_json(path: Path) -> Any:
    """Read a JSON file of a folder of results."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: cannot be read as JSON ({error}). Restore the file, or run the command that wrote it "
            "again."
        ) from None


def record_beside(path: Path) -> dict[str, Any]:
    """Return the run.json beside a file, or nothing if there is none or it is someone else's."""
    record = read_json(path.with_name(RECORD)) if path.with_name(RECORD).is_file() else None
    return record if isinstance(record, dict) and {"format", "files", "inputs"} <= set(record) else {}


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns with every digit of each number, empty entries for NaN, and text that stays text."""
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_entry, columns))
        writer.writerows(zip(*map(_entries, columns.values()), strict=True))


def _entries(column: Any) -> Iterable[str]:
    """A periodogram has a million numbers, which are written five times sooner without a test of each."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "f" and not np.isnan(column).any():
        # Nine digits are all that single precision has.
        return map("{:.9g}".format if column.dtype == np.float32 else repr, column.tolist())
    return map(_entry, column)


def _entry(value: Any) -> str:
    if isinstance(value, str):
        return guard_formula(value)
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    return str(value)


def write_arrays(path: Path, arrays: Mapping[str, Any], durable: bool = True) -> None:
    """Write named arrays as an .npz file without pickles."""
    with replacing(path, durable) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_arrays(path: Path, only: Sequence[str] | None = None) -> dict[str, Array]:
    """Read a file from `write_arrays`, or `only` some of its arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 32 * MAX_FITS_BYTES:
                raise ValueError("it claims to be larger than 32 GiB")
        with np.load(path, allow_pickle=False) as stored:
            return {name: stored[name] for name in only or stored}
    except (OSError, KeyError, ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: cannot be read as saved arrays ({error}). Restore the file, or run the command that "
            "wrote it again."
        ) from None


def require_format(content: Any, path: Path) -> None:
    """Refuse a file whose `format` this release does not know."""
    number = content.get("format") if isinstance(content, dict) else None
    if not isinstance(number, int) or number < 1:
        raise InputError(
            f"{path}: this file was not written by bayeshgrv; it has no format number. Check the path."
        )
    if number > FORMAT:
        raise InputError(
            f"{path}: written in format {number} by a newer bayeshgrv, but version {__version__} reads "
            f"formats up to {FORMAT}. Upgrade bayeshgrv."
        )


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(*parts: Any) -> str:
    """Return one SHA-256 for arrays and plain values."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
        total.update(b"\0")
    return total.hexdigest()
