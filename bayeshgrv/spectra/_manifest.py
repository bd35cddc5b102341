"""Manifests: tables that list spectra, and say of each what its file does not."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.limits import MAX_SPECTRA, MAX_TEXT_BYTES, require_at_most
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.decoding import head
from bayeshgrv._core.text.delimited import read_table
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv._core.text.times import find_time_column, read_times
from bayeshgrv._core.units import DAY
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._headers import user_facts
from bayeshgrv.spectra._headers.facts import Basis, Clock, Fact, Facts, Frame, Moment
from bayeshgrv.spectra._headers.fits_file import is_fits
from bayeshgrv.spectra._headers.sky import HOUR, parse_site
from bayeshgrv.spectra._headers.time_cards import UNKNOWN_HALF_EXPOSURE, UNWEIGHTED_SHARE, middle_of

_FILE_COLUMNS = ("file", "filename", "file_name", "path")
_APPLIED = re.compile(r"berv(_applied)?(_[ck]?m_?s(_1)?)?")
_TO_APPLY = re.compile(r"(berv_to_apply|apply_berv|berv_apply)(_[ck]?m_?s(_1)?)?")
_START = r"(jd|date)[-_ ]?obs|start|beg"
# The first that a time column's name holds tells its clock.
_CLOCKS = {
    r"(bm?jd|bary|jdb).*utc": Clock.BJD_UTC,
    r"(bm?jd|bary|jdb).*tdb|btjd|bkjd": Clock.BJD_TDB,
    r"bm?jd|bary|jdb|rjd": Clock.BJD,
    r"hjd": Clock.HJD,
    rf"utc|{_START}": Clock.UTC,
}

Column = list[Fact[Any] | None]


def as_manifest(path: Path) -> TextTable | None:
    """Return the file's table if it lists files. A look at its start spares parsing every text spectrum."""
    if is_fits(path) or path.stat().st_size > MAX_TEXT_BYTES:
        return None
    start = head(path)[:20_000].replace(b"\0", b"").lower()
    if not (b"file" in start or b"path" in start):
        return None
    table = read_table(path, header_has=_FILE_COLUMNS)
    return table if table.find(_FILE_COLUMNS) is not None else None


def paths_in(table: TextTable) -> list[Path]:
    """Return a manifest's files."""
    column = table.find(_FILE_COLUMNS) or 0
    return [_path(table, row, column, label) for row, label in enumerate(table.text(column))]


def listed_sources(table: TextTable, time_offset: float | None, messages: Messages) -> list[Source]:
    """Return a manifest's files, each with what its row says, and name the columns that go unused."""
    require_at_most(len(table.rows), MAX_SPECTRA, f"spectra in {table.path}")
    manifest = _Manifest(table, messages)
    file_column = manifest.take(_FILE_COLUMNS) or 0
    labels, paths = table.text(file_column), paths_in(table)
    columns = {
        "time": manifest.times(time_offset),
        "unit": manifest.words(("wavelength_unit", "wave_unit"), user_facts.parse_unit),
        "medium": manifest.words(("medium",), user_facts.parse_medium),
        "position": manifest.positions(),
        "site": manifest.sites(),
        "parallax": manifest.numbers(("parallax", "plx", "parallax_mas"), user_facts.parse_parallax),
        "airmass": manifest.numbers(("airmass", "air_mass"), user_facts.parse_airmass),
    }
    columns["correction"], columns["frame"] = manifest.corrections_and_frames()
    instruments, eras = manifest.labels(("instrument", "inst", "tel")), manifest.labels(("group", "era"))
    unused = [table.label(column) for column in range(table.width) if column not in manifest.taken]
    if len(manifest.taken) == 1 and unused:
        raise InputError(f"{table.path}: the manifest needs a time column, named bjd, mjd, rjd or date.")
    if unused:
        messages.note(
            "columns-unused", f"{table.path.name}: these columns are not used: {listing(unused, 12)}."
        )
    return [
        Source(
            path.absolute(),
            label,
            manifest=Facts(**{point: column[row] for point, column in columns.items()}),
            instrument=instruments[row],
            era=eras[row],
        )
        for row, (path, label) in enumerate(zip(paths, labels, strict=True))
    ]


