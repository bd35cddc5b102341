"""Posteriors against published numbers, a grid, and injected truth."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv import ModelSpec, Planet, Prior
from bayeshgrv.inference.nuts import chains
from benchmarks import calibration, shrinkage
from tests.helpers import ORBIT, T0, agrees, in_nights, rms, value, velocities_of

QUICK = {"chains": 2, "draws": 500, "tune": 200}


def test_the_published_velocities_give_the_known_posterior(table_1):
    found = bh.sample(table_1, ModelSpec(split="2019-08-01", nightly_jitter=False)).summary()
    k, checks = found["planets"][0]["k_m_s"], found["diagnostics"]
    assert (k["value"], k["sd"]) == pytest.approx((56.49, 0.16), abs=0.015)
    assert found["jitter_m_s"]["EXPRES"]["value"] == pytest.approx(0.69, abs=0.03)
    assert [offset["value"] for offset in found["offsets_m_s"].values()] == pytest.approx(
        [-0.47, 1.50], abs=0.03
    )
    assert checks["ok"] and checks["ess_bulk_min"] >= 3000 and checks["divergences"] == 0


@pytest.mark.slow
def test_noise_that_nights_share_is_sampled_and_widens_the_errors():
    found = bh.sample(in_nights(ORBIT), **QUICK).summary()
    k = found["planets"][0]["k_m_s"]
    assert agrees(found["nightly_jitter_m_s"]["spectrograph"], 3) and agrees(k, 56)
    assert k["sd"] == pytest.approx(3 * np.sqrt(2 / 30), rel=0.3) and found["mode_probability"] > 0.99
    assert found["planets"][0]["k_upper_m_s"] == pytest.approx(k["value"] + 1.645 * k["sd"], abs=0.15)


@pytest.mark.slow
def test_a_weak_signal_matches_a_grid_down_to_zero_amplitude():
    velocities = velocities_of(ORBIT | {"k": 0.4}, epochs=30)
    planet = Planet(period=Prior("fixed", ORBIT["period"]), k=Prior("uniform", 0, 5))
    fit = bh.sample(
        velocities, ModelSpec(planets=[planet], offset=Prior("fixed", 0), jitter=Prior("fixed", 0))
    )
    k, phase = np.linspace(0, 2, 400), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    curves = k[:, None, None] * np.sin(2 * np.pi * velocities.time / ORBIT["period"] + phase[:, None])
    mass = np.cumsum(np.exp(-0.5 * np.sum((velocities.rv - curves) ** 2, axis=-1)).sum(axis=1))
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    assert np.quantile(fit.trace["posterior"]["k"], shares) == pytest.approx(
        np.interp(shares, mass / mass[-1], k), abs=0.03
    )
    assert fit.diagnostics.ok


@pytest.mark.slow
def test_the_pixel_likelihood_gives_the_collapsed_posterior(measured, posterior):
    full = bh.sample(measured, ModelSpec(likelihood="pixel-normal"), **QUICK)
    for name in ("period", "k", "offset", "jitter", "rv"):
        short, long = (np.asarray(fit.trace["posterior"][name]) for fit in (posterior, full))
        spread = short.std(axis=(0, 1))
        assert np.all(np.abs(long.mean(axis=(0, 1)) - short.mean(axis=(0, 1))) < 0.25 * spread), name
        np.testing.assert_allclose(long.std(axis=(0, 1)), spread, rtol=0.2, err_msg=name)
    assert np.mean(full.trace["posterior"]["noise_scale"].values) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_a_student_t_shrugs_off_outliers_beside_a_trend_and_a_regressor():
    plain, index = velocities_of(ORBIT | {"k": 6.0}, epochs=80), np.random.default_rng(5).normal(size=80)
    rv = plain.rv + 2 * index + 0.1 * (plain.time - T0) + 25 * (np.arange(80) % 27 == 3)
    spec = ModelSpec(likelihood="student", trend=1, regressors=["s"])
    found = bh.sample(replace(plain, rv=rv, columns={"s": index}), spec, **QUICK).summary()
    assert agrees(found["planets"][0]["k_m_s"], 6) and found["planets"][0]["k_m_s"]["sd"] < 0.3
    assert (
        agrees(found["coefficients"]["s"], 2)
        and agrees(found["slope_m_s_d"], 0.1)
        and found["nu"]["value"] < 5
    )


def test_a_very_eccentric_orbit_across_the_wrap_of_omega():
    orbit = {"period": 37.1, "k": 40, "t_conj": T0 + 150, "eccentricity": 0.85, "omega": 359.8}
    spec = ModelSpec(eccentric=True, stellar_mass=0.8, stellar_mass_error=0.08)
    fit = bh.sample(velocities_of(orbit, epochs=400, days=300), spec, **QUICK)
    found = fit.summary()["planets"][0]
    assert (
        agrees(found["eccentricity"], 0.85) and agrees(found["k_m_s"], 40) and not fit.diagnostics.divergences
    )
    assert found["omega_deg"]["sd"] < 2 and abs((value(fit, "omega_deg") + 180) % 360 - 180) < 3
    # With omega at zero the star is fastest at periastron.
    fastest = value(fit, "k_m_s") * (1 + value(fit, "eccentricity"))
    assert fit.predict(value(fit, "t_peri_bjd")) == pytest.approx(fastest, rel=0.05)
    assert found["msini_earth"]["sd"] / found["msini_earth"]["value"] == pytest.approx(0.1 * 2 / 3, rel=0.25)


@pytest.mark.slow
def test_a_gaussian_process_takes_up_activity_and_loo_prefers_it():
    rotation = [{"period": 23 / n, "k": 8 / n, "t_conj": T0 + n} for n in (1, 2)]
    velocities, planet = velocities_of(ORBIT | {"k": 3.0}, *rotation, epochs=45, days=50), Planet(period=4.23)
    fits = {
        name: bh.sample(velocities, ModelSpec(planets=[planet], gp=gp), target_accept=0.9, **QUICK)
        for name, gp in (("plain", None), ("gp", bh.GaussianProcess(period=23)))
    }
    k, table = fits["gp"].summary()["planets"][0]["k_m_s"], bh.compare_models(fits)
    assert agrees(k, 3) and k["sd"] < 0.5 and table.elpd_diff["plain"] > 4 * table.elpd_diff_se["plain"] > 0


def test_the_seed_decides_the_draws_on_any_number_of_threads(measured, monkeypatch):
    def draws(seed, threads):
        monkeypatch.setattr(chains, "thread_count", lambda: threads)
        return bh.sample(measured, seed=seed, **QUICK).trace["posterior"]["k"].values

    first, again, other = draws(1, threads=1), draws(1, threads=2), draws(2, threads=1)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.slow
def test_ranks_of_the_truth_are_not_piled_at_the_ends():
    found = [calibration.ranks(False, seed) for seed in range(10)]
    ranks = np.array([[row[name] for name in ("period", "k", "jitter")] for row in found]).ravel()
    assert calibration.uniformity(ranks, 4)["p_uniform"] > 0.005


@pytest.mark.slow
def test_posterior_velocities_gain_on_a_right_model_and_lose_on_a_wrong_one_without_jitter():
    right, _, _, wrong = shrinkage.CASES
    wls, pulled = map(rms, shrinkage.errors(right, seed=0)[:2])
    assert pulled < 0.6 * wls
    wls, pulled = map(rms, shrinkage.errors(wrong, seed=0)[:2])
    assert pulled > 2 * wls


def test_too_many_values_to_store_are_refused_at_once():
    with pytest.raises(bh.InputError, match="limit of 100,000,000"):
        bh.sample(velocities_of(ORBIT, epochs=30_000))
