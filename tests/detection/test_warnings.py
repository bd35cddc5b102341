"""Significance, non-detections and limits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import GaussianProcess, ModelSpec, Planet, Prior
from benchmarks import limits
from tests.helpers import ORBIT, T0, agrees, velocities_of

TRANSITING = ModelSpec(
    planets=[Planet(period=Prior("fixed", 5.1), t_conj=Prior("fixed", T0))], stellar_mass=0.8
)


@pytest.mark.parametrize("epochs", [5, 6, 7, 8])
def test_residuals_far_below_the_errors_have_no_significant_peak(epochs):
    quiet = velocities_of({"period": 41, "k": 900, "t_conj": T0}, epochs=epochs, error=0.1)
    search = bh.search_periods(
        replace(quiet, error=np.full(epochs, 30.0)), ModelSpec(planets=[Planet(period=41)])
    )
    assert not any("residuals" in warning for warning in search.warnings)


def test_a_signal_far_below_the_errors_is_not_significant():
    quiet = velocities_of(ORBIT | {"k": 1.0}, error=0.01)
    assert (
        bh.search_periods(quiet).signals
        and not bh.search_periods(replace(quiet, error=np.full(50, 30.0))).signals
    )


def test_a_signal_in_antiphase_with_its_transits_is_not_detected():
    data = velocities_of({"period": 5.1, "k": 0.4, "t_conj": T0 + 2.55}, error=2.0, seed=1)
    fit = bh.fit_orbit(data, replace(TRANSITING, jitter=Prior("fixed", 0)))
    design = np.column_stack([-np.sin(2 * np.pi * (data.time - T0) / 5.1), np.ones(50)])
    (k, _), sd = (
        np.linalg.lstsq(design, data.rv)[0],
        2 * np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * 50 / 48),
    )
    planet = fit.summary()["planets"][0]
    assert k < 0 and planet["k_m_s"]["sd"] == pytest.approx(sd, rel=0.01) and planet["k_m_s"]["lower"] >= 0
    assert planet["k_upper_m_s"] == pytest.approx(stats.truncnorm.ppf(0.95, -k / sd, np.inf, k, sd), rel=0.01)
    mass = bh.orbits.minimum_mass(period=5.1, k=planet["k_upper_m_s"], stellar_mass=0.8)
    assert planet["msini_upper_earth"] == pytest.approx(mass)
    assert "not detected" in fit.warnings[0] and "on its bound" in fit.warnings[1]


def test_a_strong_signal_at_the_wrong_phase_is_not_the_transiting_planet():
    for shift, significant in ((0, True), (2.55, False)):
        data = velocities_of({"period": 5.1, "k": 5, "t_conj": T0 + shift})
        assert (bh.search_periods(data, TRANSITING).signals[0].false_alarm < 0.01) == significant


def test_allowing_eccentricity_does_not_lose_faint_round_orbits_to_spikes():
    def found(eccentric):
        spec = ModelSpec(planets="auto", eccentric=eccentric, max_planets=1, min_period=2)
        series = (velocities_of(ORBIT | {"k": 1.5}, epochs=40, seed=seed) for seed in range(6))
        return sum(bool(bh.search_periods(data, spec).signals) for data in series)

    assert found(eccentric=True) >= found(eccentric=False) >= 3


def test_crossing_orbits_get_a_warning():
    def warnings(e):
        orbits = [{"period": period, "k": 50, "t_conj": T0, "eccentricity": e} for period in (30, 47)]
        spec = ModelSpec(planets=[Planet(period=30), Planet(period=47)], eccentric=True)
        return " ".join(bh.fit_orbit(velocities_of(*orbits, epochs=80, days=300), spec).warnings)

    assert "cross" in warnings(0.3) and warnings(0.05) == ""


def test_under_activity_the_rotation_stays_near_its_guess_and_the_planet_significant():
    plain, rng = velocities_of({"period": 7.3, "k": 8, "t_conj": T0}, days=115), np.random.default_rng(5)
    lag = plain.time[:, None] - plain.time
    spots = rng.multivariate_normal(
        np.zeros(50), 9 * np.exp(-((lag / 70) ** 2) - 2 * np.sin(np.pi * lag / 23) ** 2)
    )
    spec = ModelSpec(planets=[Planet(period=7.3)], gp=GaussianProcess(period=23))
    fit = bh.fit_orbit(replace(plain, rv=plain.rv + spots), spec)
    assert agrees(fit.summary()["gp_period_d"], 23) and fit.search.signals[0].false_alarm < 1e-6


@pytest.mark.slow
def test_planets_at_the_detection_limit_are_recovered_and_smaller_ones_are_not():
    at_limit, below = (sum(limits.recovered([0, n], factor) for n in range(25)) for factor in (1.0, 0.4))
    assert at_limit >= stats.binom.ppf(0.01, 25, 0.95) and below <= 5


def test_a_limit_lies_above_a_planet_that_was_left_in():
    found = bh.search_periods(velocities_of(ORBIT), ModelSpec(planets=0)).limits
    assert found.k[np.argmin(np.abs(np.log(found.period / ORBIT["period"])))] > ORBIT["k"]
