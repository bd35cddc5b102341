"""A first look at every file: what it is, when it was taken and how good it is."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest, file_digest
from bayeshgrv._core.limits import MAX_FITS_BYTES
from bayeshgrv._core.runner import Progress, Runner, in_batches, require_reachable
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._headers.common import NotASpectrumError
from bayeshgrv.spectra._headers.facts import warnings_of_removed_drift
from bayeshgrv.spectra._headers.other_files import UnknownLayoutError
from bayeshgrv.spectra._preparation.cache import PixelCache
from bayeshgrv.spectra._preparation.pixels import (
    Pixels,
    Selection,
    index_pixels,
    select_pixels,
    signal_to_noise,
)
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._preparation.spline import load_kernels_meanwhile
from bayeshgrv.spectra._resolving import Provenance

_CHECKPOINT = "epochs"


@dataclass(frozen=True)
class Epoch:
    """What is known of a spectrum without holding its pixels.

    The fields that it shares with `Spectrum` mean the same.
    """

    file: str
    time: float
    digest: str  # The SHA-256 of its content, and of what a manifest says of it.
    instrument: str = ""
    era: str = ""
    star: str = ""
    position: tuple[float, float] | None = None
    orders: int = 0  # How many it has; 0 if it could not be read.
    pixels: int = 0  # How many good ones it has.
    span: tuple[float, float] = (0.0, 0.0)  # Its first and last good wavelength, in Ångström.
    snr: float = 0.0  # The typical S/N per pixel.
    bad_errors: int = 0  # How many pixels have a flux but a NaN or zero uncertainty.
    resolution: float | None = None
    flag: str = ""  # Why it cannot be used; empty if it can.
    other_product: str = ""  # What the file is, if it is no spectrum at all.
    berv: float | None = None
    drift: float | None = None
    airmass: float | None = None
    secular_acceleration: float | None = None
    # Whether its `flag` is that no reader knows its layout. It then has a `star` if its header has any
    # target.
    is_unknown: bool = False
    provenance: Provenance = field(default_factory=Provenance)  # How its frame and its time were resolved.


class Exposure(NamedTuple):
    """A spectrum's description, and its file or else the spectrum itself."""

    epoch: Epoch
    source: Source | Spectrum

    def load(self) -> Spectrum:
        """Return the spectrum, wherever it is kept."""
        if isinstance(self.source, Spectrum):
            return self.source
        try:
            return self.source.load()
        except InputError:
            require_reachable(self.source.path)
            raise

    def pixels(self, selection: Selection, cache: PixelCache, spectrum: Spectrum | None = None) -> Pixels:
        """Return its selected pixels, reading the file only if neither the cache nor the caller has them."""
        pixels = cache.get(self._name, selection)
        if pixels is None:
            spectrum = spectrum or self.load()
            pixels = select_pixels(spectrum, selection)
            cache.put(self._name, selection, pixels)
            if cache.has_space:
                cache.put(f"{self._name} indices", selection, index_pixels(spectrum))
        return pixels

    def pixels_and_index_pixels(self, selection: Selection, cache: PixelCache) -> tuple[Pixels, Pixels]:
        """Return those and the pixels of the activity indices, reading the file at most once."""
        for_indices = cache.get(f"{self._name} indices", selection)
        if for_indices is not None:
            return self.pixels(selection, cache), for_indices
        spectrum = self.load()
        return self.pixels(selection, cache, spectrum), index_pixels(spectrum)

    @property
    def _name(self) -> str:
        return f"{self.epoch.file} {self.epoch.digest}"


def describe(spectrum: Spectrum, identity: str | None = None, provenance: Provenance | None = None) -> Epoch:
    """Summarise a spectrum; `identity` is the digest of its file, if it has one."""
    good_wavelengths, sigma = spectrum.wavelength[spectrum.good], spectrum.uncertainty
    bad_errors = 0 if sigma is None else np.count_nonzero(np.isfinite(spectrum.flux) & ~(sigma > 0))
    return Epoch(
        file=spectrum.file,
        time=spectrum.time,
        digest=identity
        or digest(spectrum.wavelength, spectrum.flux, sigma, spectrum.mask, spectrum.telluric),
        instrument=spectrum.instrument,
        era=spectrum.era,
        star=spectrum.star,
        position=spectrum.position,
        orders=len(spectrum.flux),
        pixels=good_wavelengths.size,
        span=(float(good_wavelengths.min()), float(good_wavelengths.max())),
        snr=signal_to_noise(spectrum),
        bad_errors=int(bad_errors),
        resolution=spectrum.resolution,
        berv=spectrum.berv,
        drift=spectrum.drift,
        airmass=spectrum.airmass,
        secular_acceleration=spectrum.secular_acceleration,
        provenance=provenance or Provenance(warnings=warnings_of_removed_drift(spectrum.drift)),
    )


