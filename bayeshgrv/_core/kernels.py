"""The one way in which hot loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
_STRICT: dict[str, Any] = {"error_model": "numpy", "fastmath": False}
_PART = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile with numba, cached on disk and free of the interpreter lock.

    The arithmetic is done as written. Under fast-math a loop has versions that round differently, and where
    its arrays happen to lie in memory can choose among them, so that no two runs agree.

    numba notices edits to a kernel's own file only. A kernel that calls code from other files must hold
    their `source_digest` in its closure, which is part of the cache's key.
    """
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_STRICT)(function))
    except RuntimeError:  # numba has found no folder that it can write to.
        return cast(F, numba.njit(nogil=True, **_STRICT)(function))


def subroutine(function: F) -> F:
    """Compile a part of a kernel. It cannot make arrays.

    In return it counts no references to those it is given, for which threads would wait on each other.
    """
    return cast(F, numba.njit(**_STRICT, **_PART)(function))


def summation(function: F) -> F:
    """A `subroutine` that may add its terms in any order, and so several at once.

    Its inner loop must write to no array. It then has one version only, and rounds alike in every run.
    """
    return cast(F, numba.njit(**_STRICT | {"fastmath": {"reassoc", "contract"}}, **_PART)(function))


def source_digest(folder: Path) -> str:
    """Return one SHA-256 for the Python files of a folder."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()
