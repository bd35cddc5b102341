"""Level 2 of the EPRV data standard, allowing for the known departures of its 1.0.0 translators."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import DAY, Array, C
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import vacuum_pipeline
from bayeshgrv.spectra._headers.facts import MICRON, Clock, Fact, Frame, Moment, StoredSpectrum, by_format
from bayeshgrv.spectra._headers.usual_cards import target_name
from bayeshgrv.spectra._readers import eso, neid

_SCIENCE_TRACES = {"KPF": [2, 3, 4], "ESPRESSO": [1, 2]}
# Its labels do not tell: trace 1 is empty, and trace 6 is the sum of these.
_MAROON_X_TRACES = [2, 3, 4]
# The standard allows Ångström and microns, and no wavelength is this many of the first or more of the second.
_MOST_MICRONS = 100.0
# Instruments whose translators may write errors into the variance extension. Their pipelines, unlike the
# others, also leave the secular acceleration in.
_EUROPEAN = ("ESPRESSO", "HARP", "CARM", "NIRPS")


def recognises(hdus: Any) -> bool:
    """Match the standard, and not the native formats that are also called Level 2."""
    return common.text(hdus[0].header, "DATALVL").upper() == "L2" and "TRACE1_FLUX" in hdus


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read every science trace, each as further orders."""
    header = hdus[0].header
    instrument = common.text(header, "INSTRUME") or "spectrograph"
    name = instrument.upper()
    remarks = _quality_remarks(header, name)
    if name == "EXPRES":
        _refuse_wrong_sign(hdus)
    numbers = [n for n in _science_traces(header, name) if f"TRACE{n}_FLUX" in hdus]
    if not numbers:
        raise common.NotASpectrumError("a file without a science trace")
    traces = [_trace(hdus, f"TRACE{n}_", name) for n in numbers]
    shared = [key for key in traces[0] if all(key in trace for trace in traces)]
    parts = {key: np.vstack([trace[key] for trace in traces]) for key in shared}
    times = common.image(hdus, "BJD_TDB")
    facts = vacuum_pipeline(
        header,
        frame=Frame.OBSERVATORY,
        correction=Fact(C * parts["z"], "BARYCORR_Z"),
        time=Fact(Moment(float(np.median(times[times > 0])), Clock.BJD_TDB), "BJD_TDB"),
    )
    return StoredSpectrum(
        wavelength=parts["wavelength"],
        flux=parts["flux"],
        uncertainty=parts["sigma"],
        telluric=parts.get("telluric"),
        facts=facts
        if (parts["wavelength"] > _MOST_MICRONS).any()
        else replace(facts, unit=by_format(MICRON)),
        instrument=_with_its_mode(instrument, header),
        era=common.text(header, "INSTERA"),
        star=target_name(header),
        has_secular_acceleration=name.startswith(_EUROPEAN),
        remarks=remarks,
    )


def _quality_remarks(header: Any, instrument: str) -> tuple[str, ...]:
    """Refuse an exposure that its pipeline failed, and return what to say of any other."""
    remarks = neid.quality_remarks(header, "DQLVL1") if instrument == "NEID" else ()
    for key in ("DRPFLAG", "SUMMFLAG"):
        verdict = common.text(header, key)
        # ESO's check is 0 for a failure, if a translator copies it as it is.
        if verdict.upper().startswith("FAIL") or (key, verdict) == ("DRPFLAG", "0"):
            raise InputError(f"The pipeline marks this exposure as failed ({key} = {verdict}).")
        if verdict.upper().startswith("WARN"):
            remarks += (common.quality_warning(key),)
    return remarks


def _with_its_mode(instrument: str, header: Any) -> str:
    """Name the set-up as the readers of the native files do. BINNING is written as 2x1."""
    binning = common.text(header, "BINNING").lower().partition("x")[0]
    is_binned_espresso = instrument.upper() == "ESPRESSO" and binning.isdecimal()
    mode = common.text(header, "OBSMODE").upper()
    return eso.setup_name(instrument, mode, int(binning) if is_binned_espresso else 1)


def _science_traces(header: Any, instrument: str) -> list[int]:
    if instrument.startswith("MAROON"):
        return _MAROON_X_TRACES
    labelled = [n for n in range(1, 10) if common.text(header, f"TRACE{n}").upper() == "SCI"]
    return labelled or _SCIENCE_TRACES.get(instrument, [1])


def _trace(hdus: Any, prefix: str, instrument: str) -> dict[str, Array]:
    def present(part: str) -> bool:
        return prefix + part in hdus and common.data_of(hdus[prefix + part]) is not None

    flux, wavelength = common.image(hdus, prefix + "FLUX"), common.image(hdus, prefix + "WAVE")
    noise = common.positive(common.image(hdus, prefix + "VAR"))
    sigma = np.sqrt(noise)
    if instrument.startswith(_EUROPEAN):
        sigma = common.likeliest_errors(flux, sigma, noise)
    for part in filter(present, ("QUALITY", "QUALDATA")):
        flux[common.image(hdus, prefix + part) != 0] = np.nan
    blaze = common.positive(common.image(hdus, prefix + "BLAZE")) if present("BLAZE") else 1.0
    # The correction is one value, one for each order, or one for each pixel.
    z = np.squeeze(common.image(hdus, "BARYCORR_Z"))
    z = np.broadcast_to(z.reshape(-1, 1), (len(flux), 1)) if z.shape in ((), (len(flux),)) else z
    if z.shape not in ((len(flux), 1), flux.shape, flux.shape[-1:]):
        raise InputError(f"BARYCORR_Z has the shape {z.shape}, which does not fit the flux's {flux.shape}.")
    trace = {"wavelength": common.positive(wavelength), "flux": flux / blaze, "sigma": sigma / blaze, "z": z}
    if present("TELLURIC"):
        trace["telluric"] = common.image(hdus, prefix + "TELLURIC")
    return trace


def _refuse_wrong_sign(hdus: Any) -> None:
    """The faulty translator shows itself by a BJD_TDB that is only the exposure's midpoint in UTC."""
    header = hdus[0].header
    start, exposure = common.optional(header, "JD_UTC"), common.optional(header, "EXPTIME")
    in_utc = False
    if start is not None and exposure is not None:
        midpoint = DAY * (float(np.nanmedian(common.image(hdus, "BJD_TDB"))) - start)
        in_utc = abs(midpoint - exposure / 2) < 0.1 * exposure + 1
    versions = {common.text(header, key).lstrip("v") for key in ("EPRVTAG", "DRPTAG")}
    if "1.0.0" in versions or (in_utc and "TRACE1_QUALITY" not in hdus):
        raise InputError(
            "Version 1.0.0 of the EPRV translator reverses the barycentric correction of EXPRES and "
            "writes UTC as BJD. Give the native EXPRES file."
        )
