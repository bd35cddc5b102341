"""Spectra of the specutils package, which are known by their attributes, so that it need not be installed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array, as_days, as_float
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import ANGSTROM, Basis, Clock, Fact, Moment, StoredSpectrum
from bayeshgrv.spectra._headers.other_files import refuse_iodine
from bayeshgrv.spectra._headers.usual_cards import Headers, target_name, usual_facts


def is_specutils(spectrum: Any) -> bool:
    """Tell a `Spectrum`, `Spectrum1D` or `SpectrumCollection` of specutils."""
    return hasattr(spectrum, "spectral_axis") and hasattr(spectrum, "flux")


def stored_specutils(spectrum: Any) -> StoredSpectrum:
    """Return its arrays, and what its `meta` and the FITS header in that state."""
    from astropy import units

    if not is_specutils(spectrum):
        raise InputError(f"A {type(spectrum).__name__} is no spectrum of specutils.")
    try:
        wavelength = np.array(spectrum.spectral_axis.to_value("AA", equivalencies=units.spectral()), float)
    except units.UnitsError:
        raise InputError(
            f"The spectral axis is in {spectrum.spectral_axis.unit}, and not a wavelength."
        ) from None
    flux = np.array(spectrum.flux.value, dtype=float)
    if flux.shape != wavelength.shape:
        raise InputError("This holds several spectra on one axis. Give each exposure by itself.")
    meta = _meta(spectrum)
    own = {str(key).upper(): value for key, value in meta.items() if key != "header"}
    header = meta.get("header") or {}
    cards = Headers(own, header)
    refuse_iodine(cards)
    facts = replace(usual_facts(own, header), unit=Fact(ANGSTROM, "the spectral axis", Basis.USER))
    if (
        time := next((own[key] for key in ("BJD", "TIME") if hasattr(own.get(key), "jd1")), None)
    ) is not None:
        facts = replace(facts, time=time_fact(time, is_barycentric=time is own.get("BJD")))
    elif facts.time is None and "TIME" in own:
        facts = replace(facts, time=Fact(Moment(as_float(own["TIME"], "d", "time"), Clock.UNSAID), "meta"))
    if getattr(own.get("BERV"), "unit", None) is not None:
        facts = replace(facts, correction=Fact(as_float(own["BERV"], "m/s", "berv"), "BERV"))
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=common.errors_if_any(_sigma(spectrum)),
        mask=getattr(spectrum, "mask", None),
        facts=facts,
        barycentric_by_default=True,
        instrument=common.text(cards, "INSTRUMENT", "INSTRUME") or "spectrograph",
        resolution=common.optional(cards, "SPEC_RES"),
        star=target_name(cards),
    )


def time_fact(time: Any, *, is_barycentric: bool) -> Fact[Moment]:
    """Return a Julian date or an astropy `Time` as the middle of an exposure."""
    if is_barycentric:
        return Fact(Moment(float(as_days(time, "bjd")), Clock.BJD), "bjd", Basis.USER)
    jd = time.utc.jd if hasattr(time, "jd1") else time
    return Fact(Moment(as_float(jd, "d", "utc"), Clock.UTC), "utc", Basis.USER)


def _meta(spectrum: Any) -> Mapping[Any, Any]:
    """A collection has one for each order."""
    meta = getattr(spectrum, "meta", None)
    if isinstance(meta, list | tuple):
        meta = meta[0] if meta else None
    return meta or {}


def _sigma(spectrum: Any) -> Array | None:
    """Return standard deviations in the flux's unit, from those, variances or inverse variances."""
    uncertainty = getattr(spectrum, "uncertainty", None)
    if uncertainty is None:
        return None
    power = {"std": 1.0, "var": 2.0, "ivar": -2.0}.get(getattr(uncertainty, "uncertainty_type", ""))
    if power is None:
        raise InputError("The uncertainty is of no known type. Give a StdDevUncertainty.")
    values = uncertainty.array
    if uncertainty.unit is not None:
        values = uncertainty.unit.to(spectrum.flux.unit**power, values)
    return common.positive(as_array(values, "", "uncertainty")) ** (1 / power)
