"""A Dask cluster, whose workers may come and go, and what to tell the user when it fails."""

import logging
import pickle
import socket
import time
import uuid
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import announce, note
from bayeshgrv._core.runner.tasks import LostWorkerError, Runner
from bayeshgrv._core.version import __version__

# In seconds: how long the scheduler may take to answer, how often it is asked for its workers, and the pause
# between two looks at the tasks.
_TIMEOUT, _POLL, _PAUSE = 10, 0.5, 0.01
# In seconds. A worker that was killed is restarted within a few, if anything restarts it. The first workers
# are awaited without end, as they may be in a queue of jobs.
_WITHOUT_WORKERS = 60.0
_RESUMES = "The finished work is saved, and the same command resumes."
_NEEDS_PACKAGE = f"Install bayeshgrv {__version__} on every worker."
_is_worker = ContextVar("is_worker", default=False)


class ClusterFault(Exception):
    """A worker cannot do a task that is sound. It is no `InputError`, as those are blamed on a file."""


def require_reachable(path: Path) -> None:
    """On a worker, refuse to go on without a file or a folder that the command itself could open."""
    if not _is_worker.get():
        return
    try:
        if not path.is_dir():
            path.open("rb").close()
    except OSError as error:
        raise ClusterFault(
            f"A worker on {socket.gethostname()} cannot open {path} ({error.strerror}). "
            "Every worker must see the same files, under the same paths."
        ) from None


@contextmanager
def open_cluster(address: str) -> Iterator[Runner]:
    """Connect to a scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra: pip install '.[dask]'") from None
    with _without_dasks_tracebacks():
        try:
            client = Client(address, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at '{address}' ({error}).") from None
        try:
            yield _ClusterRunner(client, address)
        finally:
            with suppress(Exception):  # The scheduler may be gone.
                client.close(timeout=_TIMEOUT)


class _ClusterRunner(Runner):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._counted_at = 0, -_POLL
        self._workers_seen_at: float | None = None
        if not self._capacity():
            announce(note("waiting-for-workers", f"The scheduler at {address} has no worker yet; waiting."))

    def _capacity(self) -> int:
        if (now := time.monotonic()) - self._counted_at >= _POLL:
            with self._connection():
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
            self._workers_seen_at = now if self._threads else self._workers_seen_at
        if self._workers_seen_at is not None and now - self._workers_seen_at > _WITHOUT_WORKERS:
            raise InputError(f"All workers of the Dask cluster are gone. Start some again. {_RESUMES}")
        return 2 * self._threads  # Each thread has its next task at hand.

    def _share(self, shared: Any) -> Any:
        # A task, unlike scattered data, is computed again when the workers that hold it are lost.
        return self._future_of("shared", partial(_Opaque, shared))

    def _submit(self, function: Callable[[Any, Any], Any], handle: Any, task: Any) -> Any:
        return self._future_of(function.__name__, partial(_on_worker, __version__, function, task), handle)

    def _finished(self, futures: list[Any]) -> Collection[Any]:
        with self._connection():
            # A future knows its own status. Dask's `wait` would need a default client.
            finished = [future for future in futures if future.status not in ("pending", "lost")]
        if not finished:
            time.sleep(_PAUSE)
        return finished

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        with self._connection():
            error = future.exception() if future.status == "error" else None
            if error is None:
                return future.result()
        if isinstance(error, KilledWorker):
            return LostWorkerError(
                "Each Dask worker that took this work was killed, perhaps for lack of memory. "
                f"Their logs have the cause. {_RESUMES}"
            )
        if isinstance(error, ClusterFault):
            raise InputError(f"{error} {_RESUMES}")
        if isinstance(error, ImportError):
            raise InputError(f"A Dask worker cannot import what it needs ({error}). {_NEEDS_PACKAGE}")
        raise error

    def _cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            with suppress(Exception):  # Whatever has ended the run says more.
                self._client.cancel(futures)

    def _future_of(self, kind: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function goes as bytes. Unpacked by Dask, it would kill a worker that lacks the package."""
        import cloudpickle

        def call(packed: bytes, *arguments: Any) -> Any:  # An inner function is sent whole.
            return pickle.loads(packed)(*arguments)

        # Dask learns each kind's duration by its key, and moves only slow tasks to idle workers.
        packed, key = cloudpickle.dumps(function), f"{kind}-{uuid.uuid4().hex}"
        with self._connection(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(call, packed, *arguments, key=key)

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Dask raises errors of many kinds once its scheduler is gone, so the client's state decides."""
        lost = InputError(f"The Dask scheduler at '{self._address}' no longer answers. {_RESUMES}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, CancelledError):
            raise lost from None
        except Exception:
            if self._client.status != "running":
                raise lost from None
            raise


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """The client logs one for each attempt to reach a scheduler that is gone. We say so once."""
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched", "core", "utils")]
    were_disabled = [logger.disabled for logger in loggers]
    try:
        for logger in loggers:
            logger.disabled = True
        yield
    finally:
        for logger, was_disabled in zip(loggers, were_disabled, strict=True):
            logger.disabled = was_disabled


class _Opaque:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _on_worker(version: str, function: Callable[[Any, Any], Any], task: Any, shared: _Opaque) -> Any:
    if version != __version__:
        raise ClusterFault(
            f"A worker on {socket.gethostname()} has bayeshgrv {__version__}, but the command {version}."
        )
    token = _is_worker.set(True)
    try:
        return function(shared.value, task)
    finally:
        _is_worker.reset(token)
