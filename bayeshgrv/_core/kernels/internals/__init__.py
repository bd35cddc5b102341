"""All that rests on numba's internals. Raise its upper bound in pyproject.toml only when the tests pass."""

from collections.abc import Callable
from typing import Any

from bayeshgrv._core.kernels.internals.cache import MachineCodeCache


def use_our_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """Give a numba function, before it is compiled, our cache in place of numba's own."""
    compiled._cache = MachineCodeCache(function)


def needs_compiling(compiled: Any) -> bool:
    """Tell whether a kernel is neither loaded nor in a cache."""
    return not compiled.signatures and not compiled._cache.has_any(compiled.targetctx)
