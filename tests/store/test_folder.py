"""Nothing is lost."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv._store._folder import open_folder
from bayeshgrv.inference.libraries.versions import az, groups_of
from tests.helpers import ORBIT, velocities_of

FIXTURES = Path(__file__).parent / "format_1"


def test_a_folder_loads_back_whole(posterior, measured, tmp_path):
    bh.save(posterior, tmp_path)
    back = bh.load(tmp_path)
    assert (
        back.posterior.summary() == posterior.summary() and back.orbit.summary() == posterior.orbit.summary()
    )
    assert back.posterior.spec == posterior.spec and back.search.signals == posterior.orbit.search.signals
    for name, group in groups_of(posterior.trace).items():
        assert group.equals(groups_of(back.posterior.trace)[name]), name
    for table in ("to_pandas", "by_order", "by_line"):
        pd.testing.assert_frame_equal(getattr(back.velocities, table)(), getattr(measured, table)())
    np.testing.assert_array_equal(
        back.velocities.templates["simulated"].flux, measured.templates["simulated"].flux
    )
    assert az.from_netcdf(tmp_path / "posterior.nc")["posterior"]["rv"].shape == (4, 1000, 24)
    for path in tmp_path.glob("*.npz"):
        with np.load(path, allow_pickle=False) as arrays:
            assert all(array.dtype != object for array in arrays.values())


@pytest.mark.parametrize("python", ["python3.11", "python3.12"])
def test_format_1_opens_whichever_python_wrote_it(python, tmp_path):
    folder = shutil.copytree(FIXTURES / python, tmp_path / "copy")
    results, saved = bh.load(folder), json.loads((folder / "summary.json").read_text())
    assert results.posterior.summary()["planets"] == saved["planets"]
    assert np.median(results.posterior.trace["posterior"]["k"]) == pytest.approx(
        saved["planets"][0]["k_m_s"]["value"]
    )
    assert results.posterior.residuals.std() == pytest.approx(saved["residual_rms_m_s"], rel=0.05)
    assert len(results.velocities.by_line()) == 10 * len(results.velocities.lines["simulated"].features)
    assert np.isfinite(bh.compare_models({"a": results.posterior, "b": results.posterior}).elpd_loo).all()


def test_a_newer_format_is_refused_even_with_overwrite(tmp_path):
    bh.save(velocities_of(ORBIT), tmp_path)
    (tmp_path / "run.json").write_text(
        (tmp_path / "run.json").read_text().replace('"format": 1', '"format": 2')
    )
    for action in (
        lambda: bh.load(tmp_path),
        lambda: bh.save(velocities_of(ORBIT), tmp_path, overwrite=True),
    ):
        with pytest.raises(bh.InputError, match="format 2 by a newer bayeshgrv"):
            action()


def test_other_peoples_files_and_other_results_need_the_flag(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(bh.InputError, match="thesis.tex.*--overwrite"):
        bh.save(velocities_of(ORBIT), tmp_path)
    bh.save(bh.fit_orbit(velocities_of(ORBIT)), tmp_path, overwrite=True)
    with pytest.raises(bh.InputError, match="other inputs"):
        bh.save(velocities_of(ORBIT, seed=1), tmp_path)
    bh.save(velocities_of(ORBIT, seed=1), tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.json", "rvs.csv", "thesis.tex"]
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_two_runs_cannot_write_one_folder(tmp_path):
    with open_folder(tmp_path, overwrite=False), pytest.raises(bh.InputError, match="another run"):
        bh.save(velocities_of(ORBIT), tmp_path)


def test_a_kill_at_any_step_leaves_the_earlier_results_or_the_new_ones(tmp_path, monkeypatch):
    old, new = (bh.fit_orbit(velocities_of(ORBIT, seed=seed)) for seed in (0, 1))
    bh.save(old, tmp_path / "live")
    states = []

    def copying_first(change):
        def step(*arguments, **options):
            # A copy taken now is what a kill would leave, as no cleaning up has run on it.
            states.append(shutil.copytree(tmp_path / "live", tmp_path / f"killed {len(states)}"))
            return change(*arguments, **options)

        return step

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink", "rmdir"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        bh.save(new, tmp_path / "live", overwrite=True)
    outcomes = []
    for state in states:
        found = bh.load(state)
        outcomes.append(
            [old.summary(), new.summary()].index(json.loads((state / "summary.json").read_text()))
        )
        np.testing.assert_array_equal(found.velocities.rv, (old, new)[outcomes[-1]].velocities.rv)
        assert found.orbit.bic == (old, new)[outcomes[-1]].bic
        bh.save(new, state, overwrite=True)
    assert outcomes == sorted(outcomes) and min(outcomes.count(0), outcomes.count(1)) > 3


def test_names_stay_text_in_the_csv_and_come_back_unchanged(tmp_path):
    name = '=HYPERLINK("x"), +1'
    bh.save(replace(velocities_of(ORBIT, instrument=name), file="@a.fits"), tmp_path)
    assert set(pd.read_csv(tmp_path / "rvs.csv").instrument) == {"'" + name}
    assert (
        set(bh.load(tmp_path).velocities.instrument) == set(bh.read_velocities(tmp_path).instrument) == {name}
    )
