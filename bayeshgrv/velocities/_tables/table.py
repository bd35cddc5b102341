"""What a table format is given, and what it hands back."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bayeshgrv._core.limits import MAX_TABLE_BYTES
from bayeshgrv._core.messages import Message
from bayeshgrv._core.text.decoding import head, read_text
from bayeshgrv._core.text.delimited import parse_table
from bayeshgrv._core.text.tables import TextTable


@dataclass(frozen=True)
class TableFile:
    """A file whose format is not yet known. It is read once, however many formats look at it.

    `time_number` is the column of its times, if the user has given it by number.
    """

    path: Path
    time_number: int | None = None

    @cached_property
    def first_bytes(self) -> bytes:
        """Its start, unpacked."""
        return head(self.path)

    @cached_property
    def lines(self) -> list[str]:
        """Its text."""
        return read_text(self.path, MAX_TABLE_BYTES).split("\n")

    @cached_property
    def first_lines(self) -> str:
        """Enough of its text to hold any header."""
        return "\n".join(self.lines[:2000]).lstrip()

    @cached_property
    def as_text(self) -> TextTable:
        """The file as delimited text."""
        return parse_table(self.lines, self.path)


@dataclass(frozen=True)
class VelocityTable:
    """A table's entries, with what its format and its layout know beyond them."""

    # The columns as they are written. A unit goes in its column's name, as in `RV [km/s]`.
    entries: TextTable
    title: str = ""  # What tells it from the other tables of its file.
    star: str = ""  # The star of every row, if the file states one.
    is_chosen: bool = False  # Whether these are the rows of `star`, taken from a table of many stars.
    spectrograph: str = ""  # Likewise, the instrument.
    marks_missing: bool = False  # Whether an empty entry is the format's way to say that a value is unknown.
    unmatched_header: str = ""  # A line that looks like the columns' names, but has too many or too few.
    layout: str = ""  # The program or survey whose columns these are. Their meaning is then known.
    column_names: tuple[str, ...] = ()  # What to call each column of a layout that has no header.
    rv_column: int | None = None  # The velocities to take, in a layout that has several.
    rv_unit: str = ""  # The unit that the layout always has.
    instruments: list[str] | None = None  # Each row's instrument, in a layout that tells them in its own way.
    groups: list[str] | None = None  # Likewise, each row's offset.
    flags: list[str] | None = None  # For each row the reason to leave it out, or an empty text.
    always_names_eras: bool = False  # Whether a group is named after its era even if the table has no other.
    # Whether the velocities count from a template of ours, saved beside them.
    relative_to_template: bool = False
    messages: tuple[Message, ...] = ()  # What was assumed, and what is amiss.

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.entries.path.name

    @property
    def keys(self) -> list[str]:
        """A plain name for every column, with or without a header."""
        numbered = [f"column_{n + 1}" for n in range(self.entries.width)]
        return self.entries.keys or list(self.column_names) or numbered
