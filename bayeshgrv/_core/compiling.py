"""Telling the user that the wait is for the compiler, and how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from bayeshgrv._core.messages import announce, note

watchers: list[Callable[[int, int], None]] = []
"""Each is called with the functions done and the functions in all, from the thread that compiles."""

# numba compiles in one thread at a time, so these need no lock.
_waiting: set[Callable[..., Any]] = set()
_done: set[Callable[..., Any]] = set()


@contextmanager
def announced(functions: set[Callable[..., Any]]) -> Iterator[None]:
    """Report on these functions while they compile. A kernel within a kernel counts as a part of it."""
    if _waiting:
        yield
        return
    _explain_once()
    _waiting.update(functions)
    _report()
    try:
        yield
    finally:
        _done.update(_waiting)
        _report()
        _waiting.clear()
        _done.clear()


def finished(function: Callable[..., Any]) -> None:
    """Count one subroutine."""
    if function in _waiting:
        _done.add(function)
        _report()


def _report() -> None:
    for watcher in watchers:
        watcher(len(_done), len(_waiting))


@cache
def _explain_once() -> None:
    announce(
        note(
            "compiling",
            "Compiling numerical code for this computer, which takes up to half a minute. "
            "It is kept, so later runs start at once.",
        )
    )