def describe_files(
    sources: list[Source], runner: Runner, checkpoints: Checkpoints, progress: Progress, cache: PixelCache
) -> list[Epoch]:
    """Describe every source, taking unchanged files from the checkpoints."""
    batches = in_batches(sources)
    stores = [checkpoints.narrowed([_stamp(source) for source in batch]) for batch in batches]
    saved_batches = [store.get(_CHECKPOINT) for store in stores]
    to_do = (
        [(source, os.access(source.path, os.R_OK)) for source in batch]
        for batch, saved in zip(batches, saved_batches, strict=True)
        if saved is None
    )
    fresh_batches = runner.map(_describe_batch, cache, to_do)
    epochs: list[Epoch] = []
    loading_kernels = None
    for store, saved in zip(stores, saved_batches, strict=True):
        if saved is None:
            described, all_opened = next(fresh_batches)
            if all_opened:  # A file that could not be opened may be there next time.
                store.put(_CHECKPOINT, {"epochs": json.dumps([asdict(epoch) for epoch in described])})
        else:
            described = [_restored(fields) for fields in json.loads(str(saved["epochs"]))]
        epochs += described
        if len(epochs) == len(described) < len(sources) and cache.has_space:
            loading_kernels = load_kernels_meanwhile()
        progress("Reading spectra", len(epochs), len(sources))
    if loading_kernels:
        loading_kernels.join()
    return epochs


def _restored(fields: dict[str, Any]) -> Epoch:
    """Turn the lists that come back from JSON into tuples again."""
    epoch = replace(Epoch(**fields), provenance=Provenance.from_json(fields["provenance"]))
    position = epoch.position and (epoch.position[0], epoch.position[1])
    return replace(epoch, position=position, span=(epoch.span[0], epoch.span[1]))


def _stamp(source: Source) -> tuple[object, ...]:
    """Return what must stay the same for an earlier description of a file to hold."""
    status = source.path.stat()
    version = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    neighbours = source.path.parent.stat().st_mtime_ns  # A CCF or a blaze may have come to lie beside it.
    said = repr((source.manifest, source.instrument, source.era, source.options))
    return str(source.path), source.label, version, neighbours, said, [r.name for r in source.readers]


def _describe_batch(cache: PixelCache, sources: Sequence[tuple[Source, bool]]) -> tuple[list[Epoch], bool]:
    """Each source comes with whether the command can read it. Also tell whether all could be opened."""
    epochs, all_opened = [], True
    for source, is_readable in sources:
        try:
            content = file_digest(source.path) if source.path.stat().st_size <= MAX_FITS_BYTES else ""
        except OSError:
            content, all_opened = "", False
        epochs.append(_describe_file(source, content, cache))
        if is_readable and not epochs[-1].orders:
            require_reachable(source.path)
    return epochs, all_opened


def _describe_file(source: Source, content: str, cache: PixelCache) -> Epoch:
    """`content` is the file's digest."""
    identity = digest(content, source.listed) if source.listed else content
    try:
        spectrum, provenance = source.read()
        epoch = describe(spectrum, identity, provenance)
    except UnknownLayoutError as error:
        return Epoch(
            source.label, source.rough_time(), identity, star=error.target, flag=str(error), is_unknown=True
        )
    except NotASpectrumError as error:
        return Epoch(source.label, source.rough_time(), identity, other_product=str(error))
    except InputError as error:
        reason = str(error).removeprefix(str(source.path)).lstrip(":, ")
        return Epoch(source.label, source.rough_time(), identity, flag=reason)
    if cache.has_space:
        # Most runs want the default selection. If it leaves no pixels, the run that asks for it will say so.
        with suppress(InputError):
            Exposure(epoch, source).pixels(Selection(), cache, spectrum)
    return epoch
