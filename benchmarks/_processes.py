"""What a command costs together with the processes that it starts. psutil comes with Dask."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from benchmarks._common import Cost

_SAMPLING_S = 0.2


def cost_of_tree(*command, codes=(0,)):
    """Run a command to its end. The memory is the peak of the sum over its processes."""
    start, peak, cpu = time.perf_counter(), 0, {}
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            tree = [process, *process.children(recursive=True)]
            peak = max(peak, sum(one.memory_info().rss for one in tree))
            cpu |= {one.pid: sum(one.cpu_times()[:2]) for one in tree}
        time.sleep(_SAMPLING_S)
    if process.returncode not in codes:
        sys.exit(f"This command failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, sum(cpu.values()), peak / 2**20)
