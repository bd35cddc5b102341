"""The runner that the user has asked for."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from bayeshgrv._core.runner.cluster import open_cluster
from bayeshgrv._core.runner.local import ThreadRunner, thread_count
from bayeshgrv._core.runner.tasks import Runner

# With fewer pixels the time goes to Python, and threads only compete for its lock.
_WORTH_THREADS = 20_000


def threads_for_spectra(pixels: int) -> int:
    """Return how many threads are worth their cost on spectra of so many pixels."""
    return thread_count() if pixels >= _WORTH_THREADS else 1


@contextmanager
def open_runner(scheduler: str | None, threads: int) -> Iterator[Runner]:
    """Use the Dask scheduler at an address, or else so many local threads."""
    if scheduler is None:
        with ThreadPoolExecutor(threads) as pool:
            yield ThreadRunner(pool, threads)
    else:
        with open_cluster(scheduler) as runner:
            yield runner
