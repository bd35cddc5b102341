"""Opening a FITS file only after its structure has been found sound."""

import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayeshgrv._core.decoding import read_bytes
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FITS_BYTES, MAX_FITS_EXTENSIONS, MAX_HEADER_CARDS

_BLOCK, _CARD = 2880, 80  # In bytes, by the FITS standard.
_SUFFIXES = (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz")
_HOUSEKEEPING = re.compile(
    rb"HIERARCH (ESO|TNG) (INS (?!MODE)|DRS (SPE|CAL (LOC|FLAT|TH (?!(COEFF|DEG) LL))))"
)
_SIZE_CARD = re.compile(rb"(Z?BITPIX|Z?NAXIS\d*|PCOUNT|GCOUNT) *= *(-?\d+)")


def is_fits(path: Path) -> bool:
    """Tell by the name, or else by the first bytes."""
    return path.name.lower().endswith(_SUFFIXES) or head(path).startswith(b"SIMPLE  =")


def head(path: Path) -> bytes:
    """Return the start of a plain or gzipped file, however it ends; nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            data = file.read(2**19)
        return zlib.decompressobj(31).decompress(data, 2**19) if data[:2] == b"\x1f\x8b" else data
    except (OSError, zlib.error):
        return b""


@contextmanager
def open_fits(path: Path, *, lean: bool = True) -> Iterator[Any]:
    """Yield the `HDUList` of a whole file of a believable size; if `lean`, without housekeeping cards."""
    from astropy.io import fits

    data = read_bytes(path, MAX_FITS_BYTES)
    try:
        end = _checked_length(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    data = data[:end].ljust(end, b"\0")
    with fits.open(io.BytesIO(_lean(data) if lean else data)) as hdus:
        yield hdus


def _lean(data: bytes) -> bytes:
    """Drop thousands of cards that no built-in reader needs, and that cost more than the pixels."""
    _, end = _header_sizes(data, 0)
    if b"HIERARCH" not in data[:end]:
        return data
    cards = (data[start : start + _CARD] for start in range(0, end, _CARD))
    header = b"".join(card for card in cards if not _HOUSEKEEPING.match(card)).rstrip(b" \0")
    return header + b" " * (-len(header) % _BLOCK) + data[end:]


def _checked_length(data: bytes) -> int:
    """Walk the headers, as astropy would only while allocating what they claim."""
    if not data.startswith(b"SIMPLE  ="):
        raise InputError("not a FITS file." if data else "the file is empty.")
    position = 0
    for _ in range(MAX_FITS_EXTENSIONS + 1):
        sizes, position = _header_sizes(data, position)
        stored = _claimed_bytes(sizes, "")
        unpacked = _claimed_bytes(sizes, "Z")  # A tile-compressed image states its size under Z keywords.
        if stored < 0 or max(stored, unpacked) > MAX_FITS_BYTES:
            raise InputError(f"the header claims more data than the limit of {MAX_FITS_BYTES // 2**20} MiB.")
        if position + stored > len(data):
            raise InputError("the file is truncated. Fetch it again.")
        position += math.ceil(stored / _BLOCK) * _BLOCK
        if not data.startswith(b"XTENSION", position):
            return position
    raise InputError(f"more extensions than the limit of {MAX_FITS_EXTENSIONS}.")


def _header_sizes(data: bytes, start: int) -> tuple[dict[str, int], int]:
    """Return the cards of one header that give its data's size, and the byte at which the header ends."""
    sizes: dict[str, int] = {}
    for position in range(start, min(len(data) - _CARD + 1, start + MAX_HEADER_CARDS * _CARD), _CARD):
        if data[position] in b"BEGNPZ":  # The first letters of END and of the size cards.
            if data.startswith(b"END     ", position):
                return sizes, (position // _BLOCK + 1) * _BLOCK
            if match := _SIZE_CARD.match(data, position, position + _CARD):
                sizes[match[1].decode()] = int(match[2])
    if len(data) - start >= MAX_HEADER_CARDS * _CARD:
        raise InputError(f"a header is longer than the limit of {MAX_HEADER_CARDS:,} cards.")
    raise InputError("the file is truncated. Fetch it again.")


def _claimed_bytes(sizes: dict[str, int], prefix: str) -> int:
    axes = [sizes.get(f"{prefix}NAXIS{n + 1}", 0) for n in range(min(sizes.get(f"{prefix}NAXIS", 0), 999))]
    values = math.prod(axes) if axes else 0
    bytes_per_value = abs(sizes.get(f"{prefix}BITPIX", 8)) // 8
    return bytes_per_value * sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + values)
