"""What a table format is given, and what it hands back."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bayeshgrv._core.delimited import read_table
from bayeshgrv._core.tables import TextTable


@dataclass(frozen=True)
class TableFile:
    """A file whose format is not yet known."""

    path: Path

    @cached_property
    def as_text(self) -> TextTable:
        """The file as delimited text. It is parsed once, however many formats look at it."""
        return read_table(self.path)


@dataclass(frozen=True)
class InstrumentChange:
    """An upgrade that moved an instrument's zero point, on an ISO date."""

    instrument: str
    date: str


@dataclass(frozen=True)
class VelocityTable:
    """A table's entries, with what its format knows beyond them.

    Attributes:
        entries: The columns as they are written. A unit goes in its column's name, as in `RV [km/s]`.
        column_names: What to call each column of a format that has no header.
        change: A change of the instrument, from which a new offset starts.
        flags: For each row the reason to leave it out, or an empty text.
        relative_to_template: Whether the velocities count from a template of ours, saved beside them.
        warnings: What the format knows to be amiss in it.
    """

    entries: TextTable
    column_names: tuple[str, ...] = ()
    change: InstrumentChange | None = None
    flags: list[str] | None = None
    relative_to_template: bool = False
    warnings: tuple[str, ...] = ()
