"""The command as a process of its own: what it may do there that a library may not."""

import gc

from bayeshgrv.cli._interrupts import stopping_on_interrupt


def main() -> None:
    """Run the command line."""
    # The libraries make a million lasting objects. Searching them for garbage costs seconds, above all on
    # exit.
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc reuses memory for smaller arrays, and maps no fresh pages.
    bytes(31 * 2**20)
    try:
        with stopping_on_interrupt():
            from bayeshgrv.cli._app import app

            app(prog_name="bayeshgrv")
    finally:
        gc.freeze()
