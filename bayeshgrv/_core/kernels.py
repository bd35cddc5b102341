"""The one way in which hot loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
# The fast-math flags allow reordered sums but keep NaN and infinity meaningful.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile with numba, cached on disk and free of the interpreter lock.

    numba notices edits to a kernel's own file only. A kernel that calls code from other files must hold
    their `source_digest` in its closure, which is part of the cache's key.
    """
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a part of a kernel. It cannot make arrays.

    In return it counts no references to those it is given, for which threads would wait on each other.
    """
    return cast(
        F, numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    )


def source_digest(folder: Path) -> str:
    """Return one SHA-256 for the Python files of a folder."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()
