"""A first look at every file: what it is, when it was taken and how good it is."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from bayeshgrv._core.checkpoints import Checkpoints
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest, file_digest
from bayeshgrv._core.limits import MAX_FITS_BYTES
from bayeshgrv._core.runner import Progress, Runner, in_batches
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._pixels import signal_to_noise
from bayeshgrv.spectra._readers._common import NotASpectrumError
from bayeshgrv.spectra._spectrum import Spectrum


@dataclass(frozen=True)
class Epoch:
    """What is known of a spectrum without holding its pixels.

    `flag` says why it cannot be used, and `other` what the file is if it is no spectrum at all.
    """

    file: str
    time: float
    digest: str
    instrument: str = ""
    era: str = ""
    star: str = ""
    position: tuple[float, float] | None = None
    orders: int = 0
    pixels: int = 0
    span: tuple[float, float] = (0.0, 0.0)
    snr: float = 0.0
    bad_errors: int = 0
    resolution: float | None = None
    flag: str = ""
    other: str = ""


def load(source: Source | Spectrum) -> Spectrum:
    """Return the pixels of an epoch, wherever they are kept."""
    return source if isinstance(source, Spectrum) else source.load()


def describe(spectrum: Spectrum, identity: str | None = None) -> Epoch:
    """Summarise a spectrum; `identity` is the digest of its file, if it has one."""
    used, sigma = spectrum.wavelength[spectrum.good], spectrum.uncertainty
    return Epoch(
        spectrum.file,
        spectrum.time,
        identity or digest(spectrum.wavelength, spectrum.flux, sigma, spectrum.mask, spectrum.telluric),
        spectrum.instrument,
        spectrum.era,
        spectrum.star,
        spectrum.position,
        len(spectrum.flux),
        used.size,
        (float(used.min()), float(used.max())),
        signal_to_noise(spectrum),
        0 if sigma is None else int(np.count_nonzero(np.isfinite(spectrum.flux) & ~(sigma > 0))),
        spectrum.resolution,
    )


def survey(
    sources: list[Source], runner: Runner, checkpoints: Checkpoints, progress: Progress
) -> list[Epoch]:
    """Describe every source, taking unchanged files from the checkpoints."""
    batches = in_batches(sources)
    stores = [checkpoints.narrowed([_stamp(source) for source in batch]) for batch in batches]
    saved = [store.get("survey") for store in stores]
    fresh = runner.map(_survey_batch, None, (b for b, old in zip(batches, saved, strict=True) if old is None))
    epochs: list[Epoch] = []
    for store, old in zip(stores, saved, strict=True):
        if old is None:
            found = next(fresh)
            store.put("survey", {"epochs": json.dumps([asdict(epoch) for epoch in found])})
        else:
            found = [_restored(Epoch(**fields)) for fields in json.loads(str(old["epochs"]))]
        epochs += found
        progress("Reading spectra", len(epochs), len(sources))
    return epochs


def _restored(epoch: Epoch) -> Epoch:
    position = epoch.position and (epoch.position[0], epoch.position[1])
    return replace(epoch, position=position, span=(epoch.span[0], epoch.span[1]))


def _stamp(source: Source) -> tuple[object, ...]:
    status = source.path.stat()
    changed = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return str(source.path), source.label, changed, source.overrides, [r.name for r in source.readers]


def _survey_batch(_: None, sources: Sequence[Source]) -> list[Epoch]:
    return [_survey_one(source) for source in sources]


def _survey_one(source: Source) -> Epoch:
    try:
        content = file_digest(source.path) if source.path.stat().st_size <= MAX_FITS_BYTES else ""
    except OSError:
        content = ""
    identity = digest(content, source.overrides) if source.overrides else content
    try:
        return describe(source.load(), identity)
    except NotASpectrumError as error:
        return Epoch(source.label, source.rough_time(), identity, other=str(error))
    except InputError as error:
        reason = str(error).removeprefix(str(source.path)).lstrip(":, ")
        return Epoch(source.label, source.rough_time(), identity, flag=reason)
