"""Opening a FITS file only after its structure has been found sound."""

import io
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.fits_structure import BLOCK, CARD, SIGNATURE, checked_length, primary_header
from bayeshgrv._core.limits import MAX_FITS_BYTES
from bayeshgrv._core.text.decoding import head, is_gzipped, read_bytes

_WORTH_MAPPING = 2**22  # In bytes.
_SUFFIXES = (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz")
_HOUSEKEEPING = re.compile(
    rb"HIERARCH (ESO|TNG|OHP) (INS (?!MODE|FIBER|PATH|OPTI1 NAME|GRAT\d WLEN)|DET (?!BINX)"
    rb"|TEL (?!GEO|TARG|AIRM)|DRS (SPE|CAL (LOC|FLAT|TH (?!DEG LL))))"
)
_WAVELENGTH_CARD = re.compile(rb"HIERARCH (?:ESO|TNG|OHP) DRS CAL TH COEFF LL(\d+) *= *'? *([-+.\dEeDd]+)")
_FLOATS = re.compile(rb"BITPIX  = *-")


def is_fits(path: Path) -> bool:
    """Tell by the name, or else by the first bytes."""
    return path.name.lower().endswith(_SUFFIXES) or head(path).startswith(SIGNATURE)


@contextmanager
def open_fits(path: Path, *, lean: bool = True) -> Iterator[Any]:
    """Yield the `HDUList` of a whole file of a believable size; if `lean`, without housekeeping cards.

    The list also has the text of the classic HARPS wavelength cards, by number, as `wavelength_coefficients`.
    """
    from astropy.io import fits

    with _content(path) as data:
        end = checked_length(data, path)
        header = primary_header(data)
        lean_header = _lean(header) if lean else header
        # A whole file with nothing to drop is opened as it is, which spares two copies of every byte.
        if isinstance(data, mmap.mmap) and end == len(data) and len(lean_header) == len(header):
            source: Any = path
        elif end == len(data) and lean_header == header:
            source = io.BytesIO(data)
        else:
            with memoryview(data) as view:
                source = io.BytesIO(
                    b"".join([lean_header, view[len(header) : end], bytes(max(end - len(data), 0))])
                )
    with _damage_as_input_error(), fits.open(source, memmap=None if lean else False) as hdus:
        # astropy takes longer over these 288 cards than all else takes over the spectrum.
        hdus.wavelength_coefficients = {int(n): value for n, value in _WAVELENGTH_CARD.findall(header)}
        yield hdus


@contextmanager
def _damage_as_input_error() -> Iterator[None]:
    """astropy parses a card only when it is used, and a damaged one can end in any of these errors."""
    from astropy.io.fits import VerifyError

    of_values = (OSError, ValueError, LookupError, TypeError, ArithmeticError, VerifyError)
    of_missing_cards = (AttributeError, AssertionError, UnboundLocalError)
    try:
        yield
    except InputError:
        raise
    except (*of_values, *of_missing_cards) as error:
        raise InputError(f"The file does not have its format's layout ({error}).") from None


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
    if _FLOATS.match(header, CARD):  # IRAF leaves BLANK behind, of which astropy would warn for each file.
        header = header.replace(b"BLANK   =", b"COMMENT  ")
    if b"HIERARCH" not in header:
        return header
    cards = (header[start : start + CARD] for start in range(0, len(header), CARD))
    kept = b"".join(card for card in cards if not _HOUSEKEEPING.match(card)).rstrip(b" \0")
    return kept + b" " * (-len(kept) % BLOCK)
