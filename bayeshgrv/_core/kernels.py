"""The one way in which hot loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
# These flags allow reordered sums but keep NaN and infinity meaningful.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Compile with numba, cached on disk and free of the interpreter lock.

    The arithmetic is done as written. Under fast-math a loop has versions that round differently, and where
    its arrays happen to lie in memory can choose among them, so that no two runs agree.

    numba notices edits to a kernel's own file only. A kernel that calls code from other files must hold
    their `source_digest` in its closure, which is part of the cache's key.
    """
    return _kernel(function, fastmath=False)


def subroutine(function: F) -> F:
    """Compile a part of a kernel. It cannot make arrays.

    In return it counts no references to those it is given, for which threads would wait on each other.
    """
    return _subroutine(function, fastmath=False)


def fast_kernel(function: F) -> F:
    """A `kernel` under fast-math, for the Gaussian process and the blind posterior, which are mostly sums."""
    return _kernel(function, fastmath=_FAST_MATH)


def fast_subroutine(function: F) -> F:
    """A part of a `fast_kernel`."""
    return _subroutine(function, fastmath=_FAST_MATH)


def _kernel(function: F, fastmath: set[str] | bool) -> F:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba has found no folder that it can write to.
        return cast(F, numba.njit(**options)(function))


def _subroutine(function: F, fastmath: set[str] | bool) -> F:
    no_wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(_nrt=False, error_model="numpy", fastmath=fastmath, **no_wrappers)(function))


def source_digest(folder: Path) -> str:
    """Return one SHA-256 for the Python files of a folder."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()
