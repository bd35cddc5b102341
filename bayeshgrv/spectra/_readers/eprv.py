"""Level 2 of the EPRV data standard, allowing for the known departures of its 1.0.0 translators."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, C
from bayeshgrv.spectra._readers import _common as common
from bayeshgrv.spectra._spectrum import Spectrum

_SCIENCE_TRACES = {"KPF": [2, 3, 4], "ESPRESSO": [1, 2]}
# Instruments whose translators may write errors into the variance extension.
_UNSQUARED = ("ESPRESSO", "HARP", "CARM")


def recognises(hdus: Any) -> bool:
    """Match the standard, and not the native formats that are also called Level 2."""
    return common.text(hdus[0].header, "DATALVL").upper() == "L2" and "TRACE1_FLUX" in hdus


def read(hdus: Any, path: Path) -> Spectrum:
    """Read every science trace, each as further orders."""
    header = hdus[0].header
    instrument = common.text(header, "INSTRUME") or "spectrograph"
    name = instrument.upper()
    if name == "EXPRES":
        _refuse_wrong_sign(hdus)
    stated = [n for n in range(1, 10) if common.text(header, f"TRACE{n}").upper() == "SCI"]
    numbers = [n for n in stated or _SCIENCE_TRACES.get(name, [1]) if f"TRACE{n}_FLUX" in hdus]
    if not numbers:
        raise common.NotASpectrumError("a file without a science trace")
    traces = [_trace(hdus, f"TRACE{n}_", name) for n in numbers]
    parts = {key: np.vstack([trace[key] for trace in traces]) for key in traces[0] if key in traces[-1]}
    times = common.image(hdus, "BJD_TDB")
    return Spectrum(
        parts["wavelength"],
        parts["flux"],
        parts["sigma"],
        time=float(np.median(times[times > 0])),
        telluric=parts.get("telluric"),
        berv=C * float(np.nanmedian(common.image(hdus, "BARYCORR_Z"))),
        instrument=instrument,
        era=common.text(header, "INSTERA"),
        **common.target(header),
    )


def _trace(hdus: Any, prefix: str, instrument: str) -> dict[str, Array]:
    def present(part: str) -> bool:
        return prefix + part in hdus and hdus[prefix + part].data is not None

    flux, wavelength = common.image(hdus, prefix + "FLUX"), common.image(hdus, prefix + "WAVE")
    wavelength = common.positive(wavelength)
    if np.isfinite(wavelength).any() and np.nanmax(wavelength) < 100:
        wavelength *= 1e4  # From microns.
    noise = common.positive(common.image(hdus, prefix + "VAR"))
    sigma = noise if instrument.startswith(_UNSQUARED) and _holds_sigma(flux, noise) else np.sqrt(noise)
    for part in filter(present, ("QUALITY", "QUALDATA")):
        flux[common.image(hdus, prefix + part) != 0] = np.nan
    blaze = common.positive(common.image(hdus, prefix + "BLAZE")) if present("BLAZE") else 1.0
    shift = np.squeeze(common.image(hdus, "BARYCORR_Z"))
    factor = 1 + (shift[:, None] if shift.shape == (len(flux),) else shift)
    trace = {"wavelength": wavelength * factor, "flux": flux / blaze, "sigma": sigma / blaze}
    if present("TELLURIC"):
        trace["telluric"] = common.image(hdus, prefix + "TELLURIC")
    return trace


def _holds_sigma(flux: Array, noise: Array) -> bool:
    """Tell from the scatter of neighbouring pixels whether the variance extension holds unsquared errors."""
    # The median of |fourth difference| is 0.6745 sqrt(70) sigma for white noise.
    scatter = np.abs(np.diff(flux, n=4)) / (0.6745 * np.sqrt(70))
    as_sigma, as_variance = (np.nanmedian(scatter / guess[:, 2:-2]) for guess in (noise, np.sqrt(noise)))
    return bool(as_sigma > 0 and abs(np.log(as_sigma)) < abs(np.log(as_variance)))


def _refuse_wrong_sign(hdus: Any) -> None:
    """The faulty translator shows itself by a BJD_TDB that is only the exposure's midpoint in UTC."""
    header = hdus[0].header
    start, exposure = common.optional(header, "JD_UTC"), common.optional(header, "EXPTIME")
    in_utc = False
    if start is not None and exposure is not None:
        midpoint = 86400 * (float(np.nanmedian(common.image(hdus, "BJD_TDB"))) - start)
        in_utc = abs(midpoint - exposure / 2) < 0.1 * exposure + 1
    versions = {common.text(header, key).lstrip("v") for key in ("EPRVTAG", "DRPTAG")}
    if "1.0.0" in versions or (in_utc and "TRACE1_QUALITY" not in hdus):
        raise InputError(
            "Version 1.0.0 of the EPRV translator reverses the barycentric correction of EXPRES and "
            "writes UTC as BJD. Give the native EXPRES file."
        )
