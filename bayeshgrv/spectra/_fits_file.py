"""Opening a FITS file only after its structure has been found sound."""

import io
import math
import mmap
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayeshgrv._core.decoding import is_gzipped, read_bytes
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_FITS_BYTES, MAX_FITS_EXTENSIONS, MAX_HEADER_CARDS

_BLOCK, _CARD = 2880, 80  # In bytes, by the FITS standard.
_WORTH_MAPPING = 2**22  # In bytes.
_SUFFIXES = (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz")
_HOUSEKEEPING = re.compile(
    rb"HIERARCH (ESO|TNG|OHP) (INS (?!MODE|FIBER|PATH|OPTI1 NAME|GRAT\d WLEN)|DET (?!BINX)|TEL (?!GEO|TARG)"
    rb"|DRS (SPE|CAL (LOC|FLAT|TH (?!DEG LL))))"
)
_WAVELENGTH_CARD = re.compile(rb"HIERARCH (?:ESO|TNG|OHP) DRS CAL TH COEFF LL(\d+) *= *'? *([-+.\dEeDd]+)")
_FLOATS = re.compile(rb"BITPIX  = *-")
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
    """Yield the `HDUList` of a whole file of a believable size; if `lean`, without housekeeping cards.

    The list also has the text of the classic HARPS wavelength cards, by number, as `wavelength_coefficients`.
    """
    from astropy.io import fits

    with _content(path) as data:
        try:
            end = _checked_length(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        header = data[: _header_sizes(data, 0)[1]]
        lean_header = _lean(header) if lean else header
        # A plain, whole file with nothing to drop is mapped, which spares two copies of every byte.
        as_it_is = isinstance(data, mmap.mmap) and end == len(data) and len(lean_header) == len(header)
        source = (
            path
            if as_it_is
            else io.BytesIO(lean_header + data[len(header) : end].ljust(end - len(header), b"\0"))
        )
    with fits.open(source, memmap=None if lean else False) as hdus:
        # astropy takes longer over these 288 cards than all else takes over the spectrum.
        hdus.wavelength_coefficients = {int(n): value for n, value in _WAVELENGTH_CARD.findall(header)}
        yield hdus


@contextmanager
def _content(path: Path) -> Iterator[Any]:
    """Yield a file's unpacked bytes, mapped if it is plain and large."""
    mapped = None
    with suppress(OSError, ValueError):  # Reading it says what is wrong.
        if _WORTH_MAPPING < path.stat().st_size <= MAX_FITS_BYTES and not is_gzipped(path):
            with path.open("rb") as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if mapped is None:
        yield read_bytes(path, MAX_FITS_BYTES)
    else:
        with mapped:
            yield mapped


def _lean(header: bytes) -> bytes:
    """Drop thousands of cards that no built-in reader needs, and that cost more than the pixels."""
    if _FLOATS.match(header, _CARD):  # IRAF leaves BLANK behind, of which astropy would warn for each file.
        header = header.replace(b"BLANK   =", b"COMMENT  ")
    if b"HIERARCH" not in header:
        return header
    cards = (header[start : start + _CARD] for start in range(0, len(header), _CARD))
    kept = b"".join(card for card in cards if not _HOUSEKEEPING.match(card)).rstrip(b" \0")
    return kept + b" " * (-len(kept) % _BLOCK)


def _checked_length(data: bytes) -> int:
    """Walk the headers, as astropy would only while allocating what they claim."""
    if data[:9] != b"SIMPLE  =":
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
        if data[position : position + 8] != b"XTENSION":
            return position
    raise InputError(f"more extensions than the limit of {MAX_FITS_EXTENSIONS}.")


def _header_sizes(data: bytes, start: int) -> tuple[dict[str, int], int]:
    """Return the cards of one header that give its data's size, and the byte at which the header ends."""
    sizes: dict[str, int] = {}
    for position in range(start, min(len(data) - _CARD + 1, start + MAX_HEADER_CARDS * _CARD), _CARD):
        if data[position] in b"BEGNPZ":  # The first letters of END and of the size cards.
            if data[position : position + 8] == b"END     ":
                return sizes, (position // _BLOCK + 1) * _BLOCK
            if match := _SIZE_CARD.match(data[position : position + _CARD]):
                sizes[match[1].decode()] = int(match[2])
    if len(data) - start >= MAX_HEADER_CARDS * _CARD:
        raise InputError(f"a header is longer than the limit of {MAX_HEADER_CARDS:,} cards.")
    raise InputError("the file is truncated. Fetch it again.")


def _claimed_bytes(sizes: dict[str, int], prefix: str) -> int:
    axes = [sizes.get(f"{prefix}NAXIS{n + 1}", 0) for n in range(min(sizes.get(f"{prefix}NAXIS", 0), 999))]
    values = math.prod(axes) if axes else 0
    bytes_per_value = abs(sizes.get(f"{prefix}BITPIX", 8)) // 8
    return bytes_per_value * sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + values)
