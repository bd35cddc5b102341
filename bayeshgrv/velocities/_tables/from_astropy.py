"""From an astropy table to named columns of text."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import note, warning
from bayeshgrv._core.text.lazy_rows import LazyRows
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.text.times import FULL_DATES
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._tables.table import VelocityTable

_STAR_KEYWORDS = ("star_id", "object", "target", "star")
_INSTRUMENT_KEYWORDS = ("instrument", "instrume")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into one error, and drop its remarks on standards."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{path}: this {kind} cannot be read ({cause}). Fetch it again, or save it as CSV."
        ) from None


def with_unit(name: str, unit: object) -> str:
    """Put a column's unit in its name, unless the name has it already."""
    text = "" if unit is None else str(unit).strip()
    speeds = parsing.speed_units(f"[{text}]")
    is_in_name = bool(speeds) and speeds == parsing.speed_units(name)
    return name if is_in_name or not text.strip("-") else f"{name} [{text}]"


def from_astropy(table: Any, path: Path, title: str = "") -> VelocityTable:
    """Take every column with one value a row, with its unit and description, and the table's keywords."""
    if not len(table):
        raise InputError(
            f"{path}: the table has no rows of data. Check that it is the right file, and was saved whole."
        )
    names, descriptions, columns, arrays, messages = [], [], [], [], []
    for name in table.colnames:
        column = table[name]
        values = _values(column)
        if values.ndim != 1:
            arrays.append(name)
            continue
        if values.dtype.str.endswith("f4") and FULL_DATES[0] < np.ma.median(values) < FULL_DATES[1]:
            text = (
                f"{path.name}: '{name}' is in single precision, which rounds dates to 6 hours. Fetch the "
                "table in another format."
            )
            messages.append(warning("time-single-precision", text))
        names.append(with_unit(name, getattr(column, "unit", None)))
        descriptions.append(str(column.info.description or ""))
        columns.append(values)
    if not columns:
        raise InputError(
            f"{path}: each row of this table holds arrays, as a spectrum's does. For spectra use run or "
            "measure."
        )

    rows = LazyRows(
        len(table),
        row_at=lambda row: [_text(values[row]) for values in columns],
        column_at=lambda column: _texts(columns[column]),
    )
    keywords = _keywords(table.meta)
    comments = table.meta.get("comments") or []
    entries = TextTable(
        path=path,
        names=names,
        rows=rows,
        line_numbers=range(1, len(table) + 1),
        comments=[str(line) for line in (comments if isinstance(comments, list) else [comments])],
        descriptions=descriptions,
        place="row",
    )
    if arrays:
        messages.append(
            note("columns-unused", f"{path.name}: passed over columns of arrays: {', '.join(arrays)}.")
        )
    return VelocityTable(
        entries,
        title=title,
        star=next((keywords[key] for key in _STAR_KEYWORDS if key in keywords), ""),
        spectrograph=next((keywords[key] for key in _INSTRUMENT_KEYWORDS if key in keywords), ""),
        marks_missing=True,
        messages=tuple(messages),
    )


def _values(column: Any) -> Array:
    """Return a column's plain values. A `Time` gives its Julian dates in its own scale, as text would."""
    values = column.jd if hasattr(column, "jd1") else getattr(column, "value", column)
    return np.ma.masked_array(getattr(values, "unmasked", values), mask=getattr(values, "mask", False))


def _text(value: Any) -> str:
    if value is np.ma.masked or value is None:
        return ""
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def _texts(values: Any) -> list[str]:
    is_masked = np.ma.getmaskarray(values)
    return ["" if masked else _text(value) for value, masked in zip(values.data, is_masked, strict=True)]


def _keywords(meta: Mapping[str, Any]) -> dict[str, str]:
    """Return the keywords that hold text. astropy keeps IPAC's one level further down."""
    nested = meta.get("keywords")
    cards = {**meta, **nested} if isinstance(nested, Mapping) else meta
    values = {key: card.get("value") if isinstance(card, Mapping) else card for key, card in cards.items()}
    return {str(key).lower(): value.strip() for key, value in values.items() if isinstance(value, str)}
