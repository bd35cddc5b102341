"""Resuming, and working on a cluster."""

import builtins
import io
import shutil
import tempfile
import threading
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.spectra import Exposure
from bayeshgrv.spectra._files import Source
from benchmarks import pipeline_files as files
from tests.clusters import in_this_process
from tests.helpers import STAR, T0, recovers

RV = 50 * np.sin(np.arange(48))


@pytest.fixture
def night(tmp_path):
    exposures = [
        files.Exposure(STAR, T0 + n, rv, shape=(1, 1500), rng=np.random.default_rng(n))
        for n, rv in enumerate(RV)
    ]
    files.write_campaign(tmp_path / "night", files.s2d, exposures)
    return tmp_path / "night"


def measure(folder, progress=lambda *_: None, design="hermite", wavelength_range=None, **shared):
    spectra = bh.read_spectra(folder, progress=progress, **shared)
    return bh.measure(spectra, design=design, wavelength_range=wavelength_range, progress=progress, **shared)


def same(first, second):
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-6)


def interrupted(folder, at, **options):
    def progress(stage, done, total):
        if stage == at and done >= total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure(folder, progress, **options)


@pytest.mark.parametrize(("stage", "passes"), [("Stacking the template", 1.5), ("Measuring velocities", 0.5)])
def test_an_interrupted_run_resumes_without_redoing_finished_epochs(
    night, tmp_path, monkeypatch, stage, passes
):
    whole, uses, pixels = measure(night), [], Exposure.pixels
    interrupted(night, stage, checkpoints=tmp_path / "work")
    monkeypatch.setattr(Exposure, "pixels", lambda *given: uses.append(given) or pixels(*given))
    same(measure(night, checkpoints=tmp_path / "work").rv, whole.rv)
    # Five more for the first template, one for the absolute velocity, and one for the report's example.
    assert len(uses) == passes * RV.size + 7


@pytest.mark.parametrize(("wavelength_range", "reads"), [(None, 1), ((5002, 5015), 2)])
def test_each_file_is_read_once_or_twice_for_another_selection(night, monkeypatch, wavelength_range, reads):
    loads, load = [], Source.read
    monkeypatch.setattr(Source, "read", lambda source: loads.append(source.label) or load(source))
    assert recovers(measure(night, wavelength_range=wavelength_range), RV)
    # The brightest is read once more, whole, for the absolute velocity.
    assert sorted(Counter(loads).values()) == [reads] * (RV.size - 1) + [reads + 1]


@pytest.mark.parametrize("fault", ["full", "unwritable"])
def test_a_cache_that_is_full_or_cannot_be_written_changes_nothing(night, monkeypatch, fault):
    whole, loads, load = measure(night), [], Source.read
    if fault == "full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**21))
    else:
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: (night / "no" / "such").open("wb"))
    monkeypatch.setattr(Source, "read", lambda source: loads.append(source.label) or load(source))
    same(measure(night).rv, whole.rv)
    assert len(loads) > 2 * RV.size and (fault != "full" or min(Counter(loads).values()) == 1)


def test_changed_settings_and_inputs_are_noticed(night, tmp_path):
    interrupted(night, "Measuring velocities", checkpoints=tmp_path / "work")
    for options in ({"design": "slope"}, {"wavelength_range": (5002, 5015)}):
        same(measure(night, checkpoints=tmp_path / "work", **options).rv, measure(night, **options).rv)
    moved = replace(files.Exposure(STAR, T0, shape=(1, 1500)), rv=400)
    files.s2d(moved).writeto(night / "exposure_0000.fits", overwrite=True)
    found = measure(night, checkpoints=tmp_path / "work")
    assert recovers(found, np.r_[400, RV[1:]]) and "starting afresh" in " ".join(found.notes)


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_even_when_a_worker_is_killed(night):
    distributed = pytest.importorskip("distributed")
    alone, killed = measure(night), []
    settings = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": 50}
    # Even without a dashboard Dask opens a port, and its usual one may be taken by a suite beside this one.
    settings |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:

        def progress(stage, done, total):
            if stage == "Measuring velocities" and not killed:
                killed.append(cluster.workers[0].process.process)
                killed[0]._process.kill()

        shared = measure(night, progress, scheduler=cluster.scheduler_address)
    assert killed[0].exitcode == -9
    same([shared.rv, shared.error], [alone.rv, alone.error])


@pytest.mark.parametrize("stage", ["Reading spectra", "Stacking the template"])
def test_a_file_that_a_worker_cannot_see_is_not_blamed(night, tmp_path, monkeypatch, stage):
    last, opened = sorted(night.iterdir())[-1], io.open
    is_hidden = threading.Event()

    def open_as_a_worker(file, *arguments, **options):
        if is_hidden.is_set() and str(file) == str(last) and "Dask" in threading.current_thread().name:
            raise FileNotFoundError(2, "No such file or directory", str(file))
        return opened(file, *arguments, **options)

    def progress(present, done, total):
        if present == stage:
            is_hidden.set()

    monkeypatch.setattr(io, "open", open_as_a_worker)
    monkeypatch.setattr(builtins, "open", open_as_a_worker)
    with in_this_process(workers=1) as cluster, pytest.raises(bh.InputError, match="must see the same files"):
        measure(night, progress, scheduler=cluster.scheduler_address, checkpoints=tmp_path / "work")
    found = measure(night, checkpoints=tmp_path / "work")
    assert not any(found.flag) and recovers(found, RV)


@pytest.mark.parametrize("stage", ["Stacking the template", "Measuring velocities"])
def test_a_resumed_run_remembers_why_an_epoch_was_rejected(night, tmp_path, stage):
    other_star = files.Exposure(bh.simulate.Star.random((5000, 5020), seed=9), T0, shape=(1, 1500))
    files.s2d(other_star).writeto(night / "exposure_0000.fits", overwrite=True)
    interrupted(night, stage, checkpoints=tmp_path / "work")
    found = measure(night, checkpoints=tmp_path / "work")
    assert "Resuming" in " ".join(found.notes) and recovers(found, RV)
    assert list(found.flag) == ["its lines do not match the other spectra"] + [""] * 47
