"""A folder of results that changes all at once, and never at the cost of someone's files.

New files are written to `.staging`. Renaming that to `.commit` is the moment at which they take effect:
moving them into place can be finished later, by whichever command next opens the folder.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.files import file_digest, read_json, record_beside, require_format, write_json
from bayeshgrv._core.messages import announce, log, note
from bayeshgrv._core.version import FORMAT, RECORD, RV_FILE, __version__

Writer = Callable[[Path], None]
_STAGING, _COMMIT, _WORK, _OBSOLETE = ".staging", ".commit", ".work", ".obsolete.json"
_OURS = (_STAGING, _COMMIT, _WORK, ".DS_Store")


def holds_results(path: Path) -> bool:
    """Tell whether a folder has results, even if they are still to be moved into place."""
    return (path / RECORD).is_file() or (path / _COMMIT).is_dir()


def read_record(path: Path) -> dict[str, Any] | None:
    """Return a folder's run.json, if it has one, after finishing any change that was cut short."""
    _finish(path)
    if not (path / RECORD).is_file():
        return None
    record = read_json(path / RECORD)
    require_format(record, path / RECORD)
    if not isinstance(record.get("files"), dict) or not isinstance(record.get("inputs"), list):
        raise InputError(
            f"{path / RECORD}: this file is damaged; it does not list the folder's files and inputs. Restore "
            "it, or choose another folder."
        )
    if (path / "summary.json").is_file() and "summary.json" in record["files"].get("fit", ()):
        require_format(read_json(path / "summary.json"), path / "summary.json")
    return record


def is_survey(record: Mapping[str, Any] | None) -> bool:
    """Tell whether a run.json is that of a whole survey."""
    return record is not None and record.get("kind") == "survey"


class Folder:
    """A folder that has been checked for writing. `record` describes the results that it holds, if any."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.work, self._overwrite = path, path / _WORK, overwrite
        self.record = read_record(path) if not overwrite or self._has_record() else None
        if self.record is None and (others := sorted(p.name for p in path.iterdir() if p.name not in _OURS)):
            self._refuse(f"holds files that bayeshgrv did not write ({listing(others, 3)})")

    def require_inputs(self, inputs: Sequence[Mapping[str, str]]) -> None:
        """Refuse to replace results that came from other inputs, or velocities that were edited since."""
        if self.record is None:
            return
        if is_survey(self.record):
            self._refuse("holds a survey")
        earlier = self.record["inputs"]
        if sorted(item["sha256"] for item in inputs) != sorted(item["sha256"] for item in earlier):
            self._refuse(
                f"holds results from other inputs ({listing((item['file'] for item in earlier), 2)})"
            )
        self._require_unedited(self.record)

    def require_survey(self) -> None:
        """Refuse to replace one star's results by a survey."""
        if self.record is not None and not is_survey(self.record):
            self._refuse("holds the results of one star")

    def require_search_alone(self) -> None:
        """Refuse to replace more than a search, which can be made again."""
        if self.record is not None:
            self._require_unedited(self.record)
            if "fit" in self.record["files"]:
                self._refuse(
                    "holds a fit, which a new search of other data or with other options would remove"
                )

    def commit(self, parts: Mapping[str, Writer], about: Mapping[str, Any], keep: Sequence[str] = ()) -> None:
        """Replace the folder's results by what the writers make, but for the parts named in `keep`."""
        staging, earlier = self.path / _STAGING, self.record or {}
        earlier_files = earlier.get("files", {})
        files = {part: names for part, names in earlier_files.items() if part in keep and part not in parts}
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir()
            for part, write in parts.items():
                before = _files_in(staging)
                write(staging)
                files[part] = sorted(_files_in(staging) - before)
            new_names = _files_in(staging) - _all_names(earlier_files)
            if in_the_way := [name for name in new_names if (self.path / name).exists()]:
                self._refuse(f"holds files that bayeshgrv did not write ({listing(in_the_way, 3)})")
            record = {
                **(earlier if keep else {}),
                "format": FORMAT,
                "version": __version__,
                **about,
                "files": files,
            }
            if (staging / RV_FILE).exists():
                record["rvs_sha256"] = file_digest(staging / RV_FILE)
            write_json(staging / RECORD, record)
            obsolete = sorted(_all_names(earlier_files) - _all_names(files))
            write_json(staging / _OBSOLETE, obsolete)
            staging.rename(self.path / _COMMIT)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        try:
            _finish(self.path)
        except KeyboardInterrupt:  # Half of the files are new by now, so the rest must follow.
            _finish(self.path)
            raise
        if obsolete:
            removed = f"Removed from {self.path}, as they belonged to the earlier results"
            announce(note("files-removed", f"{removed}: {listing(obsolete)}."))
        self.record = record
        shutil.rmtree(self.work, ignore_errors=True)

    def _require_unedited(self, record: Mapping[str, Any]) -> None:
        velocities = self.path / RV_FILE
        if velocities.is_file() and record.get("rvs_sha256") != file_digest(velocities):
            self._refuse(f"holds an {RV_FILE} that was edited")

    def _has_record(self) -> bool:
        """Tell whether run.json is ours; someone else's may be overwritten, but not a newer format."""
        _finish(self.path)
        with suppress(InputError):
            return bool(record_beside(self.path / RECORD))
        return False

    def _refuse(self, reason: str) -> None:
        if not self._overwrite:
            raise InputError(f"{self.path} {reason}. Choose another folder, or pass --overwrite.")


