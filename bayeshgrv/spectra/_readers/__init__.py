"""One reader per FITS format, chosen from the header."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._readers import carmenes, eprv, eso, expres, harps, neid, plain
from bayeshgrv.spectra._spectrum import Spectrum


@dataclass(frozen=True)
class Reader:
    """A FITS format: how to recognise it and how to read it."""

    name: str
    recognises: Callable[[Any], bool]
    read: Callable[[Any, Path], Spectrum]


# Level 2 files keep their instrument's name, so the standard is asked first; plain spectra are the last
# resort.
_MODULES = (eprv, expres, neid, eso, harps, carmenes, plain)
BUILT_IN = tuple(
    Reader(module.__name__.split(".")[-1], module.recognises, module.read) for module in _MODULES
)
_readers = list(BUILT_IN)


def register_reader(
    name: str, *, recognises: Callable[[Any], bool], read: Callable[[Any, Path], Spectrum]
) -> None:
    """Add a FITS format, which is tried before the built-in ones and replaces one of the same name.

    Args:
        name: What to call the format.
        recognises: Takes an `astropy.io.fits.HDUList` and tells whether it is of this format.
        read: Takes the `HDUList` and its path, and returns a `Spectrum` with vacuum, barycentric,
            drift-corrected wavelengths.
    """
    _readers[:] = [Reader(name, recognises, read), *(reader for reader in _readers if reader.name != name)]


def known_readers() -> tuple[Reader, ...]:
    """Return the formats in the order in which they are tried."""
    return tuple(_readers)
