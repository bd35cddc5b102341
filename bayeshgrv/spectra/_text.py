"""Spectra as text: columns of wavelength, flux and, optionally, uncertainty, order and telluric model."""

import re
from pathlib import Path

import numpy as np

from bayeshgrv._core.decoding import read_text
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.tables import TextTable, parse_table
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, Array
from bayeshgrv.spectra._readers._common import NotASpectrumError
from bayeshgrv.spectra._spectrum import Spectrum, air_to_vacuum

_WAVELENGTH = re.compile(r"(bary_|vac_|air_)?(wave\w*|lam(bda)?(_\w+)?|wl|wvl?|w|λ)")
_FLUX = re.compile(r"(norm\w*_)?(flux|spectrum|intensity|counts|f)(_norm\w*)?")
_ERROR = re.compile(r"(flux_?)?(unc\w*|err\w*|sig(ma)?|std|noise)(_flux)?|[ed]_?flux|e")
_TIME = re.compile(r"\b(b?mjd|b?jd)(?:_tdb)?\s*[=:]\s*(\d+\.?\d*)", re.IGNORECASE)
# So many lines hold the header and show the layout; the rest are read the quick way if they are tidy.
_HEAD = 200
_MIN_PIXELS = 30


def read_text_spectrum(path: Path) -> Spectrum:
    """Read vacuum barycentric Ångström, unless the column's name says `air` or `nm`."""
    lines = read_text(path).split("\n")
    table = parse_table(lines[:_HEAD], path)
    roles = _roles(table)
    columns = _plain_columns(lines, table, roles)
    if columns is None:
        whole = parse_table(lines, path)
        columns = {role: whole.numbers(column) for role, column in roles.items()}
    if len(columns["flux"]) < _MIN_PIXELS:
        raise InputError(f"{path}: {len(columns['flux'])} rows are too few for a spectrum.")
    try:
        name = table.names[roles["wavelength"]] if table.names else ""
        columns["wavelength"] = _angstroms(columns["wavelength"], name.lower())
        rows = _by_order(columns)
        return Spectrum(
            rows["wavelength"],
            rows["flux"],
            rows.get("uncertainty"),
            telluric=rows.get("telluric"),
            time=_time(table),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _roles(table: TextTable) -> dict[str, int]:
    """Return the column of each quantity: by its name, or in a bare file of two or three by its place."""
    patterns = {"wavelength": _WAVELENGTH, "flux": _FLUX, "uncertainty": _ERROR, "order": re.compile("order")}
    patterns["telluric"] = re.compile("tellurics?")
    roles = {}
    for role, pattern in patterns.items():
        matches = [index for index, key in enumerate(table.keys) if pattern.fullmatch(key)]
        if matches:
            roles[role] = matches[0]
    if {"wavelength", "flux"} <= set(roles):
        return roles
    header_is_a_comment = not table.names or any(table.names[0] in text for text in table.comments)
    if header_is_a_comment and table.width in (2, 3):
        return dict(zip(patterns, range(table.width), strict=False))
    raise NotASpectrumError("a table without wavelength and flux columns")


def _plain_columns(lines: list[str], table: TextTable, roles: dict[str, int]) -> dict[str, Array] | None:
    """Read a tidy file at C speed; None sends it to the tolerant parser."""
    body = lines[table.line_numbers[0] - 1 :]
    try:
        values = np.loadtxt(body, delimiter="," if "," in body[0] else None, ndmin=2)
    except ValueError:
        return None
    return {role: values[:, i] for role, i in roles.items()} if values.shape[1] == table.width else None


def _angstroms(wavelength: Array, name: str) -> Array:
    words = re.findall(r"[a-zµμ]+", name)
    factor = 1.0
    if "nm" in words:
        factor = 10.0
    elif {"um", "µm", "μm", "micron", "microns"} & set(words):
        factor = 1e4
    if not np.isfinite(wavelength).any() or not 900 < factor * np.nanmedian(wavelength) < 60_000:
        raise InputError(
            "The wavelengths are not Ångström. Name the unit in the header, as in 'wavelength_nm'."
        )
    return air_to_vacuum(factor * wavelength) if "air" in words else factor * wavelength


def _by_order(columns: dict[str, Array]) -> dict[str, Array]:
    """Lay the rows out as (orders, pixels), sorted by wavelength and without exact copies."""
    order = columns.pop("order", np.zeros(len(columns["flux"])))
    values = np.column_stack(list(columns.values()))
    pieces = []
    for label in np.unique(order[np.isfinite(order)]):
        piece = values[(order == label) & np.isfinite(values[:, 0])]
        steps = np.diff(piece[:, 0])
        # A few steps back are overlapping orders; many are a reversed or shuffled file, which sorting mends.
        if 0 < np.count_nonzero(steps < 0) < 0.05 * len(steps):
            raise InputError("The wavelengths step back, as where orders overlap. Add an 'order' column.")
        piece = piece[np.argsort(piece[:, 0], kind="stable")]
        pieces.append(piece[np.r_[True, np.any(piece[1:] != piece[:-1], axis=1)]])
    padded = np.full((len(columns), len(pieces), max(map(len, pieces))), np.nan)
    for index, piece in enumerate(pieces):
        padded[:, index, : len(piece)] = piece.T
    return dict(zip(columns, padded, strict=True))


def _time(table: TextTable) -> float:
    match = _TIME.search("\n".join(table.comments))
    if not match:
        return float("nan")
    value = float(match[2])
    return value if value > RJD_ZERO else value + (MJD_ZERO if "m" in match[1].lower() else RJD_ZERO)
