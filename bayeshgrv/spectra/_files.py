"""One file to one spectrum."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.text.decoding import head
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, assign, full_jd
from bayeshgrv.spectra._generic.text import read_text_spectrum
from bayeshgrv.spectra._headers.common import NotASpectrumError
from bayeshgrv.spectra._headers.facts import Facts, StoredSpectrum
from bayeshgrv.spectra._headers.fits_file import is_fits, open_fits
from bayeshgrv.spectra._headers.other_files import (
    UnknownLayoutError,
    refuse_calibration,
    refuse_iodine,
    unknown_layout,
)
from bayeshgrv.spectra._headers.star_cards import with_star_cards
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._readers import BUILT_IN, Reader, as_stored, known_readers
from bayeshgrv.spectra._resolving import Provenance, resolve

_TIME_CARDS = ((rb"(?:DRS|QC|CARACAL) BJD", RJD_ZERO), (rb"BARYMJD", MJD_ZERO), (rb"MJD-OBS", MJD_ZERO))


@dataclass(frozen=True)
class Source:
    """A file, and all that is needed to read it on any worker."""

    path: Path  # Where it is.
    label: str  # What the user calls it.
    manifest: Facts | None = None  # What a manifest says of it; None if it is in none.
    instrument: str = ""  # In place of the file's own, unless empty.
    era: str = ""  # Likewise.
    options: Facts = field(default_factory=Facts)  # What the user says of all files.
    readers: tuple[Reader, ...] = field(default_factory=known_readers)  # The formats that are tried.

    def load(self) -> Spectrum:
        """Read the file."""
        return self.read()[0]

    def read(self) -> tuple[Spectrum, Provenance]:
        """Read the file, and tell how its frame and its time were resolved."""
        try:
            stored = self._read_fits() if is_fits(self.path) else read_text_spectrum(self.path)
            stored = replace(
                stored, instrument=self.instrument or stored.instrument, era=self.era or stored.era
            )
            spectrum, provenance = resolve(stored, manifest=self.manifest or Facts(), options=self.options)
        except (NotASpectrumError, UnknownLayoutError):
            raise
        except InputError as error:
            named = str(error).startswith(str(self.path))
            raise InputError(str(error) if named else f"{self.path}: {error}") from None
        assign(spectrum, file=self.label)
        return spectrum, provenance

    @property
    def listed(self) -> dict[str, Any]:
        """What of a manifest's row makes the file another input. Stored digests rest on these keys."""
        facts = self.manifest or Facts()
        values = {
            "time": facts.time.value.jd if facts.time else "",
            "instrument": self.instrument,
            "era": self.era,
            "berv": facts.correction.value if facts.correction else "",
        }
        return {name: value for name, value in values.items() if value != ""}

    def rough_time(self) -> float:
        """Return what can be learnt of the time of a file that cannot be loaded."""
        if self.manifest and self.manifest.time:
            return self.manifest.time.value.jd
        start = head(self.path)
        for card, zero in _TIME_CARDS:
            if match := re.search(card + rb" *= *'? *(\d+\.\d*)", start):
                return full_jd(float(match[1]), zero)
        return float("nan")

    def _read_fits(self) -> StoredSpectrum:
        with open_fits(self.path, lean=self.readers == BUILT_IN) as hdus:
            reader = next((reader for reader in self.readers if reader.recognises(hdus)), None)
            if reader is None:
                refuse_calibration(hdus[0].header)
                refuse_iodine(hdus[0].header)
                raise unknown_layout(hdus)
            stored = as_stored(reader.read(hdus, self.path), reader.name)
            if reader in BUILT_IN:  # Another may well keep to the orders that iodine does not touch.
                refuse_iodine(hdus[0].header)
                stored = replace(stored, facts=with_star_cards(stored.facts, hdus[0].header))
            return stored