def holds_own_search(folder: Folder) -> bool:
    """Tell whether a folder's search was asked for, as against one that `--planets auto` made for a fit."""
    record = folder.record
    if record is None or "search" not in record["files"]:
        return False
    names = _all_names(record["files"])
    if "search" in record.get("settings", {}) or not {"summary.json", "search.json"} <= names:
        return True
    of_fit, of_search = (read_json(folder.path / name) for name in ("summary.json", "search.json"))
    return bool(of_fit.get("log_evidence") != of_search.get("log_evidence"))


@contextmanager
def open_folder(path: Path, *, overwrite: bool) -> Iterator[Folder]:
    """Make or check a folder, and hold it against other runs. One that was made for nothing is removed."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, but results go in a folder. Choose another name.")
    new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        try:
            yield Folder(path, overwrite)
        except InputError:
            # Bad input is no interrupted run: there is nothing to resume.
            if new:
                shutil.rmtree(path / _WORK, ignore_errors=True)
            raise
        finally:
            if new:
                with suppress(OSError):  # It goes only if it is empty.
                    path.rmdir()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    if os.name != "posix":
        yield
        return
    import fcntl

    handle = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{path} is being written by another run. Wait for it, or choose another folder."
            ) from None
        except OSError:
            log.debug("%s cannot be locked on this file system.", path)
        yield
    finally:
        os.close(handle)


def _all_names(files_by_part: Mapping[str, Sequence[str]]) -> set[str]:
    return {name for names in files_by_part.values() for name in names}


def _files_in(root: Path) -> set[str]:
    return {file.relative_to(root).as_posix() for file in root.rglob("*") if file.is_file()}


def _finish(path: Path) -> None:
    """Move committed files into place. Every step can be repeated, so a kill here loses nothing either."""
    commit = path / _COMMIT
    if not commit.is_dir():
        return
    for name in read_json(commit / _OBSOLETE) if (commit / _OBSOLETE).exists() else ():
        # The list comes from a file that anyone may have edited, so it cannot reach outside the folder.
        if (path / PurePosixPath(name)).resolve().is_relative_to(path.resolve()) and (path / name).is_file():
            (path / name).unlink()
    # The record goes last, so that it never names a file that is not there yet.
    for name in sorted(_files_in(commit) - {_OBSOLETE}, key=lambda name: name == RECORD):
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (commit / name).replace(path / name)
    shutil.rmtree(commit)
