"""Files that no reader takes: those seen through iodine, calibrations, and layouts that are not known."""

import re
from itertools import groupby
from typing import Any

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.usual_cards import target_name

# The keywords by which instruments tell of their iodine cell, and their values when it is in the beam.
_IN_THE_BEAM = re.compile(r"^(in|true|t|yes|used|on|1)$|iodine|absorption-cell", re.IGNORECASE)
_CELL_KEYS = (
    *("IODCELL", "IODIN", "IODINE", "IODPOS", "ICELNAM", "I2STAGE"),
    *("ESO DPR TECH", "ESO PRO TECH", "TNG DPR TECH"),
)
_UVES_CELL = "ESO INS OPTI1 NAME"
_CALIBRATION = re.compile(r"(master.?)?(flat|bias|dark|zero|comp|arc|thar|lamp|cal)", re.IGNORECASE)


class UnknownLayoutError(InputError):
    """A sound FITS file that no reader recognises. If it has a `target`, it may well be a spectrum."""

    def __init__(self, message: str, target: str = "") -> None:
        super().__init__(message)
        self.target = target


def refuse_iodine(header: Any) -> None:
    """Raise for a spectrum that was taken through an iodine cell."""
    is_uves = common.text(header, "INSTRUME").upper() == "UVES"
    for key in (*_CELL_KEYS, _UVES_CELL) if is_uves else _CELL_KEYS:
        value = common.text(header, key)
        if _IN_THE_BEAM.search(value) and not re.match("no|out", value, re.IGNORECASE):
            raise InputError(
                f"Taken through an iodine cell ({key} = {value}), whose lines do not move with the star. "
                "Such spectra need a forward model, which this method is not."
            )


def refuse_calibration(header: Any) -> None:
    """Raise for what its header calls a flat, a lamp or the like."""
    kinds = (common.text(header, key) for key in ("IMAGETYP", "OBSTYPE", "ESO DPR CATG"))
    if any(map(_CALIBRATION.match, kinds)):
        raise common.NotASpectrumError("a calibration")


def unknown_layout(hdus: Any) -> UnknownLayoutError:
    """Build the error that says what a file holds, and how to have it read."""
    header = hdus[0].header
    maker = common.text(header, "INSTRUME", "TELESCOP")
    runs = [(content, len(list(same))) for content, same in groupby(map(_content, hdus))]
    found = listing((content if count == 1 else f"{content} ({count} times)" for content, count in runs), 6)
    return UnknownLayoutError(
        f"A FITS file{f' from {maker}' if maker else ''} in an unknown layout. Its HDUs hold: {found}. "
        "Save the spectrum as text, or register a reader for it with bayeshgrv.spectra.register_reader "
        "(see 'Adding an instrument' in docs/architecture.md).",
        target=target_name(header) or common.text(header, "RA"),
    )


def _content(hdu: Any) -> str:
    if hasattr(hdu, "columns"):
        return f"a table [{listing(hdu.columns.names, 3)}]"
    shape = common.shape(hdu)
    return f"a {' x '.join(map(str, shape))} image" if shape else "no data"
