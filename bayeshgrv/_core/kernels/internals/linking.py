"""Optimising a kernel once, as a whole.

numba optimises each function that a kernel calls, turns it into machine code, and then does both again in
every caller, up to the kernel. Only the kernel's code is ever run. So while one of our kernels compiles, the
functions beneath it are only linked.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from bayeshgrv._core import compiling

# How numba names a compiled function, and the wrapper through which Python calls one.
_COMPILED, _FOR_PYTHON = "_ZN", "_ZN7cpython"


class SubroutineCompiler(Compiler):
    """numba's compiler, which also reports each function that it has finished."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        result = super().compile_extra(function)
        compiling.finished(function)
        return result


class KernelCompiler(Compiler):
    """numba's compiler for a function that is called from Python or C. It runs only if no cache has it."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.targetctx.refresh()  # numba's own runtime is compiled as usual.
        generator = self.state.targetctx.codegen()
        with compiling.announced(_to_compile(function)), _linking_only(generator):
            self.state.library = generator.create_library(function.__qualname__)
            self.state.library.is_kernel = True
            self.state.library.enable_object_caching()
            return super().compile_extra(function)


def _to_compile(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """Return a function, and those that it calls, however indirectly, which are not yet compiled."""
    found, pending = set(), [function]
    while pending:
        if (caller := pending.pop()) not in found:
            found.add(caller)
            used: list[Any] = [caller.__globals__.get(name) for name in caller.__code__.co_names]
            pending += [one.py_func for one in used if hasattr(one, "py_func") and not one.signatures]
    return found


@contextmanager
def _linking_only(generator: Any) -> Iterator[None]:
    """numba holds its lock meanwhile, so nobody else's function is compiled in this way."""
    usual, generator._library_class = generator._library_class, _Library
    try:
        yield
    finally:
        generator._library_class = usual


class _Library(JITCodeLibrary):
    """One function's code. It is made executable only if it is a kernel, or Python can call it."""

    is_kernel = is_only_linked = False

    def finalize(self) -> None:
        names = [function.name for function in self.get_defined_functions()]
        is_compiled = any(name.startswith(_COMPILED) for name in names)
        if is_compiled and not (self.is_kernel or any(name.startswith(_FOR_PYTHON) for name in names)):
            self.is_only_linked = self._finalized = True
        else:
            self._link_all_that_it_calls()
            super().finalize()

    @property
    def codegen(self) -> Any:
        return _NothingLoaded() if self.is_only_linked else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self.is_only_linked else super().get_pointer_to_function(name)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """numba keeps its own functions for other packages too, which expect the code to be complete."""
        self._ensure_finalized()
        if self._linking_libraries:
            self._link_all_that_it_calls()
            self._shared_module = None  # Any earlier copy is of its own code alone.
        return super()._get_module_for_linking()

    def _link_all_that_it_calls(self) -> None:
        """Each comes after all its callers, since the linker takes only what is called for."""
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for called in library._linking_libraries if getattr(library, "is_only_linked", False) else ():
                    visit(called)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        for library in reversed(callees_first):
            self._final_module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)
        self._linking_libraries: list[Any] = []


class _NothingLoaded:
    """Stands for the execution engine, which has no place for the Python objects of such a function."""

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing."""
