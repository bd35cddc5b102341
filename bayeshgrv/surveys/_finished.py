"""Whether a star's folder already holds its result: the same data, options and version of the package."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bayeshgrv._core.files import digest, file_digest
from bayeshgrv._core.messages import plain_messages
from bayeshgrv._core.version import COMPLETENESS_FILE, __version__
from bayeshgrv._steps.loading import table_files
from bayeshgrv._store import Results
from bayeshgrv.report.words import warnings_of
from bayeshgrv.surveys._kinds import spectra_listed_in

RECORD_KEY = "survey"
"""Where a star's run.json has what the survey knows of it."""


class Fingerprint(NamedTuple):
    """Digests of all that a star's result depends on."""

    options: str
    stamps: (
        str  # Of its files' sizes and dates, which spare reading terabytes of spectra that did not change.
    )
    content: str = ""  # Of its data. The worker fills it in.


def stamps_digest(files: Sequence[Path], tables: Sequence[Any]) -> str:
    """Return what changes whenever the data do, and sometimes when they do not."""
    statuses = [(file, file.stat()) for file in _with_listed(files)]
    stamps = [
        (file.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns) for file, status in statuses
    ]
    return digest(stamps, *map(_rows_digest, tables))


def content_digest(files: Sequence[Path], tables: Sequence[Any]) -> str:
    """Return what changes only with the data. A file's name counts, as it may name the instrument."""
    return digest(
        [(file.name, file_digest(file)) for file in _with_listed(files)], *map(_rows_digest, tables)
    )


def survey_record(results: Results, fingerprint: Fingerprint, search_folder: Path) -> dict[str, Any]:
    """Return the entry of a star's run.json."""
    entry = {
        **fingerprint._asdict(),
        "version": __version__,
        "signals_sha256": file_digest(search_folder / "signals.csv"),
        "epochs": len(results.velocities.usable()),
        "stellar_mass": results.settings["search"].get("stellar_mass"),
        **plain_messages(warnings_of(results), ()),
    }
    return {RECORD_KEY: entry}


def is_finished(
    folder: Path,
    record: Mapping[str, Any] | None,
    now: Fingerprint,
    content: Callable[[], str],
    *,
    report: bool,
    completeness: bool,
) -> bool:
    """Tell whether a folder has all that is asked for, as a survey left it. `content` digests the data."""
    if record is None or not isinstance(entry := record.get(RECORD_KEY), dict):
        return False
    if {entry.get("version"), record.get("version")} != {__version__} or entry.get("options") != now.options:
        return False
    names = {name for of_part in record["files"].values() for name in of_part}
    wanted = {"signals.csv", *["report.html"] * report}
    # A series that is too long for a posterior has no completeness either.
    wanted |= {COMPLETENESS_FILE} if completeness and "search.json" in names else set()
    if not wanted <= names or not all((folder / name).is_file() for name in names):
        return False
    if entry.get("signals_sha256") != file_digest(
        folder / "signals.csv"
    ):  # It was searched again, or edited.
        return False
    return entry.get("stamps") == now.stamps or entry.get("content") == content()


def _with_listed(files: Sequence[Path]) -> list[Path]:
    """A manifest may list spectra that lie elsewhere."""
    own = table_files(files)
    return list(dict.fromkeys([*own, *(listed for file in own for listed in spectra_listed_in(file))]))


def _rows_digest(table: Any) -> str:
    """Other stars' rows may come and go, so the lines' numbers do not count."""
    entries = table.entries
    return digest(
        entries.path.name, entries.names, entries.comments, list(entries.descriptions), entries.rows
    )
