"""What the readers share: header access, eras and frames."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.parsing import date_to_jd
from bayeshgrv._core.units import Array, C

# In m/s. A stabilised spectrograph drifts by a few, and the Earth moves at 30 km/s.
_MAX_DRIFT, _MAX_BERV = 1000.0, 40_000.0


class NotASpectrumError(InputError):
    """A sound file that holds something else, such as a CCF or a calibration."""


def text(header: Any, *keys: str) -> str:
    """Return the first of `keys` that has a readable value, or an empty string."""
    from astropy.io.fits import VerifyError

    for key in keys:
        try:
            value = header.get(key)
        except VerifyError:
            continue
        if value is not None and str(value).strip():
            return str(value).strip()
    return ""


def optional(header: Any, *keys: str) -> float | None:
    """Return the first of `keys` that holds a finite number, which some pipelines write as a string."""
    for key in keys:
        try:
            value = float(text(header, key))
        except ValueError:
            continue
        if np.isfinite(value):
            return value
    return None


def number(header: Any, *keys: str) -> float:
    """Return a number without which the file cannot be used."""
    value = optional(header, *keys)
    if value is None:
        raise InputError(f"The header has no number under {' or '.join(keys)}.")
    return value


def image(hdus: Any, name: str | int) -> Array:
    """Return an extension's data as float64."""
    if (isinstance(name, str) and name not in hdus) or hdus[name].data is None:
        raise InputError(f"The extension {name} is missing or empty.")
    return np.array(hdus[name].data, dtype=np.float64)


def columns(hdu: Any) -> set[str]:
    """Return the lower-case column names of a table extension; an image has none."""
    return {name.lower() for name in hdu.columns.names} if hasattr(hdu, "columns") else set()


def positive(values: Array) -> Array:
    """Replace what is not above zero by NaN, which masks the pixel."""
    return np.where(values > 0, values, np.nan)


def era(time: float, changes: Sequence[str]) -> str:
    """Name the stretch between an instrument's changes in which `time` falls."""
    passed = [change for change in changes if time >= date_to_jd(change)]
    return f"from {passed[-1]}" if passed else f"before {changes[0]}"


def barycentric_factor(berv: float, drift: float | None) -> float:
    """Return the factor from observed to barycentric, drift-free wavelengths; both inputs are in m/s."""
    if abs(berv) > _MAX_BERV:
        raise InputError(f"The barycentric correction, {berv / 1000:g} km/s, is not possible on Earth.")
    if drift is not None and abs(drift) > _MAX_DRIFT:
        raise InputError(f"The instrumental drift, {drift:g} m/s, shows that its calibration failed.")
    return (1 + berv / C) / (1 + (drift or 0.0) / C)


def target(header: Any) -> dict[str, Any]:
    """Return the star's name and position as arguments of `Spectrum`."""
    name = text(header, "OBJECT", "ESO OBS TARG NAME", "TNG OBS TARG NAME")
    # HARPS-N writes both RA and DEC in hours, and the degrees beside them.
    ra, dec = _angle(text(header, "RA-DEG", "RA"), 15.0), _angle(text(header, "DEC-DEG", "DEC"), 1.0)
    return {"star": name, "position": None if ra is None or dec is None or ra == dec == 0 else (ra, dec)}


def _angle(value: str, degrees_per_unit: float) -> float | None:
    """Return degrees: a single number as it is, and a sexagesimal one in hours or degrees."""
    try:
        parts = [float(part) for part in re.split(r"[: ]+", value)]
    except ValueError:
        return None
    if len(parts) == 1:
        return parts[0]
    size = sum(abs(part) / 60**index for index, part in enumerate(parts)) * degrees_per_unit
    return -size if value.startswith("-") else size


def linear_wavelengths(header: Any, size: int) -> Array:
    """Return the axis that CRVAL1, CRPIX1 and CDELT1 describe."""
    first = optional(header, "CRPIX1")
    pixels = np.arange(size) + 1 - (1.0 if first is None else first)
    return number(header, "CRVAL1") + number(header, "CDELT1", "CD1_1") * pixels
