"""Which source of a fact counts, and the account of what was stated, inferred and applied."""

from dataclasses import dataclass
from typing import Any

from bayeshgrv.spectra._headers.facts import Basis, Fact, Facts, FileWarning, StoredSpectrum


@dataclass(frozen=True)
class Provenance:
    """How one file became a `Spectrum`. Its words hold no number of the file's own, so that files compare."""

    stated: tuple[str, ...] = ()  # What the file or the user says, each with its source.
    inferred: tuple[str, ...] = ()  # What follows from the format, or is assumed.
    applied: tuple[str, ...] = ()  # What was done to the wavelengths and the time.
    remarks: tuple[str, ...] = ()  # What else the reader has to tell.
    warnings: tuple[FileWarning, ...] = ()  # What the user is warned of.
    overruled: tuple[str, ...] = ()  # The options against which the file states something else.
    frame_is_assumed: bool = False  # Whether nothing says that the wavelengths are barycentric.
    # How good a correction is that was computed and applied, in m/s; otherwise 0.
    correction_error: float = 0.0

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Provenance":
        """Turn the lists that come back from JSON into tuples again."""
        plain: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()
        }
        plain["warnings"] = tuple(FileWarning(*one) for one in fields["warnings"])
        return cls(**plain)


class ProvenanceRecord:
    """The three sources of facts about one file, and what has been made of them so far."""

    def __init__(self, stored: StoredSpectrum, *, manifest: Facts, options: Facts) -> None:
        self.stored, self.file, self.manifest, self.options = stored, stored.facts, manifest, options
        self.applied: list[str] = []
        self.warnings = list(stored.warnings)
        self.remarks = list(stored.remarks)
        self.frame_is_assumed = False
        self.correction_error = 0.0
        self._stated: list[str] = []
        self._inferred: list[str] = []
        self._overruled: list[str] = []

    def choose(self, point: str) -> Fact[Any] | None:
        """Return the fact that counts on one field of `Facts`.

        A manifest's row is about this very file, so it comes first. An option is about all files, so it
        only fills in what a file leaves open.
        """
        of_manifest, of_file, of_option = (
            getattr(facts, point) for facts in (self.manifest, self.file, self.options)
        )
        if of_manifest is not None:
            return of_manifest
        if of_file is None or of_file.basis is Basis.USUAL:
            return of_option or of_file
        if of_option is not None and of_option.value != of_file.value and point != "site":
            self._overruled.append(of_option.source)
        return of_file

    def record(self, fact: Fact[Any], words: str) -> None:
        """Enter a fact that is used."""
        entries = self._stated if fact.basis in (Basis.USER, Basis.HEADER) else self._inferred
        if (entry := f"{words} ({fact.source})") not in entries:
            entries.append(entry)

    def closed(self) -> Provenance:
        """Close the account."""
        return Provenance(
            stated=tuple(self._stated),
            inferred=tuple(self._inferred),
            applied=tuple(self.applied),
            remarks=tuple(self.remarks),
            warnings=tuple(dict.fromkeys(self.warnings)),
            overruled=tuple(self._overruled),
            frame_is_assumed=self.frame_is_assumed,
            correction_error=self.correction_error,
        )
