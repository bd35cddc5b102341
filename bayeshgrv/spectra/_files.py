"""One file to one spectrum."""

import re
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, assign
from bayeshgrv.spectra._fits_file import head, is_fits, open_fits
from bayeshgrv.spectra._readers import BUILT_IN, Reader, known_readers
from bayeshgrv.spectra._readers._common import NotASpectrumError
from bayeshgrv.spectra._spectrum import Spectrum
from bayeshgrv.spectra._text import read_text_spectrum

_TIME_CARDS = ((rb"(?:DRS|QC|CARACAL) BJD", RJD_ZERO), (rb"BARYMJD", MJD_ZERO), (rb"MJD-OBS", MJD_ZERO))


@dataclass(frozen=True)
class Source:
    """A file and what a manifest says of it. It carries its readers, so that any worker can load it."""

    path: Path
    label: str
    overrides: dict[str, Any] = field(default_factory=dict)
    readers: tuple[Reader, ...] = field(default_factory=known_readers)

    def load(self) -> Spectrum:
        """Read the file."""
        spectrum = self._read_fits() if is_fits(self.path) else read_text_spectrum(self.path)
        # A copy, unlike `replace`, does not check every pixel again.
        spectrum = replace(spectrum, **self.overrides) if self.overrides else copy(spectrum)
        assign(spectrum, file=self.label)
        return spectrum

    def rough_time(self) -> float:
        """Return what can be learnt of the time of a file that cannot be loaded."""
        if "time" in self.overrides:
            return float(self.overrides["time"])
        start = head(self.path)
        for card, zero in _TIME_CARDS:
            if match := re.search(card + rb" *= *'? *(\d+\.\d*)", start):
                time = float(match[1])
                return time + zero if time < RJD_ZERO else time
        return float("nan")

    def _read_fits(self) -> Spectrum:
        from astropy.io.fits import VerifyError

        try:
            with open_fits(self.path, lean=self.readers == BUILT_IN) as hdus:
                for reader in self.readers:
                    if reader.recognises(hdus):
                        return reader.read(hdus, self.path)
        except NotASpectrumError:
            raise
        except (OSError, ValueError, KeyError, IndexError, TypeError, VerifyError) as error:
            cause = str(error).removeprefix(f"{self.path}: ")
            if not isinstance(error, InputError):
                cause = f"The file does not have its format's layout ({cause})."
            raise InputError(f"{self.path}: {cause}") from None
        raise NotASpectrumError("a FITS file of no known spectrum format")


def read_spectrum(path: PathLike) -> Spectrum:
    """Read one FITS or text file, plain or gzipped, choosing the reader from its content."""
    try:
        return Source(Path(path), str(path)).load()
    except NotASpectrumError as error:
        raise InputError(f"{path}: this is not a stellar spectrum but {error}.") from None
