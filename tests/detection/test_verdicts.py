"""Each signal's verdict, on simulated stars whose signals are known, and on real ones."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.detection import Signal
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.verdicts.judging import with_verdicts
from bayeshgrv.detection.verdicts.seasons import by_season
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.solution import model_of
from tests.helpers import T0, agrees, spotted, survey_nights


def wave(time, period, k):
    return k * np.sin(2 * np.pi * (time - T0) / period + 1)


def star(rv, nights=160, years=8, **columns):
    """Each of `rv` and `columns` is a function of the times. Unit noise is added to all."""
    rng = np.random.default_rng(0)
    time = survey_nights(rng, nights, years)
    noisy = {name: make(time) + rng.standard_normal(nights) for name, make in columns.items()}
    return bh.Velocities(time, rv(time) + rng.standard_normal(nights), np.ones(nights), columns=noisy)


def fitted(data, *periods):
    planets = [bh.Planet(period=bh.Prior("fixed", period)) for period in periods]
    model = model_of(bh.fit_orbit(data, bh.ModelSpec(planets=planets)))
    return LocalFit(replace(model.problem, spec=bh.ModelSpec()), model.best, np.nan)


def judged(data, *periods, probability=1.0):
    """Return the last period's signal, judged as if the posterior had all with this probability."""
    fit = fitted(data, *periods)
    elements = zip(fit.values["period"], fit.values["k"], strict=True)
    signals = [Signal(period, k, 0.0, 0.0, probability=probability) for period, k in elements]
    signals = with_verdicts(signals, fit, [], WindowPeaks.of(fit.problem), None)
    return next(signal for signal in signals if signal.period == periods[-1])


def nothing(time):
    return 0 * time


def rotating(time):
    return 3 * spotted(time, np.random.default_rng(1))[0]


@pytest.mark.parametrize(
    ("period", "k", "columns", "verdict", "reason"),
    [
        (17.3, 3, {"fwhm": nothing}, "planet", "seasons"),
        (17.3, 3, {"fwhm": lambda time: wave(time + 4, 17.3, 1.5)}, "activity", "fwhm"),
        (13.5, 3, {"fwhm": rotating}, "candidate", "half of the rotation"),
        (13.5, 60, {"fwhm": rotating}, "planet", "seasons"),
        (2000, 5, {"s_index": lambda time: wave(time, 2000, 3)}, "activity", "cycle in s_index"),
        (2000, 5, {}, "candidate", "no indicator rules"),
        (2000, 5, {"s_index": nothing}, "planet", "no activity indicator shows"),
        (2000, 50, {}, "planet", "probability"),
        (4000, 50, {}, "trend", "no whole orbit"),
        (182.6, 3, {}, "instrument", "half a year"),
        (0.99727, 3, {}, "instrument", "sidereal day"),
        (365.25, 100, {}, "candidate", "barycentric"),
        (335, 3, {}, "planet", "probability"),
    ],
)
def test_a_probable_signal_gets_the_verdict_of_its_cause(period, k, columns, verdict, reason):
    signal = judged(star(lambda time: wave(time, period, k), nights=260, **columns), period)
    assert (signal.verdict, reason in signal.reason) == (verdict, True), signal


def test_a_planet_needs_a_probability_of_90_per_cent():
    data = star(lambda time: wave(time, 17.3, 3))
    assert [judged(data, 17.3, probability=p).verdict for p in (0.899, 0.9)] == ["candidate", "planet"]


def test_what_an_eccentric_orbit_leaves_is_no_planet():
    data = star(lambda time: bh.orbits.keplerian(time, period=50.0, k=40.0, t_conj=T0, eccentricity=0.1))
    assert "harmonic" in judged(data, 50.0, 25.0).reason


def test_a_spike_through_one_night_is_no_planet():
    data = star(nothing)
    spike = {"period": 41.3, "k": 4.0, "eccentricity": 0.96, "omega": 0.0, "t_conj": data.time[50] + 0.1}
    data = replace(data, rv=data.rv + bh.orbits.keplerian(data.time, **spike))
    fit = fitted(data, 41.3)
    values = fit.values | {name: np.array([number]) for name, number in spike.items()}
    fit = LocalFit(fit.problem.with_planets([bh.Planet(eccentric=True)]), values, np.nan)
    signal = Signal(41.3, 4.0, 0.96, 0.0, probability=1.0)
    (signal,) = with_verdicts([signal], fit, [], WindowPeaks.of(fit.problem), None)
    assert signal.verdict == "candidate" and "one or two nights" in signal.reason


def test_the_seasons_give_back_an_amplitude_and_a_phase_that_change():
    def changing(time):
        is_late = time > T0 + 4 * 365.25 - 60
        return np.where(is_late, wave(time + 17.3 / 6, 17.3, 4), wave(time, 17.3, 8))

    data = star(changing, nights=260)
    seasons = by_season(fitted(data, 17.3), 0)
    assert seasons.k.size == 8 and np.all(np.abs(seasons.k - np.repeat([8, 4], 4)) < 3 * seasons.k_error)
    assert seasons.phase[4:].mean() - seasons.phase[:4].mean() == pytest.approx(60, abs=8)
    assert "season to season" in judged(data, 17.3).reason


