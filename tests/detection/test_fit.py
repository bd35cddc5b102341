"""Least squares and the period search."""

import re
from dataclasses import replace

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import ModelSpec, Planet, Prior
from benchmarks import false_planets
from tests.helpers import ORBIT, T0, agrees, value, velocities_of


def test_the_papers_table_1_to_the_printed_digits(table_1):
    summary = bh.fit_orbit(table_1, ModelSpec(split="2019-08-01"), weighted=False).summary()
    k, period, phase = (summary["planets"][0][key] for key in ("k_m_s", "period_d", "phase_rad"))
    assert "{value:.3f} {sd:.3f}".format(**k) == "56.480 0.156"
    assert "{value:.5f} {sd:.5f}".format(**period) == "4.23085 0.00015"
    assert "{value:.4f} {sd:.4f}".format(**phase) == "1.3327 0.0060"
    assert round(summary["residual_rms_m_s"], 4) == 0.7742


def test_the_periodogram_is_lomb_scargles_when_there_is_one_offset():
    velocities = velocities_of(ORBIT | {"k": 2.0})
    search = bh.search_periods(velocities, ModelSpec(nightly_jitter=False))
    plain = LombScargle(velocities.time, velocities.rv).power(1 / search.period, method="slow")
    np.testing.assert_allclose(search.power[0], plain, atol=1e-5)


def test_offsets_a_trend_jitters_and_a_regressor_come_back():
    rng, plain = np.random.default_rng(3), velocities_of(ORBIT | {"k": 5.0}, epochs=160)
    late, index, since = np.arange(160) % 2, rng.normal(size=160), plain.time - plain.time[[0, -1]].mean()
    rv = plain.rv + 900 * late + 0.5 * since - 0.01 * since**2 + 4 * index + 3 * late * rng.normal(size=160)
    velocities = bh.Velocities(
        plain.time, rv, plain.error, instrument=np.where(late, "B", "A"), columns={"s": index}
    )
    found = bh.fit_orbit(velocities, ModelSpec(trend=2, regressors=["S"])).summary()
    assert agrees(found["planets"][0]["period_d"], 4.2308) and agrees(found["planets"][0]["k_m_s"], 5)
    assert agrees(found["slope_m_s_d"], 0.5) and agrees(found["curvature_m_s_d2"], -0.01)
    assert agrees(found["coefficients"]["s"], 4) and agrees(found["jitter_m_s"]["B"], 3)
    assert agrees(found["offsets_m_s"]["B"], 900 + 4 * index[late == 1].mean())


def test_a_regressors_own_error_does_not_dilute_its_coefficient():
    rng, plain = np.random.default_rng(0), velocities_of(epochs=2000)
    true, ones = rng.normal(size=2000), np.ones(2000)
    columns = {
        "s": true + rng.normal(size=2000),
        "s_err": ones,
        "noise": rng.normal(size=2000) * 0.97,
        "noise_err": ones,
    }
    velocities = replace(plain, rv=plain.rv + 3 * true, columns=columns)
    found = bh.fit_orbit(velocities, ModelSpec(planets=0, regressors=["s", "noise"], min_period=50)).summary()
    assert found["coefficients"]["s"]["value"] == pytest.approx(3, rel=0.15)
    assert found["offsets_m_s"]["spectrograph"]["sd"] < 0.1


@pytest.mark.parametrize(("e", "omega"), [(0.3, 40), (0.75, 356), (0.92, 200)])
def test_an_eccentric_orbit_is_found_blind(e, omega):
    orbit = {"period": 37.1, "k": 40, "t_conj": T0 + 9, "eccentricity": e, "omega": omega}
    # The periastron of the last orbit lasts half a day, and must be observed for the errors to be Gaussian.
    velocities = velocities_of(orbit, epochs=500, days=300)
    found = bh.fit_orbit(velocities, ModelSpec(eccentric=True)).summary()["planets"][0]
    assert agrees(found["period_d"], 37.1) and agrees(found["eccentricity"], e) and agrees(found["k_m_s"], 40)


