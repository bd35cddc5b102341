"""Finished pieces of a long job, kept on disk so that it can resume."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike, digest, read_arrays, write_arrays
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import __version__

# Raise the number when the arrays in any checkpoint change, so that older work is done afresh, not misread.
_LAYOUT = f"{__version__}, layout 5"


@dataclass(frozen=True)
class Checkpoints:
    """Named sets of arrays that belong to one job. A job with other inputs or settings never sees them."""

    folder: Path
    job: str

    def narrowed(self, *identity: Any) -> "Checkpoints":
        """Return the checkpoints of the job that `identity` describes."""
        return Checkpoints(self.folder, digest(self.job, *identity)[:24])

    def get(self, name: str, only: list[str] | None = None) -> dict[str, Array] | None:
        """Return what was saved under `name`, or None if nothing usable was."""
        try:
            return read_arrays(self._path(name), only)
        except InputError:
            return None

    def put(self, name: str, arrays: Mapping[str, Any], durable: bool = True) -> None:
        """Save arrays under `name`. What is only ever read whole need not be `durable`: damage then shows."""
        self.folder.mkdir(parents=True, exist_ok=True)
        write_arrays(self._path(name), arrays, durable)

    def only_others_have(self, name: str) -> bool:
        """Tell whether only some other job has saved something under `name`."""
        return not self._path(name).exists() and any(self.folder.glob(f"*-{name}.npz"))

    def _path(self, name: str) -> Path:
        return self.folder / f"{self.job}-{re.sub(r'[^a-z0-9]', '-', name)}.npz"


@contextmanager
def open_checkpoints(folder: PathLike | None) -> Iterator[Checkpoints]:
    """Keep checkpoints in `folder`, or in a temporary one that is removed afterwards."""
    if folder is not None:
        yield Checkpoints(Path(folder), _LAYOUT)
        return
    with tempfile.TemporaryDirectory(prefix="bayeshgrv-") as scratch:
        yield Checkpoints(Path(scratch), _LAYOUT)
