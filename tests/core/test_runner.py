"""Work in child processes and on a cluster, when workers come late, die, or cannot see the files."""

import operator
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import bayeshgrv as bh
from bayeshgrv._core.runner import ChildProcesses, LostWorkerError, cluster as on_cluster, open_runner
from tests.clusters import in_other_processes, in_this_process


def waited_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_results_come_in_order_and_few_tasks_are_handed_out():
    taken = []
    tasks = (taken.append(number) or number for number in range(50))
    with open_runner(None, threads=3) as runner:
        for number, result in enumerate(runner.map(operator.mul, 2, tasks)):
            assert result == 2 * number and len(taken) <= number + 4
    assert len(taken) == 50


def test_a_slow_task_holds_up_no_other():
    release = threading.Event()
    with open_runner(None, threads=2) as runner:
        order = []
        for task, _ in runner.as_finished(lambda event, task: task or event.wait(30), release, range(20)):
            order.append(task)
            if len(order) == 19:
                release.set()
    assert order[-1] == 0 and sorted(order) == list(range(20))


def test_a_child_serves_many_tasks_and_a_crash_costs_only_its_own():
    with ChildProcesses() as children:
        first = children.call(os.getpid)
        children.call(print, "noise on the standard output")
        with pytest.raises(ZeroDivisionError):
            children.call(divmod, 1, 0)
        assert children.call(os.getpid) == first != os.getpid()
        crash = children.call(signal.raise_signal, signal.SIGKILL)
        assert isinstance(crash, LostWorkerError) and "signal 9" in str(crash)
        assert "exit code 1 (last words)" in str(children.call(sys.exit, "last words"))
        assert children.call(divmod, 7, 2) == (3, 1)


def test_a_child_that_is_slow_to_exit_keeps_its_own_exit_code():
    slow_exit = "import atexit, sys, time; atexit.register(time.sleep, 0.3); sys.exit(7)"
    with ChildProcesses() as children:
        assert "exit code 7" in str(children.call(exec, slow_exit))


def test_a_child_that_is_killed_once_is_replaced():
    with ChildProcesses() as children:
        first = children.call(os.getpid)
        os.kill(first, signal.SIGKILL)
        assert children.call(divmod, 7, 2) == (3, 1) and children.call(os.getpid) != first


def test_closing_stops_a_busy_child():
    with ThreadPoolExecutor(1) as pool:
        with ChildProcesses() as children:
            children.call(os.getpid)
            busy = pool.submit(children.call, time.sleep, 600)
        assert isinstance(busy.exception(timeout=30), InterruptedError)


def test_a_child_does_not_outlive_a_parent_that_is_killed():
    psutil = pytest.importorskip("psutil")
    script = "import os, time; from bayeshgrv._core.runner import ChildProcesses as C; c = C(); "
    script += "print(c.call(os.getpid), flush=True); c.call(time.sleep, 600)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def is_gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert waited_for(is_gone)


def test_workers_that_come_late_all_get_work(tmp_path):
    distributed = pytest.importorskip("distributed")

    def meet(folder, task):
        """The first tasks end only once five workers are at work together."""
        (folder / str(distributed.get_worker().name)).touch()
        return waited_for(lambda: len(list(folder.iterdir())) == 5)

    with in_this_process(workers=0) as cluster, open_runner(cluster.scheduler_address, 1) as runner:
        threading.Timer(0.3, cluster.scale, [5]).start()
        assert all(runner.map(meet, tmp_path, range(20)))


def test_a_task_that_kills_its_workers_is_named_and_the_others_go_on(tmp_path):
    def work(_, task):
        return os._exit(1) if task == 0 else task

    once = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with in_other_processes(tmp_path, 3, once) as cluster, open_runner(cluster.address, 1) as runner:
        ((_, lost),) = runner.as_finished(work, None, [0])
        assert isinstance(lost, LostWorkerError) and list(runner.map(work, None, [1, 2])) == [1, 2]
        with pytest.raises(bh.InputError, match="worker that took this work was killed"):
            list(runner.map(work, None, [0]))


@pytest.mark.slow
@pytest.mark.parametrize(("victim", "said"), [("scheduler", "no longer answers"), ("worker", "are gone")])
def test_a_cluster_that_is_lost_gives_an_error_that_says_so(tmp_path, monkeypatch, capfd, victim, said):
    monkeypatch.setattr(on_cluster, "_WITHOUT_WORKERS", 2.0)
    with (
        in_other_processes(tmp_path, workers=1) as cluster,
        pytest.raises(bh.InputError, match=said),
        open_runner(cluster.address, 1) as runner,
    ):
        for _ in runner.map(lambda seconds, task: time.sleep(seconds), 0.3, range(100)):
            (cluster.scheduler if victim == "scheduler" else cluster.workers[0]).kill()
    assert "Traceback" not in capfd.readouterr().err


def test_a_worker_needs_the_package_and_says_so(tmp_path):
    hidden = tmp_path / "bayeshgrv.py"
    hidden.write_text("raise ModuleNotFoundError('bayeshgrv')")
    with (
        in_other_processes(tmp_path, workers=1) as cluster,
        pytest.raises(bh.InputError, match="worker cannot import"),
        open_runner(cluster.address, 1) as runner,
    ):
        list(runner.map(operator.mul, 2, [1]))
