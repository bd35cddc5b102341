"""Any spectrum as 1-D images with a wavelength axis, or as tables of wavelength and flux."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv.spectra._generic.arrays import has_orders, read_orders
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import StoredSpectrum
from bayeshgrv.spectra._headers.usual_cards import Headers, column_facts, target_name, usual_facts


def recognises(hdus: Any) -> bool:
    """Match a 1-D image with CRVAL1, or a table with wavelength and flux columns, in any HDU."""
    return has_orders(hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read every order, with what its own header and the primary one state."""
    orders = read_orders(hdus)
    facts = usual_facts(orders.hdu.header, hdus[0].header)
    if orders.column:
        unit, medium = column_facts(orders.hdu, orders.column)
        facts = replace(facts, unit=unit or facts.unit, medium=medium or facts.medium)
    cards = Headers(hdus[0].header, orders.hdu.header)
    return StoredSpectrum(
        wavelength=orders.wavelength,
        flux=orders.flux,
        uncertainty=orders.uncertainty,
        facts=facts,
        barycentric_by_default=True,
        instrument=common.text(cards, "INSTRUME") or "spectrograph",
        resolution=common.optional(cards, "SPEC_RES"),
        star=target_name(cards),
    )
