"""The unit and the medium of the wavelengths."""

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers.facts import (
    ANGSTROM,
    METRE,
    MICRON,
    NANOMETRE,
    Basis,
    Fact,
    FileWarning,
    Medium,
    usually,
)
from bayeshgrv.spectra._preparation.spectrum import air_to_vacuum
from bayeshgrv.spectra._resolving.provenance import ProvenanceRecord

_UNIT_NAMES = {ANGSTROM: "Ångström", NANOMETRE: "nm", MICRON: "microns", METRE: "metres"}
# In Ångström: from the Lyman limit to the end of the M band.
_SHORTEST, _LONGEST = 900.0, 60_000.0
# The air lets nothing shorter through, in Ångström. As nanometres, the same number ends the near infrared.
_ATMOSPHERIC_CUTOFF = 3000.0
# So many wavelengths show where the spectrum lies.
_SAMPLES = 1000

_NO_UNIT = FileWarning(
    "wavelength-unit-assumed",
    "wavelengths of 900-3,000 have no unit and are taken as Ångström",
    "If they are nanometres, no telluric band is masked. State it with --wavelength-unit nm or angstrom.",
)


def vacuum_angstroms(wavelength: Array, provenance: ProvenanceRecord) -> Array:
    """Return the file's wavelengths as vacuum Ångström, still in its own frame."""
    medium = provenance.choose("medium") or usually(Medium.VACUUM, "assumed; see --medium")
    middle = _middle(wavelength)
    unit = _unit(middle, medium.value, provenance)
    provenance.record(unit, _UNIT_NAMES[unit.value])
    provenance.record(medium, medium.value)
    if unit.basis is not Basis.FORMAT and not _is_possible(middle * unit.value):
        taken = (
            "with no unit" if unit.basis is Basis.USUAL else f"in {_UNIT_NAMES[unit.value]} ({unit.source})"
        )
        raise InputError(
            f"Wavelengths near {middle:.3g}, {taken}, are not optical or infrared Ångström. Name the "
            "right unit with --wavelength-unit, in CUNIT1, or in the column's name, as in 'wavelength_nm'."
        )
    if unit.value != ANGSTROM:
        wavelength = wavelength * unit.value
    if medium.value is Medium.AIR:
        provenance.applied.append("air to vacuum")
        wavelength = air_to_vacuum(np.where(wavelength > 0, wavelength, np.nan))
    return wavelength


def _middle(wavelength: Array) -> float:
    """Return the median of the wavelengths that are defined."""
    flat = wavelength.ravel()
    for sample in (flat[:: flat.size // _SAMPLES + 1], flat):
        if (defined := sample[np.isfinite(sample) & (sample > 0)]).size:
            return float(np.median(defined))
    raise InputError("No pixel has a finite, positive wavelength.")


def _unit(middle: float, medium: Medium, provenance: ProvenanceRecord) -> Fact[float]:
    in_file, by_user = provenance.file.unit, provenance.manifest.unit or provenance.options.unit
    if in_file and _is_stale(in_file, middle):
        return by_user or usually(ANGSTROM, f"by their size, against {in_file.source}")
    if in_file and by_user and not _is_possible(middle * in_file.value):
        return by_user
    if unit := provenance.choose("unit"):
        return unit
    if _SHORTEST < middle < _ATMOSPHERIC_CUTOFF:
        if medium is Medium.AIR:
            return usually(NANOMETRE, "as air passes no such Ångström")
        provenance.warnings.append(_NO_UNIT)
    return usually(ANGSTROM, "by their size")


def _is_possible(angstroms: float) -> bool:
    return _SHORTEST < angstroms < _LONGEST


def _is_stale(unit: Fact[float], middle: float) -> bool:
    """Some programs convert the wavelengths to Ångström, and leave the header's unit as it was."""
    return unit.basis is Basis.HEADER and unit.value != ANGSTROM and _ATMOSPHERIC_CUTOFF < middle < _LONGEST
