"""What the classic pipeline keeps in other files of the same exposure: the blaze, and an s1d's drift."""

import os
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import DAY, Array
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.facts import FAILED_DRIFT, Fact, FileWarning
from bayeshgrv.spectra._headers.fits_file import open_fits

# The name of a product of fibre A whose header has the drift, after its exposure's.
_HOLDS_DRIFT = re.compile(r"(.+)_(ccf|bis|e2ds)(_\w+)?_A\.fits(\.gz)?")
# What the second fibre sees, in DPR TYPE, when it measures no drift.
_NO_LAMP = ("SKY", "DARK")

_NOT_BESIDE = FileWarning(
    "drift-missing",
    "the instrument's drift was measured, but is missing",
    "A merged spectrum does not hold it: put each exposure's ccf file beside it, or use the e2ds.",
)
_NOT_IN_HEADER = FileWarning(
    "drift-missing", "the instrument's drift was measured, but is missing", "Their velocities may hold it."
)
_NOT_MEASURED = "No drift was measured, as the second fibre had no lamp."
_NOT_KNOWN = "The drift, if one was measured, is missing: neither the file nor a ccf file beside it has it."


class Drift(NamedTuple):
    """An exposure's drift in m/s, and what the user is told of it."""

    fact: Fact[float] | None = None
    remarks: tuple[str, ...] = ()
    warnings: tuple[FileWarning, ...] = ()


def drift_of(header: Any, prefix: str, path: Path, *, is_merged: bool) -> Drift:
    """Return the drift from the spectrum's own header or, for an s1d, from that of its CCF."""
    drift = _in_header(header, prefix, f"{prefix} DRS DRIFT RV USED")
    if drift is None and is_merged:
        drift = _beside(header, prefix, path)
    if drift is not None:
        return drift
    second_fibre = common.text(header, f"{prefix} DPR TYPE").upper().split(",")[1:2]
    if not second_fibre:
        return Drift(remarks=(_NOT_KNOWN,))
    if second_fibre[0].strip() in _NO_LAMP:
        return Drift(remarks=(_NOT_MEASURED,))
    return Drift(Fact(np.nan, "missing"), warnings=(_NOT_BESIDE if is_merged else _NOT_IN_HEADER,))


def _in_header(header: Any, prefix: str, source: str) -> Drift | None:
    """The pipeline writes a drift of zero if it had no reference lamp, and also if the measurement failed."""
    drift = common.optional(header, f"{prefix} DRS DRIFT RV USED", f"{prefix} DRS DRIFT RV")
    quality = common.text(header, f"{prefix} DRS DRIFT QC").upper()
    if quality == "FAILED":
        return Drift(Fact(np.nan, source), warnings=(FAILED_DRIFT,))
    if quality == "NONE" and not drift:
        return Drift(remarks=(_NOT_MEASURED,))
    return None if drift is None else Drift(Fact(drift, source))


def _beside(header: Any, prefix: str, path: Path) -> Drift | None:
    """An archive's file has a name of its own, but its header tells that of its exposure."""
    names = (path.name, common.text(header, "ORIGFILE"), common.text(header, "PROV1"))
    exposures = [re.split(r"_s1d|_DRS|\.fits", name)[0] for name in names if name]
    exposures.append(f"{common.text(header, 'INSTRUME')}.{common.text(header, 'DATE-OBS')}")
    products = _products(path.parent, path.parent.stat().st_mtime_ns)
    bjd = common.optional(header, f"{prefix} DRS BJD")
    for name in (name for exposure in exposures for name in products.get(_without_marks(exposure), ())):
        try:
            with open_fits(path.parent / name) as hdus:
                its_bjd = common.optional(hdus[0].header, f"{prefix} DRS BJD")
                drift = _in_header(hdus[0].header, prefix, "the ccf file beside it")
        except (InputError, OSError):
            continue
        if drift is not None and (bjd is None or its_bjd is None or abs(its_bjd - bjd) * DAY < 1):
            return drift
    return None


@lru_cache(maxsize=8)
def _products(folder: Path, modified: int) -> dict[str, list[str]]:
    """Return a folder's files that hold a drift, by exposure. It is listed again once it is `modified`."""
    by_exposure = defaultdict(list)
    for name in sorted(os.listdir(folder)):
        if match := _HOLDS_DRIFT.fullmatch(name):
            by_exposure[_without_marks(match[1])].append(name)
    return dict(by_exposure)


def _without_marks(name: str) -> str:
    """Programs that save a file turn the colons of its time into dashes or underscores."""
    return re.sub("[-:_]", "", name)


def blaze_beside(path: Path, name: str, shape: tuple[int, ...]) -> Array | None:
    """Return the blaze from beside the spectrum. The continuum fit does without one that cannot be read."""
    stem = Path(name).name
    for spelling in (stem, stem.replace(":", "_"), stem.replace(":", "-")) if name else ():
        for candidate in (path.parent / spelling, path.parent / f"{spelling}.gz"):
            if candidate.is_file():
                try:
                    with open_fits(candidate) as hdus:
                        blaze = common.image(hdus, 0)
                except InputError:
                    continue
                if blaze.shape == shape:
                    return common.positive(blaze)
    return None
