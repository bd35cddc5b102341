"""Child processes that each take one task at a time, and keep their compiled code for the next.

The standard library's pools would not do. They import the user's script again, so that it needs a guard; one
crash fails all their tasks; their workers outlive a parent that is killed; and a Dask worker may start none.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import IO, Any, Self, TypeVar

from bayeshgrv._core.runner.tasks import LostWorkerError
from bayeshgrv._tuning import tune_memory

T = TypeVar("T")
_START = "import sys; sys.path[:] = sys.argv[1:]; from bayeshgrv._core.runner.processes import serve; serve()"
# The cores go to the processes. These libraries' threads would spin beside them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A child may have been killed from outside, so a task gets a second one before it is blamed.
_ATTEMPTS = 2
# In seconds. A Dask worker lives on after the run, and should not keep its children's memory.
_LONGEST_IDLE = 60.0


class ChildProcesses:
    """As many as there are threads that `call` at once. On a Dask worker it is that worker's own."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._living: set[_Child] = set()
        self._idle: dict[_Child, threading.Timer] = {}  # With what will end each.

    def call(self, function: Callable[..., T], *arguments: Any) -> T | LostWorkerError:
        """Return the function's result, or raise its error. The function must be importable."""
        for _ in range(_ATTEMPTS):
            child = self._take()
            try:
                error, result = child.call(function, arguments)
            except (OSError, EOFError, pickle.UnpicklingError):
                how = self._end(child)
                continue
            self._give_back(child)
            if error is not None:
                raise error
            return result
        return LostWorkerError(f"Its process died twice, {how}.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        """Kill them all. A thread that waits for one then gets an error."""
        with self._lock:
            self._is_closed, idle, self._idle = True, self._idle, {}
            for child in self._living:
                child.process.kill()
        for child, timer in idle.items():
            timer.cancel()
            self._end(child)

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_this_process, ()

    def _take(self) -> "_Child":
        with self._lock:
            if self._is_closed:
                raise InterruptedError("The run has been stopped.")
            if self._idle:
                child, timer = self._idle.popitem()
                timer.cancel()
                return child
            self._living.add(child := _Child())
            return child

    def _give_back(self, child: "_Child") -> None:
        with self._lock:
            if not self._is_closed:
                self._idle[child] = timer = threading.Timer(_LONGEST_IDLE, self._end_if_idle, [child])
                timer.daemon = True
                timer.start()
                return
        self._end(child)

    def _end_if_idle(self, child: "_Child") -> None:
        with self._lock:
            is_idle = self._idle.pop(child, None) is not None
        if is_idle:
            self._end(child)

    def _end(self, child: "_Child") -> str:
        with self._lock:
            self._living.discard(child)
        return child.end()


@cache
def _of_this_process() -> ChildProcesses:
    return ChildProcesses()


class _Child:
    """It has a session of its own, so that Ctrl-C reaches only the parent."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Exception | None, Any]:
        assert self.process.stdin and self.process.stdout
        _send(self.process.stdin, (function, arguments))
        return pickle.loads(pickle.load(self.process.stdout))

    def end(self) -> str:
        """Let it go, and say in words how it ended."""
        with suppress(OSError):
            self.process.communicate()  # This closes its input.
        code = self.process.wait()
        with self._errors as errors:
            errors.seek(0)
            last_lines = errors.read().decode(errors="replace").strip().splitlines()[-1:]
        if code >= 0:
            return f"with exit code {code}" + "".join(f" ({line})" for line in last_lines)
        is_killed = -code == signal.SIGKILL
        return f"of signal {-code} ({signal.strsignal(-code)})" + ", as when the memory runs out" * is_killed


def _send(pipe: IO[bytes], content: Any) -> None:
    """It is pickled twice, so that reading it imports nothing."""
    pickle.dump(pickle.dumps(content), pipe)
    pipe.flush()


def serve() -> None:
    """Be a child, until the parent closes the pipe or dies."""
    # The pipe closes only when the process is gone. Were it closed while Python shuts down, the parent would
    # close the input in turn, and `listen` would put its exit code of 0 in place of the true one.
    answers = os.fdopen(os.dup(1), "wb", closefd=False)
    os.dup2(2, 1)  # Whatever a library prints must not get among the answers.
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen(pipe: IO[bytes]) -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(pipe))
        os._exit(0)

    threading.Thread(target=listen, args=[os.fdopen(os.dup(0), "rb")], daemon=True).start()
    tune_memory()
    while True:
        function, arguments = pickle.loads(tasks.get())
        try:
            _send(answers, (None, function(*arguments)))
        except Exception as error:
            _send(answers, (error, None))
