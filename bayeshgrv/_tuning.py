"""Settings for a process that is ours alone: the command, or a survey's worker."""

import gc


def tune_memory() -> None:
    """Spend less time on managing memory."""
    # The libraries make a million lasting objects. Searching them for garbage costs seconds, above all on
    # exit.
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc reuses memory for smaller arrays, and maps no fresh pages.
    bytes(31 * 2**20)
