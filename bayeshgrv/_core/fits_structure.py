"""Finding a FITS file's structure sound, before astropy is given it."""

import math
import re
from pathlib import Path

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FITS_BYTES, MAX_FITS_EXTENSIONS, MAX_HEADER_CARDS

BLOCK, CARD = 2880, 80  # In bytes, by the FITS standard.
SIGNATURE = b"SIMPLE  ="
_SIZE_CARD = re.compile(rb"(Z?BITPIX|Z?NAXIS\d*|PCOUNT|GCOUNT|TFIELDS) *= *\+?(-?\d+)")
# The standard's most axes and columns. astropy would count up to any number that a header gives.
_COUNTS, _MOST_COUNTED = ("NAXIS", "ZNAXIS", "TFIELDS"), 999


def checked_length(data: bytes, path: Path) -> int:
    """Return the bytes that a file's HDUs take, if it is whole and of a believable size."""
    try:
        return _length(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def primary_header(data: bytes) -> bytes:
    """Return the first header of a file that has been checked."""
    return data[: _header_sizes(data, 0)[1]]


def _length(data: bytes) -> int:
    """Walk the headers, as astropy would only while allocating what they claim."""
    if data[: len(SIGNATURE)] != SIGNATURE:
        raise InputError("not a FITS file." if data else "the file is empty.")
    position = 0
    for _ in range(MAX_FITS_EXTENSIONS + 1):
        sizes, position = _header_sizes(data, position)
        stored = _claimed_bytes(sizes, "")
        unpacked = _claimed_bytes(sizes, "Z")  # A tile-compressed image states its size under Z keywords.
        if max(stored, unpacked) > MAX_FITS_BYTES:
            raise InputError(f"the header claims more data than the limit of {MAX_FITS_BYTES // 2**20} MiB.")
        if position + stored > len(data):
            raise InputError("the file is truncated. Fetch it again.")
        position += math.ceil(stored / BLOCK) * BLOCK
        if data[position : position + 8] != b"XTENSION":
            return position
    raise InputError(f"more extensions than the limit of {MAX_FITS_EXTENSIONS}.")


def _header_sizes(data: bytes, start: int) -> tuple[dict[str, int], int]:
    """Return the cards of one header that give its data's size, and the byte at which the header ends."""
    sizes: dict[str, int] = {}
    for position in range(start, min(len(data) - CARD + 1, start + MAX_HEADER_CARDS * CARD), CARD):
        if data[position] in b"BEGNPTZ":  # The first letters of END and of the size cards.
            if data[position : position + 8] == b"END     ":
                return sizes, (position // BLOCK + 1) * BLOCK
            if match := _SIZE_CARD.match(data[position : position + CARD]):
                sizes[match[1].decode()] = _possible_size(match[1].decode(), int(match[2]))
    if len(data) - start >= MAX_HEADER_CARDS * CARD:
        raise InputError(f"a header is longer than the limit of {MAX_HEADER_CARDS:,} cards.")
    raise InputError("the file is truncated. Fetch it again.")


def _possible_size(keyword: str, size: int) -> int:
    if (size < 0 and "BITPIX" not in keyword) or (size > _MOST_COUNTED and keyword in _COUNTS):
        raise InputError(f"the header is damaged: {keyword} cannot be {size}. Fetch the file again.")
    return size


def _claimed_bytes(sizes: dict[str, int], prefix: str) -> int:
    axes = [sizes.get(f"{prefix}NAXIS{n + 1}", 0) for n in range(sizes.get(f"{prefix}NAXIS", 0))]
    values = math.prod(axes) if axes else 0
    bytes_per_value = abs(sizes.get(f"{prefix}BITPIX", 8)) // 8
    return bytes_per_value * sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + values)
