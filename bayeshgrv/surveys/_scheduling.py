"""Finds the stars that are still to do, hands them to the workers, and puts their results in place."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest, file_digest
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import ChildProcesses, LostWorkerError, Progress, core_count, open_runner
from bayeshgrv._steps.loading import table_files
from bayeshgrv._store import open_folder
from bayeshgrv.model.model_file import to_plain
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.surveys._finished import Fingerprint, content_digest, is_finished, stamps_digest
from bayeshgrv.surveys._inputs import NO_NAME, StarInputs
from bayeshgrv.surveys._star_table import StarFacts
from bayeshgrv.surveys._worker import Failure, Staged, StarTask, SurveySettings, Workplace, search_star
from bayeshgrv.velocities import FileOptions

SEARCHING = "Searching the stars"
"""The stage whose steps are whole stars."""
_BYTES_OF_WORKER = 2**30  # A table of some hundred epochs takes half of this.


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """All that is needed to search any of a survey's stars."""

    stars: Sequence[StarInputs]
    folders: Mapping[str, Path]  # Each star's, by its name.
    spec: ModelSpec
    facts: Mapping[str, StarFacts]
    file_options: FileOptions
    settings: SurveySettings
    overwrite: bool

    def run(
        self,
        scratch: Path,
        scheduler: str | None,
        workers: int | None,
        messages: Messages,
        progress: Progress,
    ) -> dict[str, Failure]:
        """Give every star its folder of results, or return why it has none."""
        to_do, failures = self._unfinished(progress)
        if finished := len(self.stars) - len(to_do) - len(failures):
            messages.note(
                "stars-finished", f"{finished} of {len(self.stars)} stars are already done, and are kept."
            )
        if not to_do:
            return failures
        workers = min(workers or _affordable_workers(), len(to_do))
        threads = 1 if scheduler else max(core_count() // workers, 1)
        # The largest go first, so that no core waits for one of them at the end.
        to_do.sort(key=lambda pair: -pair[0])
        table_digest = cache(file_digest)

        def tasks() -> Iterator[StarTask]:
            for _, star in to_do:
                try:
                    yield self._task(star, table_digest)
                except (InputError, OSError) as error:  # Its files have changed while the survey ran.
                    failures[star.name] = _failure(error)

        scratch.mkdir(exist_ok=True)
        with open_runner(scheduler, workers) as runner, ChildProcesses() as children:
            workplace = Workplace(settings=self.settings, scratch=scratch, threads=threads, children=children)
            progress(SEARCHING, 0, len(to_do))
            for done, (task, outcome) in enumerate(
                runner.as_finished(search_star, workplace, tasks()), start=1
            ):
                if (failure := self._received(outcome, self.folders[task.name])) is not None:
                    failures[task.name] = failure
                progress(SEARCHING, done, len(to_do))
        return failures

    def _unfinished(self, progress: Progress) -> tuple[list[tuple[int, StarInputs]], dict[str, Failure]]:
        """Return the stars to search, each with the bytes of its data, and those that cannot be."""
        to_do, failures = [], {}
        for done, star in enumerate(self.stars):
            progress("Checking the stars", done, len(self.stars))
            try:
                if not self._is_finished(star):
                    to_do.append((_size(star), star))
            except (InputError, OSError) as error:
                failures[star.name] = _failure(error)
        progress("Checking the stars", len(self.stars), len(self.stars))
        return to_do, failures

    def _is_finished(self, star: StarInputs) -> bool:
        if star.name == NO_NAME and star.rows:
            raise InputError(f"{sum(len(one.rows) for one in star.rows)} rows name no star.")
        task, path = self._task(star, table_digest=lambda _: ""), self.folders[star.name]
        if not path.exists():
            return False
        with open_folder(path, overwrite=self.overwrite) as folder:
            content = partial(content_digest, task.files, task.tables)
            wanted = {"report": self.settings.report, "completeness": self.settings.search.completeness}
            if is_finished(path, folder.record, task.fingerprint, content, **wanted):
                return True
            folder.require_search_alone()
        return False

    def _task(self, star: StarInputs, table_digest: Callable[[Path], str]) -> StarTask:
        spec = self.facts.get(star.name, StarFacts()).applied_to(self.spec)
        tables = [one.selected() for one in star.rows]
        table_paths = [table.entries.path for table in tables]
        paths = [*star.files, *table_paths]
        fingerprint = Fingerprint(self._options_digest(star, spec, paths), stamps_digest(star.files, tables))
        return StarTask(
            name=star.name,
            files=star.files,
            folders=star.folders,
            tables=tables,
            table_inputs=[{"file": str(path), "sha256": table_digest(path)} for path in table_paths],
            table_options=self.file_options.of(paths),
            spec=spec,
            fingerprint=fingerprint,
        )

    def _options_digest(self, star: StarInputs, spec: ModelSpec, paths: Sequence[Path]) -> str:
        """The report and the completeness change no result, so they do not count."""
        search = asdict(self.settings.search) | {"completeness": None}
        of_spectra = {**self.settings.reading, **self.settings.measuring} if star.folders else {}
        if isinstance(mask := of_spectra.get("mask"), Path):
            of_spectra["mask"] = file_digest(mask)
        options = [to_plain(spec), search, self.file_options.by_file(paths), of_spectra]
        return digest(json.dumps(options, sort_keys=True, default=lambda value: np.asarray(value).tolist()))

    def _received(self, outcome: Staged | Failure | LostWorkerError, path: Path) -> Failure | None:
        """Put a star's results in place, or return why there are none."""
        if not isinstance(outcome, Staged):
            return outcome if isinstance(outcome, Failure) else _failure(outcome)
        parts = {part: partial(_move_files, outcome.folder / part) for part in outcome.parts}
        try:
            with open_folder(path, overwrite=self.overwrite) as folder:
                folder.require_search_alone()
                folder.commit(parts, outcome.record)
        except InputError as error:
            return _failure(error)
        finally:
            shutil.rmtree(outcome.folder, ignore_errors=True)
        return None


def _affordable_workers() -> int:
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows does not say.
        return core_count()
    return max(min(core_count(), memory // _BYTES_OF_WORKER), 1)


def _move_files(source: Path, target: Path) -> None:
    for file in source.iterdir():
        shutil.move(file, target / file.name)


def _size(star: StarInputs) -> int:
    of_files = sum(file.stat().st_size for file in table_files(star.files))
    return of_files + sum(len(one.rows) * len("".join(one.table.entries.rows[0])) for one in star.rows)


def _failure(error: Exception) -> Failure:
    if isinstance(error, OSError):
        return Failure(f"{Path(error.filename or 'A file').name} cannot be read: {error.strerror}.")
    return Failure(str(error))