@pytest.fixture(scope="module")
def active_star():
    """A planet of 5.7 d beside a rotation of 27 d, a cycle of 2,200 d, a half-yearly error and an outlier."""

    def rv(time):
        _, rate = spotted(time, np.random.default_rng(1))
        noise = 2.5 * rate + wave(time, 2200, 6) + wave(time, 182.6, 2) + 70 * (time == time[30])
        return wave(time, 5.7, 4) + noise

    return star(rv, nights=200, years=6, s_index=lambda time: rotating(time) + wave(time, 2200, 8))


def test_by_default_only_the_planet_is_fitted_and_the_other_peaks_are_accounted_for(active_star, tmp_path):
    fit = bh.fit_orbit(active_star, bh.ModelSpec(planets="auto", min_period=1.2))
    (planet,), blind = fit.summary()["planets"], fit.blind
    assert agrees(planet["period_d"], 5.7) and agrees(planet["k_m_s"], 4) and not fit.warnings
    activity = [signal.period for signal in blind.signals if signal.verdict == "activity"]
    assert max(activity) > 1200 and any(24 < period < 30 for period in activity)
    assert blind.summary()["noise"]["outliers_bjd"] == [active_star.time[30]]

    bh.save(fit, tmp_path / "fit")
    loaded = bh.load(tmp_path / "fit")
    assert loaded.orbit.summary() == fit.summary() and loaded.blind.signals == blind.signals
    np.testing.assert_array_equal(loaded.orbit.residuals, fit.residuals)
    bh.report.write_report(loaded, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("<td>planet</td>") < page.index("Rotation: about") < page.index("<img")
    assert all(words in page for words in ("nightly means", "with the noise model", "season by season"))


def test_without_indicators_the_noise_may_take_a_weak_slow_signal_but_not_a_giant():
    spec = bh.ModelSpec(max_planets=1, min_period=100)
    weak, giant = (
        bh.search_planets(star(lambda time, k=k: wave(time, 2300, k), nights=60), spec, particles=512)
        for k in (2, 60)
    )
    assert not weak.detected and any(signal.period > 1500 for signal in weak.signals)
    assert [signal.period for signal in giant.planets] == pytest.approx([2300], rel=0.05)


def test_a_strong_planet_at_a_harmonic_is_not_left_to_the_rotation():
    data = star(lambda time: wave(time, 14.3, 4), nights=200, years=6, s_index=rotating)
    blind = bh.search_planets(data, bh.ModelSpec(max_planets=2, min_period=1.2), particles=512)
    assert [round(signal.period, 1) for signal in blind.detected] == [14.3]


def test_an_eccentricity_is_fitted_where_the_data_show_one_and_a_known_planet_always():
    eccentric = {"period": 47.0, "k": 9.0, "t_conj": T0, "eccentricity": 0.5}
    data = star(lambda time: bh.orbits.keplerian(time, **eccentric) + wave(time, 6.1, 5), nights=80, years=3)
    transit = bh.Planet(period=bh.Prior("fixed", 2.2), t_conj=bh.Prior("fixed", T0))
    fit = bh.fit_orbit(data, bh.ModelSpec(known=[transit], max_planets=4, min_period=1.2))
    assert [round(signal.period) for signal in fit.blind.planets] == [2, 6, 47]
    assert "known" in fit.blind.planets[0].reason
    assert [planet.eccentric for planet in fit.spec.planets] == [False, False, True]
    assert fit.spec.planets[0].t_conj == transit.t_conj
    assert agrees(fit.summary()["planets"][2]["eccentricity"], 0.5)


def test_a_known_planet_that_does_not_show_is_still_fitted():
    spec = bh.ModelSpec(known=[bh.Planet(period=5.0)], max_planets=1)
    fit = bh.fit_orbit(star(nothing, nights=40, years=3), spec)
    assert [planet.period for planet in fit.spec.planets] == [5.0]
    assert "listed-not-detected" in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(
    ("name", "planets"),
    [
        ("HD007199", [620]),
        pytest.param("HD41248", [], marks=pytest.mark.slow),
        pytest.param("HD083443", [2.9856], marks=pytest.mark.slow),
        pytest.param("HD020003", [11.85, 33.92], marks=pytest.mark.slow),
        pytest.param("HD013808", [14.18, 53.8], marks=pytest.mark.slow),
    ],
)
def test_real_stars_have_their_catalogued_planets_and_no_other(data, name, planets):
    blind = bh.search_planets(bh.read_velocities(data / f"harps_survey/stars/{name}_HARPS_TERRA.dat"))
    assert [signal.period for signal in blind.planets] == pytest.approx(planets, rel=0.02)
