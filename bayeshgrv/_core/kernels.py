"""The one way in which hot loops are compiled."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
_STRICT: dict[str, Any] = {"error_model": "numpy", "fastmath": False}
_PART = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[2]
_IMPORT, _WORD = re.compile(r"from (bayeshgrv[\w.]*) import (\([^)]*|.*)"), re.compile(r"\b[a-z_]\w*")


def kernel(function: F) -> F:
    """Compile with numba, cached on disk and free of the interpreter lock.

    The arithmetic is done as written. Under fast-math a loop has versions that round differently, and where
    its arrays happen to lie in memory can choose among them, so that no two runs agree.

    numba notices edits to a kernel's own file only, though it compiles in the functions and the constants of
    others. Its cache goes by the function's name, so that name gets their `source_digest`.
    """
    function.__qualname__ += f"_{source_digest(function.__module__)[:16]}"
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


@cache
def source_digest(*modules: str) -> str:
    """Return one SHA-256 for some of our modules and all of ours that they import, however indirectly."""
    return hashlib.sha256(b"".join(_source(name) for name in sorted(imported_modules(*modules)))).hexdigest()


def imported_modules(*modules: str) -> set[str]:
    """Return those modules. Imports are matched as text, since parsing would take a tenth of a second."""
    found: set[str] = set()
    pending = list(modules)
    while pending:
        if (module := pending.pop()) not in found and _source(module):
            found.add(module)
            pending += _imports(module)
    return found


@cache
def _imports(module: str) -> list[str]:
    """Any name that is imported may be a module too."""
    statements = _IMPORT.findall(_source(module).decode())
    return [
        home + name for home, names in statements for name in ("", *(f".{n}" for n in _WORD.findall(names)))
    ]


@cache
def _source(module: str) -> bytes:
    """Return a module's file, or nothing if the name is no module."""
    path = _ROOT.joinpath(*module.split("."))
    files = (file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file())
    return next((file.read_bytes() for file in files), b"")
