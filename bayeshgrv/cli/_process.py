"""The command as a process of its own: what it may do there that a library may not."""

import gc
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from bayeshgrv.cli._interrupts import stopping_on_interrupt

# Later ones leave Dask alone, and would take a hidden one for one that has been imported.
_LAST_XARRAY_TO_IMPORT_DASK = (2026, 9)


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
    xarray_version = tuple(int(number) for number in re.findall(r"\d+", version("xarray"))[:2])
    may_hide = xarray_version <= _LAST_XARRAY_TO_IMPORT_DASK and not (is_asked_for or is_known)
    hidden: dict[str, Any] = {"dask": None, "distributed": None} if may_hide else {}
    sys.modules.update(hidden)
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
