"""Ctrl-C ends a command with code 130, wherever it lands.

Python's own `KeyboardInterrupt` is not enough. It is swallowed in a finaliser or in one of LLVM's callbacks,
turned into another error by an import, and kept waiting by threads in compiled code.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

INTERRUPTED = 130
MESSAGE = (
    "Interrupted. Any earlier results in the folder are intact. A measurement or a survey resumes if you "
    "give the same command again."
)
# In seconds: the time to stop in good order, after which the process just ends. A folder of results is
# made to survive that. And the time for whatever swallowed an interrupt to return.
_PATIENCE, _PAUSE = 3.0, 0.05
_SHOW_CURSOR = "\x1b[?25h\n"

pressed = threading.Event()
"""Whatever error follows once this is set comes of the interrupt."""


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """Run a whole command. A process that ignores interrupts, or has its own handler, is left as it is."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    usual_hook, deadline = sys.unraisablehook, _timer(_PATIENCE, _end_at_once)

    def on_interrupt(*_: Any) -> None:
        if not pressed.is_set():
            pressed.set()
            deadline.start()
        raise KeyboardInterrupt

    def on_swallowed(swallowed: Any) -> None:
        if not pressed.is_set():
            usual_hook(swallowed)
        elif issubclass(swallowed.exc_type, KeyboardInterrupt):
            _timer(_PAUSE, _thread.interrupt_main).start()

    pressed.clear()
    signal.signal(signal.SIGINT, on_interrupt)
    sys.unraisablehook = on_swallowed
    try:
        yield
    except BaseException:
        if not pressed.is_set():
            raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN if pressed.is_set() else signal.default_int_handler)
        sys.unraisablehook = usual_hook
    if pressed.is_set():
        _end_at_once()


def _timer(seconds: float, action: Callable[[], Any]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    return timer


def _end_at_once() -> None:
    """An orderly exit would wait for threads, and take apart libraries that are only half imported."""
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        os.write(2, f"{_SHOW_CURSOR if os.isatty(2) else ''}{MESSAGE}\n".encode())
    os._exit(INTERRUPTED)
