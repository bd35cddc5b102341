"""Settings for a process that is ours alone: the command, or a survey's worker."""

import ctypes
import gc
import os
import platform

# The number of glibc's setting for the most heaps that the threads may have, M_ARENA_MAX in malloc.h.
_MOST_HEAPS = -8


def tune_memory() -> None:
    """Spend less time on managing memory."""
    # The libraries make a million lasting objects. Searching them for garbage costs seconds, above all on
    # exit.
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc reuses memory for smaller arrays, and maps no fresh pages.
    bytes(31 * 2**20)


def share_heaps() -> None:
    """Let two cores share a heap, so that a thread can reuse the large arrays that another has freed.

    Measuring spectra then takes a tenth less memory. This is not for a process that samples: the chains make
    many small arrays, and would wait for each other.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_MOST_HEAPS, max((os.cpu_count() or 1) // 2, 1))
