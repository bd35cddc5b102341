"""Hands out tasks a few at a time, so that memory does not grow with their number."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from bayeshgrv._core.errors import InputError

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""

T = TypeVar("T")
# Each batch costs a checkpoint and a stack of its own, so work is cut into about this many. A batch holds
# at least a few items, to be worth that cost, and at most so many that an interruption loses little.
_BATCHES, _SMALL_BATCH, _MAX_BATCH = 64, 6, 64


def no_progress(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def in_batches(items: Sequence[T], done: int = 0) -> list[Sequence[T]]:
    """Split work by its amount alone, so that sums come out the same on any number of workers."""
    least = min(_SMALL_BATCH, math.ceil(len(items) / 2))  # Even a few items keep two cores busy.
    size = min(max(math.ceil(len(items) / _BATCHES), least, 1), _MAX_BATCH)
    return [items[start : start + size] for start in range(done, len(items), size)]


class LostWorkerError(InputError):
    """A task's worker died each time that it was tried."""


class Runner(ABC):
    """Calls `function(shared, task)` for each task. `shared` is sent to the workers once."""

    def map(self, function: Callable[[Any, Any], T], shared: Any, tasks: Iterable[Any]) -> Iterator[T]:
        """Yield the results in the order of the tasks."""
        for _, result in self._results(function, shared, tasks, in_order=True):
            if isinstance(result, LostWorkerError):
                raise result
            yield result

    def as_finished(
        self, function: Callable[[Any, Any], T], shared: Any, tasks: Iterable[Any]
    ) -> Iterator[tuple[Any, T | LostWorkerError]]:
        """Yield each task with its result as soon as it has one. A lost worker stops no other task."""
        return self._results(function, shared, tasks, in_order=False)

    def _results(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any], in_order: bool
    ) -> Iterator[tuple[Any, Any]]:
        handle, tasks = self._share(shared), iter(tasks)
        pending: dict[Any, Any] = {}  # The task of each future.
        try:
            while True:
                # One more than can run is handed out, so that no worker idles while a result is being saved.
                for task in islice(tasks, max(self._capacity() + 1 - len(pending), 0)):
                    pending[self._submit(function, handle, task)] = task
                if not pending:
                    return
                awaited = list(islice(pending, 1 if in_order else None))
                for future in self._finished(awaited):
                    yield pending.pop(future), self._result(future)
        finally:
            self._cancel(list(pending))

    @abstractmethod
    def _capacity(self) -> int:
        """Return how many tasks keep the workers busy. It is asked again and again, as they come and go."""

    @abstractmethod
    def _share(self, shared: Any) -> Any:
        """Return what stands for `shared` in a task."""

    @abstractmethod
    def _submit(self, function: Callable[[Any, Any], Any], handle: Any, task: Any) -> Any:
        """Return a task's future."""

    @abstractmethod
    def _finished(self, futures: list[Any]) -> Collection[Any]:
        """Wait for any of some futures, and return those that are done. It may return early, with none."""

    @abstractmethod
    def _result(self, future: Any) -> Any:
        """Return what a finished task returned, or a `LostWorkerError`; or raise what it raised."""

    @abstractmethod
    def _cancel(self, futures: list[Any]) -> None:
        """Give up some tasks."""
