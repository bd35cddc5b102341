"""Model files, and the checks on what is asked for."""

import pickle

import astropy.units as u
import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.model.model_file import from_plain, to_plain
from tests.helpers import ORBIT, ROOT, T0, velocities_of


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_a_model_survives_being_saved(path):
    spec = bh.read_model(path)
    assert from_plain(to_plain(spec)) == spec != bh.ModelSpec()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("trend = = 1", "not valid TOML"),
        ("trnd = 1", "Unknown key 'trnd'. Did you mean 'trend'"),
        ("[[planets]]\nperoid = 4", "planet 1.*Did you mean 'period'"),
        ("[[planets]]\nk = 4", "must be a prior.*fixed"),
        ("[[planets]]\nk = { normal = [4] }", "mean and sd"),
        ("[[planets]]\nk = { gaussian = [4, 1] }", "kind of prior"),
        ("[[planets]]\neccentricity = { fixed = 1.2 }", "outside the range"),
        ("jitter = { uniform = [3, 1] }", "lower bound"),
        ("slope = { normal = [0, 1] }", "needs trend"),
        ('likelihood = "student"\n[gp]', "Only one of"),
        ('split = "last August"', "not a date"),
    ],
)
def test_a_fault_in_a_model_file_is_named(text, cause, tmp_path):
    (tmp_path / "model.toml").write_text(text)
    with pytest.raises(bh.InputError, match=f"model.toml.*{cause}"):
        bh.read_model(tmp_path / "model.toml")


def test_priors_take_quantities():
    assert bh.Planet(k=bh.Prior("normal", 1 * u.km / u.s, 5 * u.cm / u.s)).k == bh.Prior("normal", 1000, 0.05)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"split": "2019-08-01"}, "leaves a group empty"),
        ({"jitter": {"HARPS": bh.Prior("fixed", 1)}}, "Unknown instrument"),
        ({"regressors": ["fwhm"]}, "no column 'fwhm'"),
        ({"planets": [bh.Planet(t_conj=bh.Prior("normal", 2072.8, 0.1))]}, "different zeros"),
        ({"planets": 4}, "Too few epochs"),
        ({"min_period": 1e-7}, "limit of 5,000,000 frequencies"),
    ],
)
def test_a_model_that_does_not_suit_the_data_is_refused(spec, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.fit_orbit(velocities_of(ORBIT, epochs=12), bh.ModelSpec(**spec))


@pytest.mark.parametrize(
    ("function", "kernel", "limit"),
    [(bh.fit_orbit, "exact", 1000), (bh.fit_orbit, "auto", 20_000), (bh.search_planets, "auto", 5000)],
)
def test_a_gaussian_process_has_a_limit_on_its_epochs(function, kernel, limit):
    with pytest.raises(bh.InputError, match=f"limit of {limit:,}"):
        function(velocities_of(ORBIT, epochs=limit + 1), bh.ModelSpec(gp=bh.GaussianProcess(kernel=kernel)))


def test_velocities_sort_convert_split_and_travel():
    velocities = bh.Velocities(T0 + np.array([9.0, 1, 5]), [3, 1, 2] * u.km / u.s, [1, 1, 1], instrument="A")
    copy = pickle.loads(pickle.dumps(velocities.split("2023-03-01")))
    assert (
        copy.to_pandas().rv_m_s.tolist() == [1000, 2000, 3000]
        and copy.to_astropy()["rv_m_s"].unit == u.m / u.s
    )
    assert list(copy.group) == ["A before 2023-03-01", "A from 2023-03-01", "A from 2023-03-01"]
    with pytest.raises(bh.InputError, match="error is NaN, zero or negative in rows 1"):
        bh.Velocities([1, 2], [0, 0], [1, -1])
