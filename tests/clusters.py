"""Dask clusters for tests and benchmarks, on this machine's loopback interface."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def in_this_process(workers):
    """Return a cluster whose workers are threads here, which starts at once."""
    distributed = pytest.importorskip("distributed")
    # Even without a dashboard Dask opens a port, and its usual one may be taken by a suite beside this one.
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


class Processes:
    """A scheduler and its workers, as `dask scheduler` and `dask worker` start them. None is restarted."""

    def __init__(self, folder, env):
        self._folder, self._env, self.workers = folder, env, []
        file = folder / "scheduler.json"
        ports = ("--port", "0", "--dashboard-address", "127.0.0.1:0")
        self.scheduler = self._started("scheduler", *ports, "--scheduler-file", file)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        self.workers.append(self._started("worker", self.address, "--nthreads", "1", "--no-nanny"))

    def _started(self, kind, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{kind}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        return subprocess.Popen([*command, *map(str, options)], cwd=self._folder, env=self._env, **QUIET)


@contextmanager
def in_other_processes(folder, workers, env=None):
    cluster = Processes(folder, env)
    try:
        for _ in range(workers):
            cluster.add_worker()
        yield cluster
    finally:
        for process in (*cluster.workers, cluster.scheduler):
            process.kill()
            process.wait()