def test_planets_are_added_while_they_are_significant():
    orbits = [{"period": period, "k": k, "t_conj": T0} for period, k in ((3.1, 4), (11.7, 9), (53.0, 2.5))]
    searches = [bh.search_periods(velocities_of(*orbits, epochs=120, days=300, seed=n)) for n in range(20)]
    for search in searches:
        periods = np.array([signal.period for signal in search.signals])
        for orbit in orbits:
            # The error of a sinusoid's frequency, for these epochs and unit noise.
            error = np.sqrt(6 / 120) / (np.pi * orbit["k"] * 300)
            assert np.abs(1 / periods - 1 / orbit["period"]).min() < 3.5 * error
    # At the default level, one series in a hundred has a significant peak of noise.
    by_chance = stats.binom.ppf(0.999, len(searches), 0.01)
    assert sum(len(search.signals) > 3 or bool(search.warnings) for search in searches) <= by_chance


def test_a_fit_finds_the_number_of_planets_and_its_errors_hold():
    orbits = [{"period": period, "k": k, "t_conj": T0} for period, k in ((3.1, 4), (11.7, 9), (53.0, 2.5))]
    fit = bh.fit_orbit(velocities_of(*orbits, epochs=60, days=300), ModelSpec(planets="auto", max_planets=4))
    for planet, orbit in zip(fit.summary()["planets"], orbits, strict=True):
        assert (
            agrees(planet["period_d"], orbit["period"]) and planet["period_d"]["sd"] < 0.01 * orbit["period"]
        )
    assert fit.warnings == ()


def test_noise_seldom_gets_a_planet():
    found = false_planets.false_planets(60, 0.1, seed=0)
    assert 0 < found["with_a_planet"] <= found["allowed"]


def test_any_parameter_can_be_fixed():
    planet = Planet(period=Prior("fixed", 4.2308), t_conj=Prior("fixed", ORBIT["t_conj"] - 500 * 4.2308))
    fit = bh.fit_orbit(velocities_of(ORBIT), ModelSpec(planets=[planet], jitter=Prior("fixed", 0)))
    found = fit.summary()["planets"][0]
    assert (found["period_d"]["value"], found["period_d"]["sd"]) == (4.2308, 0) and agrees(found["k_m_s"], 56)
    assert fit.predict(ORBIT["t_conj"] - 4.2308 / 4) == pytest.approx(value(fit, "k_m_s"))


def _nightly():
    rng = np.random.default_rng(0)
    time = T0 + np.arange(60) + rng.normal(0, 0.003, 60)
    return bh.Velocities(time, bh.orbits.keplerian(time, **ORBIT) / 10 + rng.normal(size=60), np.ones(60))


def _active():
    plain, rng = velocities_of(ORBIT), np.random.default_rng(0)
    return replace(plain, columns={"psi3": plain.rv / 20 + rng.normal(size=50)})


@pytest.mark.parametrize(
    ("velocities", "planets", "warning"),
    [
        (_nightly, 1, "fit nearly as well.*an alias"),
        (lambda: velocities_of(ORBIT | {"eccentricity": 0.2}), 2, "harmonic"),
        (lambda: velocities_of(ORBIT | {"period": 150}), 1, "longer than the baseline"),
        (velocities_of, 1, "not significant"),
        (_active, 1, r"also shows in the line-shape terms \(psi3\)"),
    ],
)
def test_suspect_signals_get_a_warning(velocities, planets, warning):
    assert re.search(warning, " ".join(bh.fit_orbit(velocities(), ModelSpec(planets=planets)).warnings))


def test_real_planets_are_found_blind(data):
    def fitted(name, **spec):
        return bh.fit_orbit(bh.read_velocities(data / "rv_tables" / name), ModelSpec(**spec))

    peg = fitted("Birkby2017_table1.txt")
    assert value(peg, "period_d") == pytest.approx(4.230787, abs=2e-5) and 54.5 < value(peg, "k_m_s") < 56.8
    two = fitted("164922_fixed.txt", planets=2, eccentric=True)
    assert 75.6 < value(two, "period_d") < 75.9 and 1180 < value(two, "period_d", 1) < 1230
