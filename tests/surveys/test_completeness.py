"""The fast completeness, against whole searches and against what is known of any periodogram."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.detection import estimate_completeness
from bayeshgrv.detection.completeness.maps import for_occurrence
from tests.helpers import T0, spotted, survey_nights, velocities_of, write_table

WHITE = bh.ModelSpec(noise="white", max_planets=2)


def searched(velocities, spec=WHITE):
    return bh.search_planets(velocities, spec, particles=256)


def threshold(completeness, period):
    """Return the K at which half of the planets are found."""
    return completeness.k[np.argmax(completeness.at(period, completeness.k) >= 0.5)]


@pytest.fixture(scope="module")
def quiet():
    return estimate_completeness(searched(velocities_of(epochs=60, days=300)))


@pytest.mark.slow
def test_it_is_the_share_of_planets_that_whole_searches_find(quiet):
    """Each search has the same noise in another order, so its rms stays what the completeness knows."""
    rng, found, predicted = np.random.default_rng(3), [], []
    star = velocities_of(epochs=60, days=300)
    for _ in range(30):
        period = np.exp(rng.uniform(np.log(2), np.log(100)))
        k = threshold(quiet, period) * rng.choice([0.65, 1.0, 1.4])
        rv = k * np.sin(2 * np.pi * (star.time / period + rng.random())) + rng.permutation(star.rv)
        planets = searched(replace(star, rv=rv), replace(WHITE, max_planets=1)).planets
        found.append(any(abs(1 / one.period - 1 / period) < 0.5 / 300 for one in planets))
        predicted.append(quiet.at(period, k))
    found, predicted = np.array(found), np.array(predicted)
    assert abs(np.sum(found - predicted)) < 3.3 * np.sqrt(np.sum(predicted * (1 - predicted)))
    assert found[predicted < 0.25].mean() < 0.35 and found[predicted > 0.75].mean() > 0.65


def test_it_rises_with_k_and_ends_at_the_baseline(quiet):
    within = (quiet.period > 1.3) & (quiet.period < 150)
    assert np.all(np.diff(quiet.probability[within], axis=1) > -0.03)
    assert np.all(quiet.probability[within, 0] == 0) and np.all(quiet.probability[within, -1] == 1)
    assert not quiet.probability[quiet.period > 1.13 * 300].any()
    # A peak needs about six sigma, and K has an error of sqrt(2 / epochs) times the noise.
    assert 4.5 < threshold(quiet, 10) / np.sqrt(2 / 60) < 8
    assert np.all(for_occurrence(quiet).completeness.probability >= quiet.probability)


def test_it_scales_with_the_velocities(quiet):
    star = velocities_of(epochs=60, days=300)
    tenfold = estimate_completeness(searched(replace(star, rv=10 * star.rv, error=10 * star.error)))
    assert threshold(tenfold, 10) / threshold(quiet, 10) == pytest.approx(10, rel=0.15)


def test_the_stars_own_noise_and_the_tests_cost_completeness():
    rng = np.random.default_rng(5)
    time = survey_nights(rng, nights=120, years=4)
    _, rate = spotted(time, rng, rotation=25.0)
    star = bh.Velocities(time, 3 * rate + rng.standard_normal(time.size), np.ones(time.size))
    blind = searched(star, bh.ModelSpec(rotation=25.0, max_planets=1))
    completeness = estimate_completeness(blind)
    assert blind.summary()["noise"]["rotation_d"] == 25 and "25 d, as given" in " ".join(blind.search.notes)
    assert threshold(completeness, 25) > 1.5 * threshold(completeness, 3)
    # No K makes a planet of a period of one year.
    assert completeness.at(365.25, 1000) < 0.95 < completeness.at(250, 1000)


def test_a_period_or_a_planet_that_the_search_may_not_try_is_never_found():
    star = velocities_of({"period": 7.0, "k": 9.0, "t_conj": T0})
    assert not estimate_completeness(searched(star, replace(WHITE, max_planets=1))).probability.any()
    limited = estimate_completeness(searched(star, replace(WHITE, min_period=5, max_period=20)))
    assert limited.at([3, 10, 40], 100).round(1).tolist() == [0, 1, 0]
    signals = for_occurrence(limited).signals
    assert signals.probability[0] > 0.99 and np.median(signals.k[0]) == pytest.approx(9, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        bh.ModelSpec(likelihood="student", max_planets=1),
        bh.ModelSpec(jitter=bh.Prior("fixed", 0.0), max_planets=1),
        bh.ModelSpec(gp=bh.GaussianProcess(period=31.0), max_planets=1),
        bh.ModelSpec(indicators=["s_index"], gp=bh.GaussianProcess(period=31.0), max_planets=1),
        bh.ModelSpec(regressors=["s_index"], trend=2, split=T0 + 150, max_planets=1),
        bh.ModelSpec(known=[bh.Planet(period=3.3)], noise="white", max_planets=2),
    ],
    ids=["student", "fixed", "gp", "indicators", "linear terms", "known"],
)
def test_any_model_of_a_quiet_star_gives_about_the_same(quiet, spec):
    index = np.random.default_rng(1).standard_normal(60)
    completeness = estimate_completeness(
        searched(velocities_of(epochs=60, days=300, columns={"s_index": index}), spec)
    )
    assert threshold(completeness, 6) == pytest.approx(threshold(quiet, 6), rel=0.3)
    assert np.all(for_occurrence(completeness).signals.probability < 0.9)  # An unseen planet does not count.


def test_search_writes_it_and_load_reads_it(command, tmp_path):
    write_table(tmp_path / "star.csv", velocities_of(epochs=8))
    options = ("search", "star.csv", "--out", "out", "--particles", 256, "--stellar-mass", 1)
    command(*options, "--completeness")
    table, loaded = pd.read_csv("out/completeness.csv"), bh.load("out").completeness
    assert (
        list(table) == ["period_d", "k_m_s", "probability", "msini_earth"]
        and table.probability.between(0, 1).all()
    )
    pd.testing.assert_frame_equal(table, loaded.to_pandas())
    assert loaded.at_mass(table.period_d, table.msini_earth) == pytest.approx(table.probability, abs=1e-6)
    assert (tmp_path / "out/completeness.png").is_file()
    assert "does not give" in command(*options, "--completeness", "--method", "wls", code=2)
    command(*options, "--no-report")
    assert bh.load("out").completeness is None and not (tmp_path / "out/completeness.csv").exists()
