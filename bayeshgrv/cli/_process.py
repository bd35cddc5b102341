"""The command as a process of its own: what it may do there that a library may not."""

import gc
import logging
import sys

from bayeshgrv._tuning import share_heaps, tune_memory
from bayeshgrv.cli._interrupts import stopping_on_interrupt


def main() -> None:
    """Run the command line."""
    tune_memory()
    if sys.argv[1:2] == ["measure"]:
        share_heaps()
    # Without g++, PyTensor 2 warns that it will be slow. No command lets it compile anything.
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
    try:
        with stopping_on_interrupt():
            from bayeshgrv.cli._app import app

            app(prog_name="bayeshgrv")
    finally:
        gc.freeze()
