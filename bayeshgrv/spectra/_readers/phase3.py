"""The ESO archive's Phase 3 spectra (ADP.*.fits), of any instrument: one row of arrays in a table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import DAY, Array
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import FileWarning, Frame, Medium, StoredSpectrum, by_format
from bayeshgrv.spectra._headers.usual_cards import column_facts, target_name, usual_facts
from bayeshgrv.spectra._readers import eso, eso_others, harps

# In seconds. In an hour the Earth's rotation changes the correction by up to 120 m/s.
_LONGEST_STACK = 3600.0
# The calibrated set of columns, then those that some products have in its place.
_COLUMN_SETS = ("", "_el", "_reduced")

_STACK = "Some files are stacks of several exposures (NCOMBINE); their time is the middle of all."
_LONG_STACK = FileWarning(
    "long-stack",
    "the spectrum is a stack of exposures over more than an hour (NCOMBINE)",
    "Its velocity is their mean, at a rough time. Fetch the single exposures.",
)


def recognises(hdus: Any) -> bool:
    """Match the archive's category. The files keep their pipelines' keywords too."""
    is_spectrum = common.text(hdus[0].header, "PRODCATG").upper() == "SCIENCE.SPECTRUM"
    return is_spectrum and len(hdus) > 1 and "wave" in common.columns(hdus[1])


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the table, and name the instrument as the reader of its pipeline's own files does."""
    header = hdus[0].header
    stored = _from_table(hdus[1], header)
    if harps.recognises(hdus):
        stored = _merged_at_the_barycentre(stored, Medium.AIR)
        stored = harps.with_pipeline_cards(stored, header, path, is_merged=True)
    elif eso.is_instrument(header):
        stored = eso.with_pipeline_cards(_merged_at_the_barycentre(stored, Medium.VACUUM), header)
    else:
        stored = eso_others.with_conventions(stored, header)
    return _as_stack(stored, header) if (common.optional(header, "NCOMBINE") or 1) > 1 else stored


def _from_table(table: Any, header: Any) -> StoredSpectrum:
    names = common.columns(table)

    def column(name: str) -> Array | None:
        return np.array(common.data_of(table)[name], dtype=float).ravel() if name in names else None

    fluxes = ((suffix, column(f"flux{suffix}")) for suffix in _COLUMN_SETS)
    suffix, flux = next(((s, f) for s, f in fluxes if f is not None and np.nan_to_num(f).any()), ("", None))
    wavelength, quality = column("wave"), column(f"qual{suffix}")
    if wavelength is None or flux is None:
        raise InputError("This Phase 3 spectrum has no column WAVE, or no FLUX with any light in it.")
    facts = usual_facts(table.header, header)
    unit, medium = column_facts(table, "wave")
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=common.errors_if_any(column(f"err{suffix}")),
        mask=None if quality is None else quality != 0,
        telluric=column("atm_transm"),
        facts=replace(facts, unit=unit, medium=medium),
        barycentric_by_default=True,
        instrument=common.text(header, "INSTRUME") or "spectrograph",
        resolution=common.optional(header, "SPEC_RES"),
        star=target_name(header),
    )


def _merged_at_the_barycentre(stored: StoredSpectrum, medium: Medium) -> StoredSpectrum:
    facts = stored.facts.or_else(medium=by_format(medium), frame=by_format(Frame.BARYCENTRIC))
    return replace(stored, facts=facts)


def _as_stack(stored: StoredSpectrum, header: Any) -> StoredSpectrum:
    """The pipeline's BJD is that of one exposure of the stack."""
    start, end = (common.optional(header, key) for key in ("MJD-OBS", "MJD-END"))
    is_long = start is None or end is None or (end - start) * DAY > _LONGEST_STACK
    facts = stored.facts
    return replace(
        stored,
        facts=replace(facts, time=facts.utc if facts.utc and facts.position else facts.time),
        remarks=(*stored.remarks, _STACK),
        warnings=stored.warnings + (_LONG_STACK,) * is_long,
    )
