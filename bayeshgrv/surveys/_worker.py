"""What a worker does for one star: all that `search` does, into a scratch folder of its own.

Only the command itself moves results into place. So a worker that outlives it can harm nothing.
"""

import logging
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import log
from bayeshgrv._core.runner import (
    ChildProcesses,
    LostWorkerError,
    limit_threads,
    no_progress,
    require_reachable,
)
from bayeshgrv._steps.loading import Inputs, from_spectra, from_tables, inputs_of, of_tables
from bayeshgrv._steps.searching import SearchSettings, searched
from bayeshgrv._steps.storing import parts_of
from bayeshgrv._store import Results, run_record
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.surveys._finished import Fingerprint, content_digest, survey_record
from bayeshgrv.surveys._kinds import are_spectra
from bayeshgrv.velocities import FileOptions, read_velocities, stars_in_table


@dataclass(frozen=True, kw_only=True)
class SurveySettings:
    """What holds for all stars."""

    search: SearchSettings
    report: bool
    reading: Mapping[str, Any]  # The options of `read_spectra`.
    measuring: Mapping[str, Any]  # Those of `measure`.


@dataclass(frozen=True, kw_only=True)
class Workplace:
    """What every worker is sent once."""

    settings: SurveySettings
    scratch: Path  # A folder within the survey's.
    threads: int  # For each star.
    children: ChildProcesses


@dataclass(frozen=True, kw_only=True)
class StarTask:
    """One star's data and model."""

    name: str
    files: list[Path]
    folders: list[Path]
    tables: list[Any]  # Its rows of tables that have many stars, as `read_velocities` takes them.
    table_inputs: Inputs  # Those tables' names and digests.
    table_options: Mapping[str, Any]
    spec: ModelSpec
    fingerprint: Fingerprint


class Staged(NamedTuple):
    """A star's results, not yet in place."""

    folder: Path  # It has a subfolder for each part.
    parts: list[str]
    record: dict[str, Any]  # What run.json will say.


class Failure(NamedTuple):
    """Why a star has no result."""

    cause: str
    epochs: int | None = None


def search_star(workplace: Workplace, task: StarTask) -> Staged | Failure | LostWorkerError:
    """Do the work in a child process, which may crash alone, and shares no state with a worker's threads."""
    for path in (workplace.scratch, *task.files):
        require_reachable(path)
    return workplace.children.call(_in_child, workplace.settings, workplace.scratch, workplace.threads, task)


def _in_child(settings: SurveySettings, scratch: Path, threads: int, task: StarTask) -> Staged | Failure:
    limit_threads(threads)
    log.handlers[:] = [logging.NullHandler()]  # The results carry their warnings.
    epochs, results = None, None
    try:
        fingerprint = task.fingerprint._replace(content=content_digest(task.files, task.tables))
        loaded = _loaded(task, settings)
        epochs = len(loaded.velocities.usable())
        results = searched(loaded, task.spec, settings.search, no_progress)
        return _staged(results, settings, scratch, fingerprint)
    except InputError as error:
        return Failure(_without_folders(str(error), task), epochs)
    except MemoryError:
        return Failure("The memory ran out. Allow fewer --workers, or use --bin-nights.", epochs)
    except OSError as error:
        if results is not None:  # The disk is full, or the like, which is no fault of this star.
            raise
        return Failure(_without_folders(f"{error.filename} cannot be read: {error.strerror}.", task))
    except Exception as error:
        text = f"{type(error).__name__}: {error}. This is a fault of bayeshgrv"
        return Failure(f"{text}; a search of this star alone shows where.", epochs)


def _loaded(task: StarTask, settings: SurveySettings) -> Results:
    if task.tables:
        velocities = read_velocities([*task.files, *task.tables], **task.table_options)
        inputs = [*inputs_of(task.files), *task.table_inputs]
        loaded = of_tables(velocities, task.table_options, inputs)
    elif not task.files:
        raise InputError("Its folder has no table and no spectrum.")
    else:
        loaded = _from_files(task, settings)
    if loaded.velocities.star:
        return loaded
    return replace(loaded, velocities=replace(loaded.velocities, star=task.name))


def _from_files(task: StarTask, settings: SurveySettings) -> Results:
    if not (task.folders and are_spectra(task.files)):
        try:
            return from_tables(task.files, task.table_options)
        except InputError:
            _require_one_star(task)
            raise
    if not all(any(map(file.is_relative_to, task.folders)) for file in task.files):
        raise InputError("It has both spectra and a table. Run measure on the spectra, and give that folder.")
    return from_spectra(task.folders, settings.reading, settings.measuring, running={})


def _require_one_star(task: StarTask) -> None:
    """The reader would advise --star, which a survey does not have."""
    options = FileOptions(task.table_options, task.files)
    for file in task.files:
        if (count := len(stars_in_table(file, options))) > 1:
            raise InputError(f"{file} has the rows of {count:,} stars. Give it as an input of its own.")


def _staged(results: Results, settings: SurveySettings, scratch: Path, fingerprint: Fingerprint) -> Staged:
    folder, parts = Path(tempfile.mkdtemp(dir=scratch)), parts_of(results, settings.report, no_progress)
    for name, write in parts.items():
        (folder / name).mkdir()
        write(folder / name)
    of_survey = survey_record(results, fingerprint, folder / "search")
    return Staged(folder, list(parts), run_record(results) | of_survey)


def _without_folders(text: str, task: StarTask) -> str:
    """Name the files as within the input folder, so that the catalogue is the same wherever that lies."""
    paths = [*task.folders, *task.files, *(Path(one["file"]) for one in task.table_inputs)]
    for parent in sorted({path.parent for path in paths if path.parent != path.parent.parent}, key=str):
        text = text.replace(f"{parent}{os.sep}", "")
    return text
