"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc

from bayeshgrv._core.kernels.internals import needs_compiling, use_our_cache
from bayeshgrv._core.kernels.internals.linking import KernelCompiler, SubroutineCompiler
from bayeshgrv._core.kernels.references import by_reference
from bayeshgrv._core.kernels.sources import source_digest

F = TypeVar("F", bound=Callable[..., Any])
_STRICT: dict[str, Any] = {"error_model": "numpy", "fastmath": False}
_PART = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": SubroutineCompiler}


def kernel(function: F) -> F:
    """Compile with numba on first use, cached on disk and free of the interpreter lock.

    The arithmetic is done as written. Under fast-math a loop has versions that round differently, and where
    its arrays happen to lie in memory can choose among them, so that no two runs agree.
    """
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=KernelCompiler, **_STRICT)(
        _named_by_source(function)
    )
    use_our_cache(compiled, function)
    return cast(F, compiled)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a kernel now, or load it, as a C function. The result has its `address` and `ctypes`."""
    types = (signature.args, signature.return_type)
    compiled = CFunc(_named_by_source(function), types, {}, dict(_STRICT), pipeline_class=KernelCompiler)
    use_our_cache(compiled, function)
    compiled.compile()
    return compiled


def subroutine(function: F) -> F:
    """Compile a part of a kernel. It cannot make arrays.

    In return it counts no references to those it is given, for which threads would wait on each other.
    """
    return cast(F, numba.njit(_nrt=False, **_STRICT, **_PART)(function))


def allocating_subroutine(function: F) -> F:
    """Compile a part of a kernel that makes arrays. Python cannot call it, and so it compiles sooner."""
    return cast(F, numba.njit(_nrt=True, **_STRICT, **_PART)(function))


def summation(function: F) -> F:
    """A `subroutine` that may add its terms in any order, and so several at once.

    Its inner loop must write to no array. It then has one version only, and rounds alike in every run.
    """
    any_order = _STRICT | {"fastmath": {"reassoc", "contract"}}
    return cast(F, numba.njit(_nrt=False, **any_order, **_PART)(function))


def _named_by_source(function: F) -> F:
    """A kernel holds the functions and constants of other modules too, so its name tells all their source."""
    function.__qualname__ = f"{function.__name__}_{source_digest(function.__module__)[:16]}"
    return function