def _path(table: TextTable, row: int, column: int, name: str) -> Path:
    # Unlike `Path`'s, these functions take a name that is too long, or an unknown user's home, for missing.
    for spelling in (os.path.expanduser(name), name.replace("\\", "/")):
        if os.path.isfile(path := table.path.parent / spelling):
            return path
    raise table.fault(row, column, "names a missing file; paths count from the manifest's folder")


class _Manifest:
    """A table's columns as facts, one for each row. It remembers which columns were `taken`."""

    def __init__(self, table: TextTable, messages: Messages) -> None:
        self._table, self._messages = table, messages
        self._silent: Column = [None] * len(table.rows)
        self.taken: set[int] = set()

    def take(self, keys: Iterable[str]) -> int | None:
        """Return the column of the first of `keys`."""
        column = self._table.find(keys)
        if column is not None:
            self.taken.add(column)
        return column

    def labels(self, keys: Sequence[str]) -> list[str]:
        """Return a column of names; they are empty if there is none."""
        column = self.take(keys)
        return [""] * len(self._silent) if column is None else self._table.text(column)

    def words(self, keys: Sequence[str], parse: Callable[[str], Any]) -> Column:
        """Read a column of choices. One of numbers, such as a log's frame numbers, means another thing."""
        column = self._table.find(keys)
        if column is None or all(map(parsing.is_value, self._table.text(column))):
            return self._silent
        return self._parsed([column], parse)

    def positions(self) -> Column:
        """Read `ra` and `dec`, with `pmra` and `pmdec` in milliarcseconds a year."""
        place = [self._table.find(keys) for keys in (("ra", "ra_deg", "ra_h"), ("dec", "dec_deg", "de"))]
        motion = [self._table.find(keys) for keys in (("pmra", "pm_ra"), ("pmdec", "pm_dec"))]
        if place[0] is None or None in place:
            return self._silent
        in_hours = re.search(r"[\[(_ ]h(ours?|rs?)?\b", self._table.names[place[0]].lower())

        def parse(ra: str, dec: str, *rates: str) -> Any:
            degrees = float(ra) * HOUR if in_hours and parsing.is_value(ra) else ra
            return user_facts.parse_position((degrees, dec), rates or None)

        return self._parsed([c for c in place + ([] if None in motion else motion) if c is not None], parse)

    def sites(self) -> Column:
        """Read `site`, or `longitude`, `latitude` and `height`."""
        keys = (("longitude", "lon"), ("latitude", "lat"), ("height", "elevation"))
        parts = [self._table.find(names) for names in keys]
        if None not in parts[:2]:
            return self._parsed(
                [c for c in parts if c is not None], lambda *cells: parse_site(",".join(cells))
            )
        # Most runs need no site, and those that do will ask for one.
        return self._if_usable(lambda: self.words(("site", "observatory"), parse_site))

    def numbers(self, keys: Sequence[str], parse: Callable[[str], float]) -> Column:
        """Read a column that a run can do without."""
        column = self._table.find(keys)
        return self._silent if column is None else self._if_usable(lambda: self._parsed([column], parse))

    def _if_usable(self, read: Callable[[], Column]) -> Column:
        try:
            return read()
        except InputError as error:
            self._messages.warn("manifest-column-unusable", f"{error} The column is not used.")
            return self._silent

    def corrections_and_frames(self) -> tuple[Column, Column]:
        """A correction that is still to be applied says that its file is in the observatory's frame."""
        frames = self.words(("frame", "specsys"), user_facts.parse_frame)
        applied, to_apply = self._speeds(_APPLIED), self._speeds(_TO_APPLY)
        corrections = [pending or done for pending, done in zip(to_apply, applied, strict=True)]
        frames = list(frames)
        for row, (pending, frame) in enumerate(zip(to_apply, frames, strict=True)):
            if pending and frame and frame.value is not Frame.OBSERVATORY:
                raise InputError(
                    f"{self._table.path}, line {self._table.line_numbers[row]}: the frame is {frame.value}, "
                    "but a barycentric correction is still to be applied. Empty one of the two cells."
                )
            if pending:
                frames[row] = Fact(Frame.OBSERVATORY, pending.source, Basis.USER)
        return corrections, frames

    def times(self, offset: float | None) -> Column:
        """Read the time column. Its name tells its clock, and whether it is the exposure's start."""
        table, column = self._table, find_time_column(self._table)
        if column is None:
            return self._silent
        self.taken.add(column)
        name, cells = table.names[column].lower(), table.text(column)
        are_dates = any(map(parsing.is_date, cells))
        # The note on dates is for velocity tables, whose dates stay as they are.
        jd = read_times(table, column, offset, Messages(quiet=True) if are_dates else self._messages)
        if not np.isfinite(jd).all():
            raise table.fault(int(np.argmin(np.isfinite(jd))), column, "is not a time")
        unnamed = Clock.UTC if are_dates else Clock.UNSAID
        clock = next((clock for words, clock in _CLOCKS.items() if re.search(words, name)), unnamed)
        is_start = clock is Clock.UTC and bool(re.search(_START, name))
        length_column = (
            None if clock.is_barycentric else self.take(("exptime", "exposure", "exp_time", "texp"))
        )
        lengths = np.full(jd.size, np.nan) if length_column is None else table.numbers(length_column)
        lengths[np.isinf(lengths)] = np.nan

        def fact(time: float, length: float, cell: str) -> Fact[Moment]:
            source = self._source(column)
            if is_start and length > 0:
                return Fact(middle_of(time, length), f"{source} and half the exposure", Basis.USER)
            error = UNWEIGHTED_SHARE * length if length > 0 else 0.0
            if is_start:
                source, error = f"{source}, taken as the middle", UNKNOWN_HALF_EXPOSURE
            if are_dates and ":" not in cell:
                error = DAY / 2
            return Fact(Moment(time, clock, error), source, Basis.USER)

        return [fact(*row) for row in zip(jd.tolist(), lengths.tolist(), cells, strict=True)]

    def _speeds(self, names: re.Pattern[str]) -> Column:
        table = self._table
        column = next((index for index, key in enumerate(table.keys) if names.fullmatch(key)), None)
        if column is None:
            return self._silent
        name = table.names[column]
        units = parsing.speed_units(name) or parsing.speed_units(re.sub(r"\s+", "_", name))
        self.taken.add(column)
        if not units:
            problem = f"{table.path.name}: the column '{name}' is not used until its name has a unit"
            advice = f"as in {table.keys[column]}_km_s."
            if names is _TO_APPLY:
                raise InputError(f"{problem}, {advice}")
            self._messages.warn("manifest-column-unusable", f"{problem}, {advice}")
            return self._silent
        speeds = (table.numbers(column) * units.pop()).tolist()
        return [
            Fact(speed, self._source(column), Basis.USER) if np.isfinite(speed) else None for speed in speeds
        ]

    def _parsed(self, columns: list[int], parse: Callable[..., Any]) -> Column:
        """Read some columns together. A row whose first cell is empty says nothing."""
        facts: Column = []
        for row, cells in enumerate(zip(*map(self._table.text, columns), strict=True)):
            is_filled = [cell.lower() not in parsing.MISSING for cell in cells]
            if not is_filled[0]:
                facts.append(None)
                continue
            count = sum(is_filled)
            if not all(is_filled[:count]):  # The cells after a gap would move into its place.
                raise self._table.fault(row, columns[0], "cannot be used: a cell beside it is empty")
            filled = [self._with_decimal_point(cell) for cell in cells[:count]]
            try:
                facts.append(Fact(parse(*filled), self._source(columns[0]), Basis.USER))
            except (ValueError, TypeError) as error:
                cause = (
                    str(error).rstrip(".") if isinstance(error, InputError) else "a cell beside it is empty"
                )
                raise self._table.fault(row, columns[0], f"cannot be used: {cause}") from None
        self.taken.update(columns)
        return facts

    @staticmethod
    def _with_decimal_point(cell: str) -> str:
        """No angle or rate has thousands, so a number's only comma is its decimal mark."""
        return cell.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+", cell) else cell

    def _source(self, column: int) -> str:
        return f"the manifest's {self._table.label(column)}"
