"""Which rows of a table share an instrument, and which share an offset."""

from pathlib import Path

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import Notes, listing
from bayeshgrv._core.files import digest, file_digest, read_arrays
from bayeshgrv._core.tables import TextTable
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import TEMPLATE_FILE
from bayeshgrv.velocities._table import VelocityTable

_GROUP_COLUMNS = ("group", "era", "rvepoch", "epoch")
# A column called "epoch" may only number the rows. It names offsets if its values have this many rows each.
_ROWS_PER_ERA = 3


def names_from_files(paths: list[Path]) -> list[str]:
    """Name each file's instrument by the file's stem, or by its whole path if stems repeat."""
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    return stems if len(set(stems)) == len(set(paths)) else [str(path) for path in paths]


def read_instruments(table: TextTable, column: int, usable: Array, notes: Notes) -> Array:
    """Return each row's instrument from a column, which must name one in every `usable` row."""
    instrument = np.array(table.text(column), dtype=object)
    blank_rows = np.flatnonzero((instrument == "") & usable)
    if blank_rows.size:
        raise table.fault(blank_rows[0], column, "names no instrument, as the other rows do")
    names = listing(dict.fromkeys(instrument), 12)
    notes.info(f"{table.path.name}: instruments from {table.label(column)}: {names}.")
    return instrument


def find_groups(table: VelocityTable, time: Array, instrument: Array, notes: Notes) -> Array:
    """Name each row's offset: by a change that the format knows, by a column, or else by its instrument."""
    entries, change = table.entries, table.change
    if change is not None:
        notes.info(
            f"{entries.path.name}: read as {change.instrument}, "
            f"with a new offset from its upgrade on {change.date}."
        )
        after = time >= parsing.date_to_jd(change.date)
        return instrument + np.where(after, f" from {change.date}", f" before {change.date}").astype(object)

    column = entries.find(_GROUP_COLUMNS)
    if column is None:
        return instrument
    labels, key = np.array(entries.text(column), dtype=object), entries.keys[column]
    if key == "epoch" and _ROWS_PER_ERA * len(set(labels)) > labels.size:
        return instrument
    notes.info(f"{entries.path.name}: one offset for each value of {entries.label(column)}.")
    instruments_share_a_label = len(set(zip(labels, instrument, strict=True))) > len(set(labels))
    labels_suffice = key == "group" and not instruments_share_a_label
    group = labels if labels_suffice else instrument + f" {key} " + labels
    return np.where(labels == "", instrument, group)


class ZeroPoints:
    """Keeps apart tables from `measure` whose groups have one name but different templates."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._template_of_group: dict[str, str] = {}

    def separated(self, path: Path, group: Array, usable: Array) -> Array:
        """Return a table's groups, with those renamed that an earlier table has under another template."""
        template = _template_identity(path)
        for name in dict.fromkeys(group[usable]):
            if self._template_of_group.setdefault(name, template) != template:
                group = np.where(group == name, f"{name} in {path}", group)
                self._notes.warn(f"{path} gets its own offset for {name}, as it has another template.")
        return group


def _template_identity(path: Path) -> str:
    """A template's grid is moved to its series' mean velocity, so the grid's origins tell templates apart."""
    template = path.with_name(TEMPLATE_FILE)
    if not template.is_file():
        return file_digest(path)
    return digest(*(array for name, array in read_arrays(template).items() if name.endswith("grid.origins")))
