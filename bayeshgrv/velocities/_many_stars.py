"""What a survey needs of tables: the stars in one, each file's options, and tables of other things."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.files import as_paths
from bayeshgrv._core.stars import plain_name
from bayeshgrv._core.text.delimited import table_under_header
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._formats import is_plain_text, memory, read_tables
from bayeshgrv.velocities._opening import open_table
from bayeshgrv.velocities._options import parse_option
from bayeshgrv.velocities._reading import DEFAULT_OPTIONS
from bayeshgrv.velocities._stars import star_of_each_row
from bayeshgrv.velocities._tables.names import names_velocities
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable


class StarInTable(NamedTuple):
    """One star's rows in a table of many."""

    name: str  # As its first row spells it. It is empty for the rows that name no star.
    table: VelocityTable
    rows: Sequence[int]

    def selected(self) -> VelocityTable:
        """Return a table of those rows alone, which `read_velocities` takes."""
        return replace(self.table, entries=self.table.entries.only(self.rows), star=self.name, is_chosen=True)


class FileOptions:
    """The options of `read_velocities` for many stars. FILE=VALUE holds for every file of that name."""

    def __init__(self, options: Mapping[str, Any], files: Sequence[Path]) -> None:
        for name in options:
            require_choice("option for tables", name, set(DEFAULT_OPTIONS) - {"star"})
        self._known_changes = options.get("known_changes", True)
        self._place = {file: place for place, file in enumerate(files)}
        self._options = {
            name: parse_option(f"--{name.replace('_', '-')}", given, files, names_may_repeat=True)
            for name, given in options.items()
            if name != "known_changes" and given is not None
        }

    def of(self, files: Sequence[Path]) -> dict[str, Any]:
        """Return the arguments that read some of the files as one star's."""
        arguments: dict[str, Any] = {"known_changes": self._known_changes}
        for name, option in self._options.items():
            own = [f"{file}={value}" for file in files for value in option.by_file[self._place[file]]]
            arguments[name] = [*option.bare, *own] or None
        return arguments

    def by_file(self, files: Sequence[Path]) -> dict[str, Any]:
        """Return the same without the files' paths, for telling whether the options have changed."""
        given: dict[str, list[Any]] = {
            name: [option.bare, [option.by_file[self._place[file]] for file in files]]
            for name, option in self._options.items()
        }
        applying = {name: values for name, values in given.items() if values[0] or any(values[1])}
        return applying | {"known_changes": self._known_changes}

    def value(self, name: str, file: Path) -> str | None:
        """Return one option's value for a file."""
        return self._options[name].value(self._place[file]) if name in self._options else None


def stars_in_table(path: Path, options: FileOptions) -> list[StarInTable]:
    """Return the stars that a table's rows name, in the order of their first rows."""
    wanted, time_column = options.value("table", path), options.value("time_column", path)
    table = open_table(path, None, wanted=wanted, time_column=time_column)
    names = star_of_each_row(table, [], options.value("instrument_column", path))
    plain, rows = {name: plain_name(name) for name in set(names)}, defaultdict(list)
    for row, name in enumerate(names):
        rows[plain[name]].append(row)
    return [StarInTable(names[its_rows[0]], table, its_rows) for its_rows in rows.values()]


def has_velocities(path: Path) -> bool:
    """Tell whether a file has a table whose columns are named as velocities are."""
    try:
        return any(names_velocities(table.entries.names) for table in read_tables(TableFile(path)))
    except InputError:
        return False


def any_table(source: Any, header_has: Sequence[str]) -> TextTable:
    """Read a table in any of the formats, or in memory. In plain text its header has one of these names."""
    if memory.is_table(source):
        return memory.read(source, "the table").entries
    file = TableFile(as_paths(source)[0])
    if not file.path.is_file():
        raise InputError(f"{file.path}: no such file. Check the path.")
    if not is_plain_text(file):
        return read_tables(file)[0].entries
    table = table_under_header(file.lines, file.path, header_has)
    if table is None:
        raise InputError(
            f"{file.path}: it needs a header with a column '{header_has[0]}', and no row that is longer "
            "than that. If names have spaces, put commas between the columns."
        )
    return table
