"""What the readers share: header cards, arrays and eras."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PIXELS, require_at_most
from bayeshgrv._core.units import FOURTH_DIFFERENCE, Array
from bayeshgrv.spectra._headers.facts import Clock, Fact, Moment

# A file may hold so many values for each pixel, as IRAF's bands of flux, raw flux, sky and error.
_MOST_LAYERS = 8


class NotASpectrumError(InputError):
    """A sound file that holds something else, such as a CCF or a calibration."""


def text(header: Any, *keys: str) -> str:
    """Return the first of `keys` that has a readable value, or an empty string."""
    for key in keys:
        if key not in header:  # Which is several times quicker than failing to get it.
            continue
        from astropy.io.fits import VerifyError

        try:
            value = header[key]
        except VerifyError:
            continue
        if value is not None and str(value).strip():
            return str(value).strip()
    return ""


def numeric_fact(header: Any, *keys: str, times: float = 1.0) -> Fact[float] | None:
    """Return the first of `keys` that holds a finite number, which some pipelines write as a string."""
    for key in keys:
        try:
            value = float(text(header, key))
        except ValueError:
            continue
        if np.isfinite(value):
            return Fact(value * times, key)
    return None


def required_fact(header: Any, *keys: str, times: float = 1.0) -> Fact[float]:
    """Return a number without which the file cannot be used, with the key that it stands under."""
    fact = numeric_fact(header, *keys, times=times)
    if fact is None:
        raise InputError(f"The header has no number under {' or '.join(keys)}.")
    return fact


def optional(header: Any, *keys: str) -> float | None:
    """Return the first finite number under `keys`."""
    fact = numeric_fact(header, *keys)
    return None if fact is None else fact.value


def number(header: Any, *keys: str) -> float:
    """Return a number without which the file cannot be used."""
    return required_fact(header, *keys).value


def bit_field(header: Any, key: str) -> int:
    """Return a whole number of up to 64 bits, which a float would round; 0 if there is none."""
    written = text(header, key)
    return int(written) if re.fullmatch(r"[+-]?\d+", written) else int(optional(header, key) or 0)


def quality_warning(key: str) -> str:
    """Word the remark on files that their pipeline warns of."""
    return (
        f"The pipeline gives some files a quality warning ({key}), but does not reject them; they are kept."
    )


def dated(jd: Fact[float], clock: Clock, zero: float = 0.0) -> Fact[Moment]:
    """Return a header's Julian date, less `zero`, as a time."""
    return Fact(Moment(zero + jd.value, clock), jd.source)


def data_of(hdu: Any) -> Any:
    """Return an HDU's data, unless its header shows more pixels than a spectrum may have."""
    require_few_pixels([hdu])
    return hdu.data


def require_few_pixels(hdus: Sequence[Any]) -> None:
    """Judge by the headers of HDUs that are to be read, since as float64 the data may not fit in memory."""
    sizes = [sorted(_axes(hdu), reverse=True) for hdu in hdus]
    most_pixels = max((math.prod(axes[:2]) for axes in sizes), default=0)
    values = sum(map(math.prod, sizes))
    require_at_most(values if values > _MOST_LAYERS * MAX_PIXELS else most_pixels, MAX_PIXELS, "pixels")


def _axes(hdu: Any) -> tuple[int, ...]:
    """Return an image's shape, or a table's rows and the most values in one cell."""
    if hdu.is_image:
        return shape(hdu)
    # The format of a binary table's column starts with its number of values.
    formats = (str(value) for value in hdu.header["TFORM*"].values())
    counts = [int(match[1]) for form in formats if (match := re.match(r"\s*(\d+)[BIJKED]", form))]
    return hdu.header.get("NAXIS2", 0), max(counts, default=1)


def image(hdus: Any, name: str | int) -> Array:
    """Return an extension's data as float64."""
    if (isinstance(name, str) and name not in hdus) or data_of(hdus[name]) is None:
        raise InputError(f"The extension {name} is missing or empty.")
    return np.array(hdus[name].data, dtype=np.float64)


def shape(hdu: Any) -> tuple[int, ...]:
    """Return an image's shape without reading it; a table's is empty."""
    return tuple(hdu.shape) if hdu.is_image else ()


def columns(hdu: Any) -> set[str]:
    """Return the lower-case column names of a table extension; an image has none."""
    return {name.lower() for name in hdu.columns.names} if hasattr(hdu, "columns") else set()


def positive(values: Array) -> Array:
    """Replace what is not above zero by NaN, which masks the pixel."""
    return np.where(values > 0, values, np.nan)


def errors_if_any(sigma: Array | None) -> Array | None:
    """Return None for errors that a pipeline has filled with zeros or NaN."""
    return None if sigma is None or not (sigma > 0).any() else positive(sigma)


def likeliest_errors(flux: Array, *guesses: Array) -> Array:
    """Return the guess at the (orders, pixels) errors that is nearest to the pixels' own scatter."""
    scatter = np.abs(np.diff(flux, n=4)) / FOURTH_DIFFERENCE

    def misfit(guess: Array) -> float:
        ratios = scatter / guess[:, 2:-2]
        ratios = ratios[ratios > 0]
        return abs(np.log(np.median(ratios))) if ratios.size else np.inf

    return min(guesses, key=misfit)


def padded(orders: Sequence[Array]) -> Array:
    """Return orders of any lengths as (orders, pixels), with NaN after their ends."""
    if not orders:
        raise InputError("No pixel belongs to an order.")
    longest = max(map(len, orders))
    require_at_most(len(orders) * longest, MAX_PIXELS, "pixels")
    rows = np.full((len(orders), longest), np.nan)
    for row, order in zip(rows, orders, strict=True):
        row[: len(order)] = order
    return rows


def linear_wavelengths(header: Any, size: int) -> Array:
    """Return the axis that CRVAL1, CRPIX1 and CDELT1 describe."""
    first = optional(header, "CRPIX1")
    pixels = np.arange(size) + 1 - (1.0 if first is None else first)
    return number(header, "CRVAL1") + number(header, "CDELT1", "CD1_1") * pixels
