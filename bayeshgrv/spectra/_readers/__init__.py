"""One reader per FITS format, chosen from the header."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv.spectra._generic import multispec, plain
from bayeshgrv.spectra._headers.facts import (
    ANGSTROM,
    Basis,
    Clock,
    Fact,
    Facts,
    Frame,
    Medium,
    Moment,
    StoredSpectrum,
    warnings_of_removed_drift,
)
from bayeshgrv.spectra._headers.sky import POINTING_ERROR, Position
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._readers import (
    bess,
    carmenes,
    chiron,
    elodie,
    eprv,
    eso,
    eso_others,
    expres,
    harps,
    hires,
    hpf,
    neid,
    phase3,
    salt,
)


@dataclass(frozen=True)
class Reader:
    """A FITS format: how to recognise it and how to read it."""

    name: str
    recognises: Callable[[Any], bool]
    read: Callable[[Any, Path], StoredSpectrum | Spectrum]


# Level 2 and Phase 3 files keep their instrument's keywords, so those standards are asked first; plain
# spectra are the last resort.
_STANDARDS = (eprv, phase3)
_PIPELINES = (expres, neid, eso, harps, carmenes, chiron, hpf, hires, elodie, salt, eso_others)
_LAYOUTS = (bess, multispec, plain)
BUILT_IN = tuple(
    Reader(module.__name__.split(".")[-1], module.recognises, module.read)
    for module in (*_STANDARDS, *_PIPELINES, *_LAYOUTS)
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

    Example:
        >>> import bayeshgrv as bh
        >>> def recognises(hdus):
        ...     return hdus[0].header.get("INSTRUME") == "MINE"
        >>> def read(hdus, path):
        ...     return bh.Spectrum(hdus["WAVE"].data, hdus["FLUX"].data, time=hdus[0].header["BJD"])
        >>> bh.spectra.register_reader("mine", recognises=recognises, read=read)
    """
    _readers[:] = [Reader(name, recognises, read), *(reader for reader in _readers if reader.name != name)]


def has_registered_readers() -> bool:
    """Tell whether the user's program has added any."""
    return known_readers() != BUILT_IN


def known_readers() -> tuple[Reader, ...]:
    """Return the formats in the order in which they are tried."""
    return tuple(_readers)


def as_stored(spectrum: StoredSpectrum | Spectrum, reader: str) -> StoredSpectrum:
    """A registered reader returns a `Spectrum`, and by that vouches for the package's conventions."""
    if isinstance(spectrum, StoredSpectrum):
        return spectrum
    if not isinstance(spectrum, Spectrum):
        raise InputError(f"The reader '{reader}' must return a Spectrum, not {type(spectrum).__name__}.")

    def vouched(value: Any) -> Fact[Any] | None:
        return None if value is None else Fact(value, f"the reader '{reader}'", Basis.FORMAT)

    position = spectrum.position
    return StoredSpectrum(
        wavelength=spectrum.wavelength,
        flux=spectrum.flux,
        uncertainty=spectrum.uncertainty,
        mask=spectrum.mask,
        telluric=spectrum.telluric,
        facts=Facts(
            unit=vouched(ANGSTROM),
            medium=vouched(Medium.VACUUM),
            frame=vouched(Frame.BARYCENTRIC),
            correction=vouched(spectrum.berv),
            time=vouched(Moment(spectrum.time, Clock.BJD) if math.isfinite(spectrum.time) else None),
            position=vouched(None if position is None else Position(*position, error=POINTING_ERROR)),
            airmass=vouched(spectrum.airmass),
        ),
        instrument=spectrum.instrument,
        era=spectrum.era,
        resolution=spectrum.resolution,
        star=spectrum.star,
        removed_drift=spectrum.drift,
        secular_acceleration=spectrum.secular_acceleration,
        warnings=warnings_of_removed_drift(spectrum.drift),
    )
