"""Which rows of a table share an instrument, and which share an offset."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._labels import filled_down
from bayeshgrv.velocities._tables.names import PLAIN_INSTRUMENTS
from bayeshgrv.velocities._tables.table import VelocityTable

_GROUP_COLUMNS = ("group", "era", "rvepoch", "epoch")
# A column called "epoch" may only number the rows. It names offsets if its values have this many rows each.
_ROWS_PER_ERA = 3


def names_from_files(paths: list[Path]) -> list[str]:
    """Name each file's instrument by the file's stem, or by its whole path if stems repeat."""
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    return stems if len(set(stems)) == len(set(paths)) else [str(path) for path in paths]


def read_instruments(
    table: VelocityTable, column: int | None, usable: Array, file_label: str, messages: Messages
) -> Array:
    """Return each row's instrument: from a column, from the layout, or else the file's own label."""
    entries = table.entries
    if column is not None:
        labels, source = filled_down(entries.text(column)), entries.label(column)
    elif table.instruments:
        labels, source = table.instruments, f"the layout of {table.layout}"
    else:
        return np.full(usable.size, file_label, dtype=object)
    instrument = np.array(labels, dtype=object)
    blank_rows = np.flatnonzero((instrument == "") & usable)
    if column is not None and blank_rows.size:
        raise entries.fault(blank_rows[0], column, "names no instrument, as the other rows do")
    # Each file counts its instruments from 0 or 1, so the same number in another file is another instrument.
    is_plain = column is not None and table.keys[column] in PLAIN_INSTRUMENTS
    numbers = {label: parsing.whole_number(label) for label in set(labels)}
    if not is_plain and None not in numbers.values():
        instrument = np.array([f"{file_label} {numbers[label]}" for label in labels], dtype=object)
    messages.note(
        "instruments-found",
        f"{table.name}: instruments from {source}: {listing(dict.fromkeys(instrument), 12)}.",
    )
    return instrument


def find_group_column(entries: TextTable, taken: set[int | None]) -> int | None:
    """Return the column that names the offsets, if there is one."""
    column = entries.find(_GROUP_COLUMNS)
    if column is None or column in taken:
        return None
    only_counts = _ROWS_PER_ERA * len(set(entries.text(column))) > len(entries.rows)
    return None if entries.keys[column] == "epoch" and only_counts else column


def groups_from_column(entries: TextTable, column: int, instrument: Array, messages: Messages) -> Array:
    """Name each row's offset by a column, with its instrument where the label alone is not enough."""
    labels, key = np.array(entries.text(column), dtype=object), entries.keys[column]
    messages.note(
        "offsets-found", f"{entries.path.name}: one offset for each value of {entries.label(column)}."
    )
    instruments_share_a_label = len(set(zip(labels, instrument, strict=True))) > len(set(labels))
    labels_suffice = key == "group" and not instruments_share_a_label
    group = labels if labels_suffice else instrument + f" {key} " + labels
    return np.where(labels == "", instrument, group)


def warn_of_spellings(instrument: Array, messages: Messages) -> None:
    """Names that differ only in case, accents, spaces or hyphens are likely one instrument."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(instrument):
        letters = unicodedata.normalize("NFKD", name).casefold()
        plain = re.sub(r"[\s_\u0300-\u036f]|-(?!\d)|\.$", "", letters)
        spellings.setdefault(plain, []).append(f"'{name}'")
    for names in spellings.values():
        if len(names) > 1:
            messages.warn(
                "instruments-alike",
                f"The instruments {listing(names)} differ only in case or punctuation, but each gets its own "
                "offset and jitter. If they are one, spell them alike.",
            )
