"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba, cached on disk and free of the interpreter lock.

    The fast-math flags allow reordered sums but keep NaN and infinity meaningful. numba notices edits to
    a kernel's own file only, so a kernel must not call one from another file.
    """
    flags = {"reassoc", "contract", "arcp", "nsz"}
    return cast(F, numba.njit(cache=True, nogil=True, fastmath=flags, error_model="numpy")(function))
