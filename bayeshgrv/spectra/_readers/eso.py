"""ESPRESSO, HARPS, HARPS-N and NIRPS as the new ESO pipeline writes them: S2D and S1D, barycentric."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.instruments import era
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import vacuum_pipeline
from bayeshgrv.spectra._headers.facts import Clock, Frame, StoredSpectrum
from bayeshgrv.spectra._headers.usual_cards import target_name

_NAMES = {"ESPRESSO": "ESPRESSO", "HARPS": "HARPS", "HARPN": "HARPS-N", "NIRPS": "NIRPS"}
_USUAL_RESOLUTIONS = {"ESPRESSO": 140_000.0, "HARPS": 115_000.0, "HARPS-N": 115_000.0, "NIRPS": 88_000.0}
# The modes other than each instrument's usual one.
_MODES = {"SINGLEUHR": 190_000.0, "MULTIMR": 70_000.0, "EGGS": 80_000.0, "HE": 75_000.0}
# The other fibre, calibrations, and the model of the atmosphere.
_NOT_THE_STAR = re.compile("_B$|FLAT|THAR|_FP|LFC|TELL_SPECTRUM")


def is_instrument(header: Any) -> bool:
    """Tell whether the pipeline serves this file's instrument."""
    return common.text(header, "INSTRUME").upper() in _NAMES


def recognises(hdus: Any) -> bool:
    """Match any product of the new pipeline."""
    header = hdus[0].header
    return is_instrument(header) and ("ESO PRO REC1 PIPE ID" in header or "WAVEDATA_VAC_BARY" in hdus)


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read an S2D, with or without the blaze, or an S1D."""
    header = hdus[0].header
    product = common.text(header, "ESO PRO CATG").upper()
    if product and (not re.search("S[12]D", product) or _NOT_THE_STAR.search(product)):
        raise common.NotASpectrumError(f"a {product} product")
    if "WAVEDATA_VAC_BARY" in hdus:
        wavelength = common.image(hdus, "WAVEDATA_VAC_BARY")
        flux, sigma, quality = (common.image(hdus, part) for part in ("SCIDATA", "ERRDATA", "QUALDATA"))
        if "DLLDATA_VAC_BARY" in hdus:
            width = common.positive(common.image(hdus, "DLLDATA_VAC_BARY"))
            flux, sigma = flux / width, sigma / width
    elif len(hdus) > 1 and {"wavelength", "flux", "error"} <= common.columns(hdus[1]):
        table = common.data_of(hdus[1])
        wavelength, flux, sigma = (
            np.array(table[part], dtype=float).ravel() for part in ("wavelength", "flux", "error")
        )
        quality = np.ravel(table["quality"]) if "quality" in common.columns(hdus[1]) else np.zeros(flux.size)
    elif "WAVEDATA_A" in hdus:
        raise InputError("This early reduction does not state its wavelength frame. Reduce it again.")
    elif "S2D" in product:
        raise InputError("The extension WAVEDATA_VAC_BARY is missing; the file may be truncated.")
    else:
        raise common.NotASpectrumError("a CCF or a calibration")
    facts = vacuum_pipeline(
        header,
        frame=Frame.BARYCENTRIC,
        correction=common.required_fact(header, "ESO QC BERV", "TNG QC BERV", times=1000),
        time=common.dated(common.required_fact(header, "ESO QC BJD", "TNG QC BJD"), Clock.BJD_TDB),
    )
    stored = StoredSpectrum(
        wavelength=wavelength, flux=flux, uncertainty=common.positive(sigma), mask=quality != 0, facts=facts
    )
    return with_pipeline_cards(stored, header)


def with_pipeline_cards(stored: StoredSpectrum, header: Any) -> StoredSpectrum:
    """Add the instrument's set-up and era, and refuse a reduction that failed."""
    if common.optional(header, "ESO QC SCIRED CHECK", "TNG QC SCIRED CHECK") == 0:
        raise InputError("The pipeline marks this reduction as failed (QC SCIRED CHECK = 0).")
    name = _NAMES[common.text(header, "INSTRUME").upper()]
    mode = common.text(header, "ESO INS MODE", "TNG INS MODE").upper()
    binning = common.optional(header, "ESO DET BINX") or 1
    time = stored.facts.time
    hardware = era(name, time.value.jd) if time else ""
    # Pipeline versions differ by a constant 4.65 m/s in the barycentric factor, so each gets its own offset.
    version = common.text(header, "ESO PRO REC1 PIPE ID", "PROCSOFT").split("/")[-1]
    return replace(
        stored,
        instrument=setup_name(name, mode, binning),
        era=f"{hardware} DRS {version}".strip(),
        resolution=_MODES.get(mode, _USUAL_RESOLUTIONS[name]),
        star=target_name(header),
        has_secular_acceleration=True,
    )


def setup_name(instrument: str, mode: str, binning: float) -> str:
    """Name an instrument's set-up. Each has its own line profile, and so counts as an instrument."""
    setup = [instrument]
    if mode in _MODES:
        setup.append(mode)
    if binning > 1:
        setup.append(f"bin{binning:g}")
    return " ".join(setup)
