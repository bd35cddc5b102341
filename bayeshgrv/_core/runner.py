"""Runs per-epoch work on this machine's threads or on a Dask cluster, with results in order."""

import math
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from bayeshgrv._core.errors import InputError

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""

T = TypeVar("T")
_MAX_THREADS = 8
# Each batch costs a checkpoint and a stack of its own, so work is cut into about this many. A batch holds
# at least a few items, to be worth that cost, and at most so many that an interruption loses little.
_BATCHES, _SMALL_BATCH, _MAX_BATCH = 64, 6, 64
# With fewer pixels the time goes to Python, and threads only compete for its lock.
_WORTH_THREADS = 20_000


def no_progress(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def thread_count() -> int:
    """Return how many threads to use; each holds a spectrum and a stack, so they are capped."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def in_threads(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Map a function that releases the interpreter lock over all cores."""
    items = list(items)
    if len(items) < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))


def in_batches(items: Sequence[T], done: int = 0) -> list[Sequence[T]]:
    """Split work by its amount alone, so that sums come out the same on any number of workers."""
    least = min(_SMALL_BATCH, math.ceil(len(items) / 2))  # Even a few items keep two cores busy.
    size = min(max(math.ceil(len(items) / _BATCHES), least, 1), _MAX_BATCH)
    return [items[start : start + size] for start in range(done, len(items), size)]


@dataclass(frozen=True)
class Runner:
    """Hands out tasks a few at a time, so that memory does not grow with their number."""

    submit: Callable[..., Any]
    share: Callable[[Any], Any]
    window: int

    def map(self, function: Callable[[Any, Any], T], shared: Any, tasks: Iterable[Any]) -> Iterator[T]:
        """Yield `function(shared, task)` for each task in order; `shared` is sent to the workers once."""
        handle = self.share(shared)
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                # The next task is handed out first, so that no worker idles while a result is being saved.
                pending.append(self.submit(function, handle, task))
                if len(pending) > self.window:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def open_runner(scheduler: str | None, pixels: int = _WORTH_THREADS) -> Iterator[Runner]:
    """Use the Dask scheduler at an address, or else local threads, for spectra of so many `pixels`."""
    if scheduler is None:
        threads = thread_count() if pixels >= _WORTH_THREADS else 1
        with ThreadPoolExecutor(threads) as pool:
            yield Runner(pool.submit, lambda shared: shared, threads)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra: pip install '.[dask]'") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{scheduler}' ({error}).") from None

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(function, *arguments, pure=False)

    with client:
        # A task, unlike scattered data, is computed again when the workers that hold it are lost.
        window = 2 * max(sum(client.nthreads().values()), 1)
        yield Runner(
            lambda function, handle, task: submit(_call, function, handle, _Opaque(task)),
            lambda shared: submit(_Opaque.same, _Opaque(shared)),
            window,
        )


class _Opaque:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def same(self) -> "_Opaque":
        return self


def _call(function: Callable[[Any, Any], T], shared: _Opaque, task: _Opaque) -> T:
    return function(shared.value, task.value)
