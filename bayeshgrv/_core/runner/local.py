"""This machine's cores, and threads on them."""

import os
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from bayeshgrv._core.runner.tasks import Runner

T = TypeVar("T")
# Each thread holds a spectrum and a stack, so they are capped.
_MAX_THREADS = 8
_thread_limit = _MAX_THREADS


def core_count() -> int:
    """Return how many cores this process may use."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def thread_count() -> int:
    """Return how many threads to use."""
    return min(core_count(), _thread_limit)


def limit_threads(count: int) -> None:
    """Let this process use no more threads, as it shares the cores with others."""
    global _thread_limit
    _thread_limit = min(count, _MAX_THREADS)


def in_threads(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Map a function that releases the interpreter lock over all cores."""
    items = list(items)
    if len(items) < 2 or thread_count() < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))


class ThreadRunner(Runner):
    """Runs the tasks in a pool of so many threads."""

    def __init__(self, pool: ThreadPoolExecutor, threads: int) -> None:
        self._pool, self._threads = pool, threads

    def _capacity(self) -> int:
        return self._threads

    def _share(self, shared: Any) -> Any:
        return shared

    def _submit(self, function: Callable[[Any, Any], Any], handle: Any, task: Any) -> Any:
        return self._pool.submit(function, handle, task)

    def _finished(self, futures: list[Any]) -> Collection[Any]:
        return wait(futures, return_when=FIRST_COMPLETED).done

    def _result(self, future: Any) -> Any:
        return future.result()

    def _cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()
