"""ESPRESSO, HARPS and HARPS-N as the new ESO pipeline writes them: S2D and S1D, barycentric already."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._readers.harps import FIBRE_CHANGES
from bayeshgrv.spectra._spectrum import Spectrum

_NAMES = {"ESPRESSO": "ESPRESSO", "HARPS": "HARPS", "HARPN": "HARPS-N"}
_CHANGES = {"ESPRESSO": ("2019-06-27",), "HARPS": FIBRE_CHANGES}
_RESOLUTIONS = {"SINGLEUHR": 190_000.0, "SINGLEHR": 140_000.0, "MULTIMR": 70_000.0, "EGGS": 80_000.0}


def recognises(hdus: Any) -> bool:
    """Match any product of the new pipeline."""
    header = hdus[0].header
    return common.text(header, "INSTRUME").upper() in _NAMES and "ESO PRO REC1 PIPE ID" in header


def read(hdus: Any, path: Path) -> Spectrum:
    """Read an S2D, with or without the blaze, or an S1D."""
    header = hdus[0].header
    name = _NAMES[common.text(header, "INSTRUME").upper()]
    product = common.text(header, "ESO PRO CATG").upper()
    if product and (not re.search("S[12]D", product) or re.search("_B$|FLAT|THAR|_FP|LFC", product)):
        raise common.NotASpectrumError(f"a {product} product")
    if "WAVEDATA_VAC_BARY" in hdus:
        wavelength = common.image(hdus, "WAVEDATA_VAC_BARY")
        flux, sigma, quality = (common.image(hdus, part) for part in ("SCIDATA", "ERRDATA", "QUALDATA"))
        if "DLLDATA_VAC_BARY" in hdus:
            width = common.positive(common.image(hdus, "DLLDATA_VAC_BARY"))
            flux, sigma = flux / width, sigma / width
    elif len(hdus) > 1 and {"wavelength", "flux", "error"} <= common.columns(hdus[1]):
        table = hdus[1].data
        wavelength, flux, sigma = (np.ravel(table[part]) for part in ("wavelength", "flux", "error"))
        quality = np.ravel(table["quality"]) if "quality" in common.columns(hdus[1]) else np.zeros(flux.size)
    elif "WAVEDATA_A" in hdus:
        raise InputError("This early reduction does not state its wavelength frame. Reduce it again.")
    elif "S2D" in product:
        raise InputError("The extension WAVEDATA_VAC_BARY is missing; the file may be truncated.")
    else:
        raise common.NotASpectrumError("a CCF or a calibration")
    if common.optional(header, "ESO QC SCIRED CHECK", "TNG QC SCIRED CHECK") == 0:
        raise InputError("The pipeline marks this reduction as failed (QC SCIRED CHECK = 0).")
    time = common.number(header, "ESO QC BJD", "TNG QC BJD")
    mode = common.text(header, "ESO INS MODE", "TNG INS MODE").upper()
    binning = common.optional(header, "ESO DET BINX") or 1
    # Each set-up has its own line profile, and so counts as an instrument.
    setup = [name]
    if mode in _RESOLUTIONS and mode != "SINGLEHR":
        setup.append(mode)
    if binning > 1:
        setup.append(f"bin{binning:g}")
    # Pipeline versions differ by a constant 4.65 m/s in the barycentric factor, so each gets its own offset.
    version = common.text(header, "ESO PRO REC1 PIPE ID").split("/")[-1]
    return Spectrum(
        wavelength,
        flux,
        common.positive(sigma),
        time=time,
        mask=quality != 0,
        berv=1000 * common.number(header, "ESO QC BERV", "TNG QC BERV"),
        instrument=" ".join(setup),
        era=f"{common.era(time, _CHANGES[name]) if name in _CHANGES else ''} DRS {version}".strip(),
        resolution=_RESOLUTIONS.get(mode, 140_000.0 if name == "ESPRESSO" else 115_000.0),
        **common.target(header),
    )
