"""The command as a process: interrupted, short of disk or memory, read-only, and run twice."""

import os
import resource
import signal
import subprocess
import time

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.spectra._preparation import spline
from benchmarks import size_limits
from benchmarks._common import COMMAND
from tests.helpers import ORBIT, spectra_of, velocities_of, write_table


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def fitted(tmp_path, command):
    """The arguments of a fit whose folder already holds results."""
    table = write_table(tmp_path / "star.csv", velocities_of(ORBIT))
    arguments = ["fit", str(table), "--out", str(tmp_path / "out"), "--no-report"]
    command(*arguments)
    return [*COMMAND, *arguments]


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["Loading the sampler", "Sampling"])
def test_an_interrupt_exits_with_130_and_leaves_the_earlier_results(fitted, tmp_path, stage):
    before = contents(tmp_path / "out")
    with subprocess.Popen(
        [*fitted, "--draws", "100000"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    ) as process:
        assert any(line.startswith(stage) for line in process.stderr)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130 and "Interrupted" in message and "Traceback" not in message
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_a_full_disk_is_one_message_and_leaves_the_earlier_results(fitted, tmp_path):
    before = contents(tmp_path / "out")
    run = subprocess.run(
        fitted,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000)),
    )
    assert run.returncode == 2 and "posterior.nc" in run.stderr and "Traceback" not in run.stderr
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_a_home_that_takes_no_files_does_not_stop_a_fit(fitted, tmp_path):
    """A file in the home's place bars root too."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    settings |= {"HOME": str(tmp_path / "star.csv"), "TMPDIR": str(tmp_path)}
    settings.pop("PYTENSOR_FLAGS", None)
    run = subprocess.run(fitted, capture_output=True, text=True, env=settings)
    assert run.returncode == 0, run.stderr
    (cache,) = tmp_path.glob("bayeshgrv-cache-*")
    assert cache.stat().st_mode & 0o777 == 0o700


@pytest.mark.slow
def test_a_fit_needs_no_compiler_and_does_not_ask_for_one(fitted, tmp_path):
    run = subprocess.run(fitted, capture_output=True, text=True, env=os.environ | {"PATH": str(tmp_path)})
    assert run.returncode == 0 and "g++" not in run.stderr, run.stderr


def test_too_many_pixels_are_refused_from_the_header(tmp_path):
    path = size_limits.packed(tmp_path / "a.fits.gz", size_limits.image_header(400_000_000), 400_000_000)
    code, output = size_limits.capped("measure", path, "--out", tmp_path / "out")
    assert code == 2 and "limit of 10,000,000" in output


def test_measuring_again_gives_every_digit_again():
    spectra = spectra_of(np.linspace(-50, 50, 8), berv=np.linspace(-2e4, 2e4, 8))
    assert len({bh.measure(spectra).rv.tobytes() for _ in range(4)}) == 1


def test_no_thread_still_loads_libraries_when_the_spectra_are_read(command, monkeypatch):
    """Limiting the threads of BLAS, which comes next, could deadlock with it."""
    command("simulate", "--out", "sky", "--range", 5000, 5002, "--epochs", 20)
    loaded = []
    monkeypatch.setattr(spline, "fit_spline", lambda *arguments: loaded.append(time.sleep(1)))
    bh.read_spectra("sky")
    assert len(loaded) == 1
