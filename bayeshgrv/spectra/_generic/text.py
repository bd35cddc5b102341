"""Spectra as text: columns of wavelength, flux and, optionally, uncertainty, order and telluric model."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PIXELS
from bayeshgrv._core.text.decoding import read_text
from bayeshgrv._core.text.delimited import parse_table
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import MJD_ZERO, RJD_ZERO, Array, full_jd
from bayeshgrv.spectra._headers.common import NotASpectrumError, padded
from bayeshgrv.spectra._headers.facts import Basis, Clock, Fact, Facts, Frame, Medium, Moment, StoredSpectrum
from bayeshgrv.spectra._headers.user_facts import known_unit
from bayeshgrv.spectra._headers.usual_cards import usual_facts

_WAVELENGTH = re.compile(r"(bary_|topo_|vac_|air_)?(wave\w*|lam(bda)?(_\w+)?|wl|wvl?|w|λ)")
_FLUX = re.compile(r"(norm\w*_)?(flux|spectrum|intensity|counts|f)(_norm\w*)?")
_ERROR = re.compile(r"(flux_?)?(unc\w*|err\w*|sig(ma)?|std|noise)(_flux)?|[ed]_?flux|e")
_TIME = re.compile(r"\b(b?mjd|b?jd)(?:_tdb)?\s*[=:]\s*(\d+\.?\d*)", re.IGNORECASE)
_CARD = re.compile(r"^([\w-]+) *= *([^/\n]+)", re.MULTILINE)
_MEDIA = {"air": Medium.AIR, "vac": Medium.VACUUM, "vacuum": Medium.VACUUM}
_FRAMES = {
    **dict.fromkeys(("bary", "barycentric"), Frame.BARYCENTRIC),
    **dict.fromkeys(("topo", "topocentric"), Frame.OBSERVATORY),
}
# So many lines hold the header and show the layout; the rest are read the quick way if they are tidy.
_HEAD = 200
_MIN_PIXELS = 30


def read_text_spectrum(path: Path) -> StoredSpectrum:
    """Read the columns, and what their names and the comments state."""
    lines = _lines(path)
    table = parse_table(lines[:_HEAD], path)
    roles = _roles(table)
    columns = _plain_columns(lines, table, roles)
    if columns is None:
        whole = parse_table(lines, path)
        columns = {role: whole.numbers(column) for role, column in roles.items()}
    if len(columns["flux"]) < _MIN_PIXELS:
        raise InputError(f"{path}: {len(columns['flux'])} rows are too few for a spectrum.")
    rows = _by_order(columns)
    return StoredSpectrum(
        wavelength=rows["wavelength"],
        flux=rows["flux"],
        uncertainty=rows.get("uncertainty"),
        telluric=rows.get("telluric"),
        facts=_facts(table, roles["wavelength"]),
        barycentric_by_default=True,
    )


def _lines(path: Path) -> list[str]:
    """The rows are counted first, as too many would take gigabytes to hold apart."""
    text = read_text(path)
    rows = text.count("\n") - text.count("\n\n")
    if rows > MAX_PIXELS + _HEAD:
        raise InputError(f"{path}: {rows:,} rows are more than the limit of {MAX_PIXELS:,} pixels.")
    return text.split("\n")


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


def _facts(table: TextTable, wavelength_column: int) -> Facts:
    """The words in the column's name come first. Comments such as `SPECSYS = TOPOCENT` are read as cards."""
    name = table.names[wavelength_column] if table.names else ""
    words = re.findall(r"[^\W\d_]+", name.lower())

    def named(meaning: Callable[[str], Any]) -> Fact[Any] | None:
        value = next(filter(None, map(meaning, words)), None)
        return None if value is None else Fact(value, f"the column '{name}'", Basis.USER)

    cards = {
        key.upper(): value.strip(" '\",;\t\r") for key, value in _CARD.findall("\n".join(table.comments))
    }
    in_comments = usual_facts(cards)
    return replace(
        in_comments,
        unit=named(_unit) or in_comments.unit,
        medium=named(_MEDIA.get) or in_comments.medium,
        frame=named(_FRAMES.get) or in_comments.frame,
        time=_time(table) or in_comments.time,
    )


def _unit(word: str) -> float | None:
    """A lone m is likelier the end of 10^-10 m than the unit."""
    return None if word == "m" else known_unit(word)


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
    return {name: padded([piece[:, column] for piece in pieces]) for column, name in enumerate(columns)}


def _time(table: TextTable) -> Fact[Moment] | None:
    match = _TIME.search("\n".join(table.comments))
    if not match:
        return None
    name, value = match[1].upper(), float(match[2])
    jd = full_jd(value, MJD_ZERO if "M" in name else RJD_ZERO)
    return Fact(
        Moment(jd, Clock.BJD if name.startswith("B") else Clock.UNSAID), f"the comment {name}", Basis.USER
    )
