"""The one place where a spectrum's unit, medium, frame and time are resolved.

A reader reports what its file states. Here that is weighed against a manifest and the options, what is
missing is inferred or computed, and the wavelengths become vacuum, barycentric, drift-free Ångström.
"""

from bayeshgrv.spectra._headers.facts import Facts, StoredSpectrum
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._resolving.exposure import place_exposure
from bayeshgrv.spectra._resolving.frame import barycentric_shift, drift_factor, resolve_frame
from bayeshgrv.spectra._resolving.provenance import Provenance, ProvenanceRecord
from bayeshgrv.spectra._resolving.secular import secular_acceleration
from bayeshgrv.spectra._resolving.wavelengths import vacuum_angstroms


def resolve(stored: StoredSpectrum, *, manifest: Facts, options: Facts) -> tuple[Spectrum, Provenance]:
    """Return the spectrum in the package's conventions, and the account of how it got there."""
    provenance = ProvenanceRecord(stored, manifest=manifest, options=options)
    wavelength = vacuum_angstroms(stored.wavelength, provenance)
    frame = resolve_frame(provenance)
    exposure = place_exposure(frame, provenance)
    shift = barycentric_shift(frame, exposure, provenance)
    drift, airmass = stored.facts.drift, provenance.choose("airmass")
    spectrum = Spectrum(
        wavelength * (shift.factor / drift_factor(provenance)),
        stored.flux,
        stored.uncertainty,
        time=exposure.bjd,
        mask=stored.mask,
        telluric=stored.telluric,
        berv=shift.berv,
        drift=stored.removed_drift if drift is None else drift.value,
        position=exposure.pointing,
        instrument=stored.instrument,
        era=stored.era,
        resolution=stored.resolution,
        star=stored.star,
        airmass=airmass.value if airmass else None,
        secular_acceleration=secular_acceleration(exposure.position, provenance),
    )
    return spectrum, provenance.closed()
