"""The command as a process of its own: what it may do there that a library may not."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bayeshgrv.cli._interrupts import stopping_on_interrupt


def main() -> None:
    """Run the command line."""
    # The libraries make a million lasting objects. Searching them for garbage costs seconds, above all on
    # exit.
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc reuses memory for smaller arrays, and maps no fresh pages.
    bytes(31 * 2**20)
    try:
        with stopping_on_interrupt(), _without_needless_dask():
            from bayeshgrv.cli._app import app

            app(prog_name="bayeshgrv")
    finally:
        gc.freeze()


@contextmanager
def _without_needless_dask() -> Iterator[None]:
    """Hide Dask, which xarray would import only to see that no array is Dask's: a tenth of a small fit."""
    is_asked_for = any(argument.startswith("--scheduler") for argument in sys.argv)
    is_known = "xarray" in sys.modules or "dask" in sys.modules
    hidden: dict[str, Any] = {} if is_asked_for or is_known else {"dask": None, "distributed": None}
    sys.modules.update(hidden)
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
