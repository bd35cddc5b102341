"""Diagnostics and comparisons."""

import numpy as np
import pytest
from scipy import special, stats

import bayeshgrv as bh
from bayeshgrv.inference.libraries.versions import az
from bayeshgrv.inference.results.diagnostics import diagnose
from tests.helpers import ORBIT, velocities_of

SOUND, NONE = np.random.default_rng(0).normal(size=(4, 1000)), np.zeros((4, 1000), bool)


@pytest.mark.parametrize(
    ("draws", "diverging", "remedy"),
    [
        (SOUND + np.arange(4)[:, None], NONE, "--period"),
        (SOUND[:, :50], NONE, "raise --draws"),
        (SOUND, SOUND > 3, "--target-accept"),
        (np.zeros((4, 1000)), NONE, "disagree"),
    ],
)
def test_each_failure_of_the_chains_comes_with_its_remedy(draws, diverging, remedy):
    checks = diagnose({"K b": draws}, diverging)
    assert not checks.ok and remedy in checks.verdict and diagnose({"K b": SOUND}, NONE).ok


def test_the_trace_goes_into_arviz(posterior):
    trace, data = posterior.trace, posterior.velocities.usable()
    k = az.summary(trace, var_names=["k"])[["mean", "sd"]].astype(float).iloc[0]
    assert k["mean"] == pytest.approx(ORBIT["k"], abs=3.5 * k["sd"]) and k["sd"] < 6
    assert trace["posterior"]["rv"].dims == ("chain", "draw", "epoch")
    one = {
        name: trace["posterior"][name].values[2, 7, 0]
        for name in ("period", "k", "t_conj", "offset", "jitter")
    }
    mean, sigma = one.pop("offset"), np.hypot(data.error, one.pop("jitter"))
    plain = stats.norm.logpdf(data.rv, mean + bh.orbits.keplerian(data.time, **one), sigma)
    np.testing.assert_allclose(trace["log_likelihood"]["rv_wls"][2, 7], plain)
    assert trace["prior_predictive"]["rv_wls"].std() > 3 * trace["posterior_predictive"]["rv_wls"].std()


def test_posterior_velocities_lie_between_the_spectrum_and_the_orbit(measured, posterior):
    table = bh.compare_velocities(measured, posterior)
    draws = {name: one.values.reshape(4000, -1) for name, one in posterior.trace["posterior"].items()}
    wls, error = table.wls_rv_m_s.to_numpy(), table.wls_err_m_s.to_numpy()
    turns = (table.bjd.to_numpy() - draws["t_conj"]) / draws["period"]
    orbit = draws["offset"] - draws["k"] * np.sin(2 * np.pi * turns)
    shrinkage = error**2 / (error**2 + draws["jitter"] ** 2)
    between = np.mean(wls + shrinkage * (orbit - wls), axis=0)
    assert (
        len(table) == 24
        and table.shrinkage.between(0, 1).all()
        and (table.posterior_sd_m_s < table.wls_err_m_s).all()
    )
    np.testing.assert_allclose(table.posterior_rv_m_s, between, atol=0.2)
    np.testing.assert_allclose(table.shrinkage, shrinkage.mean(axis=0), atol=1e-9)
    assert (np.abs(table.model_m_s - orbit.mean(axis=0)) < 0.2 * orbit.std(axis=0)).all()
    assert bh.compare_orbits(posterior).query("parameter in ['period', 'k']").difference.abs().max() < 0.3
    with pytest.raises(bh.InputError, match="other velocities"):
        bh.compare_velocities(velocities_of(ORBIT), posterior)


@pytest.mark.slow
def test_loo_and_bic_prefer_the_planet(measured, posterior):
    table = bh.compare_models(
        {"none": bh.sample(measured, bh.ModelSpec(planets=0), chains=2), "one": posterior}
    )
    assert (
        list(table.index) == ["one", "none"] and table.bic_diff["none"] > 30 and table.elpd_diff["none"] > 20
    )
    scores = posterior.trace["log_likelihood"]["rv_wls"].values.reshape(4000, -1)
    assert table.elpd_loo["one"] == pytest.approx(
        np.sum(np.log(4000) - special.logsumexp(-scores, axis=0)), abs=0.5
    )
    with pytest.raises(bh.InputError, match="different velocities"):
        bh.compare_models({"a": posterior, "b": bh.fit_orbit(velocities_of(ORBIT))})
