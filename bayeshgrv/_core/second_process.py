"""Compiling on a second core. numba compiles in one thread at a time, so that takes a second process.

That process only fills the cache, and nothing depends on it: what it has not finished is compiled in this
one when it is needed.
"""

import subprocess
import sys
import threading
from contextlib import suppress

from bayeshgrv._core.runner import thread_count

# The longest that is waited for the process, in seconds: several times what it needs.
_PATIENCE = 30.0
_started: list[threading.Thread] = []


def start(*functions: str) -> None:
    """Call each function, named as "module:function", in a second process, if there is a core for it."""
    if thread_count() > 1:
        _started.append(threading.Thread(target=_run, args=(functions,), daemon=True))
        _started[-1].start()


def wait() -> None:
    """Let the second process finish, where this one would otherwise begin to compile the same code."""
    while _started:
        _started.pop().join(_PATIENCE)


def _run(functions: tuple[str, ...]) -> None:
    program = ["import pkgutil, sys", "sys.path[:] = sys.argv[1:]"]
    program += [f"pkgutil.resolve_name({function!r})()" for function in functions]
    command = [sys.executable, "-P", "-c", "\n".join(program), *map(str, sys.path)]
    with suppress(OSError):
        subprocess.call(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
