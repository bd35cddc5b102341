"""Runs work on this machine's threads, in child processes, or on a Dask cluster."""

from bayeshgrv._core.runner.cluster import require_reachable
from bayeshgrv._core.runner.local import core_count, in_threads, limit_threads, thread_count
from bayeshgrv._core.runner.opening import open_runner, threads_for_spectra
from bayeshgrv._core.runner.processes import ChildProcesses
from bayeshgrv._core.runner.tasks import LostWorkerError, Progress, Runner, in_batches, no_progress
