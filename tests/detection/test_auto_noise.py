"""What noise auto chooses, and that the search integrates over it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayeshgrv as bh
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import no_progress
from bayeshgrv.detection.auto_noise.choosing import problem_with_noise
from bayeshgrv.detection.smc import noise as smc_noise
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.model.spec import has_auto_noise
from bayeshgrv.model.values import taken
from tests.helpers import T0, agrees, in_nights, spotted, survey_nights, velocities_of

PLANET = {"period": 12.34, "k": 5.0, "t_conj": T0}


def chosen(data):
    messages = Messages()
    problem = problem_with_noise(data, None, messages, no_progress, auto_by_default=True)
    return problem.spec.noise, {message.code: message for message in messages}


def outliers_of(data):
    return [outlier.epoch for outlier in chosen(data)[0].outliers]


def shifted(data, by_epoch):
    rv = data.rv.copy()
    rv[list(by_epoch)] += list(by_epoch.values())
    return replace(data, rv=rv)


@pytest.mark.parametrize("k", [5.0, 200.0], ids=["beside a planet", "under a giant"])
def test_outliers_of_any_size_are_named(k):
    data = velocities_of(PLANET | {"k": k}, epochs=70, days=900, error=1.3)
    choice, notes = chosen(shifted(data, {9: 40, 33: -900, 51: 65, 60: -15}))
    assert [outlier.epoch for outlier in choice.outliers] == [9, 33, 51, 60]
    np.testing.assert_allclose([outlier.miss for outlier in choice.outliers], [40, -900, 65, -15], atol=6)
    assert f"epoch 34 at {data.time[33]:.4f}" in notes["outliers"]


def test_a_run_of_bad_nights_is_named_though_it_holds_most_exposures():
    rng = np.random.default_rng(0)
    bad = np.ravel(T0 + 300 + np.arange(3)[:, None] + np.linspace(0, 0.2, 25))  # Between two seasons.
    time = np.sort(np.r_[survey_nights(rng, 60, years=3), bad])
    rv = bh.orbits.keplerian(time, **PLANET) + 25 * np.isin(time, bad) + rng.standard_normal(time.size)
    choice, notes = chosen(bh.Velocities(time, rv, np.ones(time.size)))
    assert time[[outlier.epoch for outlier in choice.outliers]].tolist() == bad.tolist()
    assert "75 exposures in the nights of 2460300.50, 2460301.50, 2460302.50" in notes["outliers"]


def test_failed_spectra_that_fail_alike_do_not_become_an_orbit():
    data = velocities_of(PLANET | {"k": 58.0}, epochs=50, days=2000)
    failed, fwhm = (
        {20: -700, 21: -720, 22: -690, 23: -710, 5: 150, 12: 160, 40: 140},
        np.random.default_rng(0).normal(6.5, 0.01, 50),
    )
    fwhm[list(failed)] += 2.5
    choice, notes = chosen(replace(shifted(data, failed), columns={"fwhm": fwhm}))
    assert {outlier.epoch for outlier in choice.outliers} == set(failed)
    assert "7 of fwhm" in notes["indicator-outliers-ignored"]


def test_neither_normal_noise_nor_a_periastron_is_an_outlier():
    eccentric = {"period": 61.0, "k": 100.0, "t_conj": T0, "eccentricity": 0.85, "omega": 250.0}
    series = [velocities_of(eccentric, epochs=60, days=600, error=2.0, seed=seed) for seed in range(4)]
    series += [in_nights(PLANET, seed=seed) for seed in range(4)]
    assert sum(bool(outliers_of(data)) for data in series) <= 1


def test_the_rotation_comes_from_the_indicators_and_noise_shows_none():
    rng = np.random.default_rng(0)
    time = survey_nights(rng, 200, years=4)
    noise, (level, _) = rng.standard_normal((3, time.size)), spotted(time, rng)
    quiet = bh.Velocities(time, noise[0], np.ones(time.size), columns={"bis": noise[1], "snr": level})
    choice, _ = chosen(quiet)
    assert choice.indicators == ("bis",) and not choice.rotation_is_firm
    choice, notes = chosen(replace(quiet, columns={"bis": noise[1], "s_index": level + 0.5 * noise[2]}))
    assert choice.rotation_is_firm and choice.rotation == pytest.approx(27, rel=0.06)
    assert "in s_index" in notes["rotation-found"]


def test_a_few_nights_keep_white_noise_and_say_so():
    choice, notes = chosen(velocities_of(PLANET, epochs=8))
    assert choice == "white" and "noise-white" in notes


@pytest.mark.parametrize(
    "stated",
    [
        {"noise": "white"},
        {"gp": bh.GaussianProcess()},
        {"indicators": ["bis"]},
        {"regressors": ["bis"]},
        {"shape_terms": True},
        {"likelihood": "student"},
        {"jitter": bh.Prior("fixed", 0)},
        {"nightly_jitter": False},
    ],
    ids=lambda stated: next(iter(stated)),
)
def test_noise_that_is_stated_is_obeyed(stated):
    assert has_auto_noise(bh.ModelSpec(trend=2, max_planets=3), by_default=True)
    assert not has_auto_noise(bh.ModelSpec(**stated), by_default=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"noise": "red"}, "auto"),
        ({"noise": "auto", "indicators": ["bis"]}, "Gaussian process"),
        ({"noise": "auto", "likelihood": "student"}, "student"),
        ({"known": [bh.Planet()]}, "each with a period"),
        ({"known": [bh.Planet(period=3)], "planets": 2}, "auto"),
    ],
)
def test_a_contradiction_is_refused(arguments, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.ModelSpec(**arguments)


def red(seed, epochs=60, days=160, amplitude=3.0):
    data, rng = velocities_of(epochs=epochs, days=days, seed=seed), np.random.default_rng(seed + 100)
    covariance = amplitude**2 * np.exp(-np.abs(data.time[:, None] - data.time) / 10)
    return replace(data, rv=data.rv + np.linalg.cholesky(covariance) @ rng.standard_normal(epochs))


def test_the_evidence_is_the_mean_likelihood_over_the_priors_of_the_noise():
    data, rng, draws = red(0, epochs=30), np.random.default_rng(1), 4000
    wide = {"offset": bh.Prior("normal", 0, 5), "slope": bh.Prior("normal", 0, 0.05), "trend": 1}
    spec = bh.ModelSpec(
        noise="auto", jitter=bh.Prior("halfnormal", 1), nightly_jitter=False, max_planets=1, **wide
    )
    blind = bh.search_planets(data, spec)
    assert not blind.spec.noise.outliers
    days = data.time - (data.time[0] + data.time[-1]) / 2
    linear, lag = 25 + 0.05**2 * np.outer(days, days), np.abs(days[:, None] - days)
    jitter, amplitude, timescale = rng.standard_normal((3, draws)) * [[1], [1.5], [1]]
    plain = [
        stats.multivariate_normal(
            cov=linear + np.exp(2 * a - lag / (8 * np.exp(t))) + (1 + j**2) * np.eye(30)
        ).logpdf(data.rv)
        for j, a, t in zip(jitter, amplitude, timescale, strict=True)
    ]
    assert blind.log_evidence[0] == pytest.approx(special.logsumexp(plain) - np.log(draws), abs=0.25)


def assert_draws_have_their_likelihood(blind):
    problem = make_problem(blind.velocities, blind.spec, Messages()).with_planets([bh.Planet(eccentric=True)])
    for values in (taken(blind.draws[1], row) for row in (0, 77, -1)):
        plain = log_likelihood(problem.noise, values, problem.data.rv - problem.mean(values))
        assert values["log_likelihood"][0] == pytest.approx(plain, abs=1e-3)


def active_nights():
    data, rng = in_nights(PLANET, nights=60, exposures=2, nightly_jitter=1.0), np.random.default_rng(5)
    level, rate = spotted(data.time, rng, rotation=9.0)
    columns = {"fwhm": level + rng.normal(0, 0.2, level.size)}
    return replace(
        data,
        rv=data.rv + 2 * rate,
        instrument=np.repeat(np.tile(["A", "B"], 30), 2),
        group=None,
        columns=columns,
    )


def test_the_samplers_likelihood_is_the_models_with_every_term():
    blind = bh.search_planets(shifted(active_nights(), {7: 80}), bh.ModelSpec(max_planets=1), particles=256)
    assert blind.spec.noise.rotation and blind.spec.noise.outliers and len(blind.draws[1]["k"]) == 256
    assert_draws_have_their_likelihood(blind)


@pytest.mark.parametrize("indicators", [(), ("fwhm",)], ids=["alone", "with an indicator"])
def test_a_long_series_under_a_stated_gaussian_process_is_searched_in_linear_time(indicators, monkeypatch):
    monkeypatch.setattr(smc_noise, "_MOST_ROTATED", 50)
    spec = bh.ModelSpec(gp=bh.GaussianProcess(period=9.0), indicators=indicators, max_planets=1, min_period=2)
    blind = bh.search_planets(active_nights(), spec, particles=256)
    assert_draws_have_their_likelihood(blind)
    assert blind.signals[0].period == pytest.approx(12.34, rel=0.02)


def test_a_fit_takes_the_noise_on_request_and_its_error_grows_to_cover_the_truth():
    slow = {"period": 110.0, "k": 6.0, "t_conj": T0}
    planets = [bh.Planet(period=bh.Prior("fixed", 110.0))]
    data = red(3, epochs=150, days=400)
    data = replace(data, rv=data.rv + bh.orbits.keplerian(data.time, **slow))
    white, auto = (
        bh.fit_orbit(data, bh.ModelSpec(planets=planets, noise=noise)).summary() for noise in (None, "auto")
    )
    assert "red_amplitude_m_s" not in white and agrees(auto["red_amplitude_m_s"], 3.0, sigmas=4.5)
    k_white, k_auto = (summary["planets"][0]["k_m_s"] for summary in (white, auto))
    assert agrees(k_auto, 6.0) and k_auto["sd"] > 1.3 * k_white["sd"]


@pytest.mark.slow
def test_the_sampled_fit_agrees_with_least_squares_and_the_truth():
    posterior = bh.sample(shifted(active_nights(), {7: 80}), bh.ModelSpec(planets="auto"))
    (sampled,), (best,) = (fit.summary()["planets"] for fit in (posterior, posterior.orbit))
    assert posterior.diagnostics.ok and agrees(sampled["k_m_s"], 5.0)
    assert sampled["k_m_s"]["sd"] == pytest.approx(best["k_m_s"]["sd"], rel=0.35)
    assert agrees(posterior.summary()["spot_period_d"], 9.0, sigmas=4.5)


@pytest.mark.slow
def test_thousands_of_epochs_of_red_noise_leave_the_one_planet():
    data = red(0, epochs=2000, days=1500)
    blind = bh.search_planets(
        replace(data, rv=data.rv + bh.orbits.keplerian(data.time, **PLANET)), particles=512
    )
    assert [round(signal.period, 1) for signal in blind.planets] == [12.3]
