"""Planets beside indicators: least squares, the searches, the warnings, and the command."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayeshgrv as bh
from bayeshgrv import GaussianProcess, ModelSpec, Planet, Prior
from bayeshgrv._core.messages import Messages, warning
from bayeshgrv.detection.checks.activity import about_absorbed
from bayeshgrv.detection.iterative.search import describe, find_planets
from bayeshgrv.detection.iterative.stages import Stages
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.optimise.solution import model_of
from benchmarks import activity, line_shapes
from tests.activity.simulated import PLANET, active_star
from tests.helpers import T0, agrees, value, velocities_of

GUESS, FIXED = GaussianProcess(period=23), Prior("fixed", 0.5)


def k_of(fit, planet=0):
    return fit.summary()["planets"][planet]["k_m_s"]


@pytest.mark.slow
def test_indicators_give_an_honest_k_that_is_sharper_than_the_gp_alone():
    spec, misses, gains = ModelSpec(planets=[Planet(period=Prior("normal", 9.1, 0.01))], gp=GUESS), [], []
    for seed in range(8):
        velocities = active_star(PLANET, seed=seed)
        alone, shared = (
            k_of(bh.fit_orbit(velocities, replace(spec, indicators=names))) for names in ((), ("s", "bis"))
        )
        misses.append((shared["value"] - 2.0) / shared["sd"])
        gains.append(alone["sd"] / shared["sd"])
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7 and np.median(gains) > 1.5


def test_the_search_detects_the_planet_and_not_the_activity():
    spec = ModelSpec(indicators=["s", "bis"], max_planets=2)
    for orbits in ((), (PLANET,)):
        blind = bh.search_planets(active_star(*orbits, seed=1), spec, particles=512)
        assert [round(signal.period, 1) for signal in blind.detected] == [9.1] * len(orbits)
        assert not blind.warnings


@pytest.mark.parametrize("k", [5, 300])
def test_the_gp_does_not_swallow_a_planet_that_the_indicators_lack(k):
    quiet = velocities_of({"period": 7.3, "k": k, "t_conj": T0}, epochs=70, days=150)
    quiet = replace(quiet, columns={"noise": np.random.default_rng(1).normal(size=70)})
    (signal,) = bh.search_periods(quiet, ModelSpec(planets="auto", indicators=["noise"])).signals
    assert signal.period == pytest.approx(7.3, abs=0.03) and signal.k == pytest.approx(k, abs=0.7)


def test_an_indicators_unit_zero_and_sign_change_nothing():
    velocities, spec = (
        active_star(PLANET),
        ModelSpec(planets=[Planet(period=9.1)], gp=GUESS, indicators=["s"]),
    )
    other = replace(velocities, columns={"s": 40 - 1e5 * velocities.columns["s"]})
    assert k_of(bh.fit_orbit(other, spec)) == pytest.approx(k_of(bh.fit_orbit(velocities, spec)), abs=0.01)


def test_each_instrument_can_have_its_own_amplitude():
    velocities = active_star(epochs=120)
    instrument = np.array(["blue", "red"] * 60)
    in_red = velocities.rv / 4 + np.random.default_rng(0).normal(0, 0.48, 120)
    velocities = replace(
        velocities, rv=np.where(instrument == "red", in_red, velocities.rv), instrument=instrument, group=None
    )
    spec = ModelSpec(planets=0, gp=replace(GUESS, by_instrument=True))
    amplitudes = bh.fit_orbit(velocities, spec).summary()["gp_amplitudes_m_s"]
    assert agrees(amplitudes["red"], amplitudes["blue"]["value"] / 4, sigmas=2.5)
    assert amplitudes["red"]["sd"] < amplitudes["blue"]["value"] / 10


def test_a_lasting_spot_is_taken_out_by_the_line_shape_terms():
    """The terms' highest peak is a third of the rotation here, and the regressors leave 1.4 m/s."""
    velocities, spot = line_shapes.spotted(1, **line_shapes.SPOTS[1])
    result = line_shapes.correction(velocities, spot, as_indicators=True)
    assert result["left_rms"] < 0.3 and abs(result["k"] - 1) < 3 * result["k_sd"]
    assert result["k_sd"] < 0.1  # A planet of 1 m/s at ten sigma.


def test_least_squares_keeps_near_a_guess_and_says_when_it_is_wrong():
    velocities = velocities_of({"period": 46, "k": 30, "t_conj": T0}, epochs=80, days=400, error=0.3)
    fit = bh.fit_orbit(velocities, ModelSpec(planets=0, gp=GaussianProcess(period=28)))
    assert 28 / 1.5 - 1e-6 < fit.summary()["gp_period_d"]["value"] < 28 * 1.5 + 1e-6
    assert "Check the guess" in " ".join(fit.warnings)


@pytest.mark.slow
def test_the_warning_falls_on_most_activity_and_on_no_planet():
    """It misses about one false signal in eight, so five misses in eight have a chance of 0.1%."""
    of_planets, of_activity = [], []
    for seed in range(4):
        velocities = active_star({"period": 17.0, "k": 6.0, "t_conj": T0}, epochs=120, seed=seed)
        search = bh.search_periods(velocities, ModelSpec(planets=3))
        warnings = " ".join(one for one in search.warnings if one.code == "activity-in-indicators")
        for signal in search.signals:
            is_planet = abs(signal.period - 17) < 0.5
            (of_planets if is_planet else of_activity).append(f"The {signal.period:.6g} d signal" in warnings)
    assert of_planets == [False] * 4 and sum(of_activity) >= 4


def test_the_phase_plots_band_is_the_planets_and_not_the_offset_that_the_gp_blurs():
    fit = bh.fit_orbit(
        active_star(PLANET), ModelSpec(planets=[Planet(period=9.1)], gp=GUESS, indicators=["s", "bis"])
    )
    figure = bh.report.plot_phase(fit, figure=Figure())
    outline = figure.axes[0].collections[0].get_paths()[0].vertices
    assert outline[:, 1].max() - k_of(fit)["value"] == pytest.approx(2 * k_of(fit)["sd"], rel=0.4)


def test_a_signal_that_the_search_leaves_to_the_activity_is_warned_of():
    problem = make_problem(
        active_star(PLANET), ModelSpec(gp=GUESS, indicators=["s", "bis"]), Messages(quiet=True)
    )
    preliminary = find_planets(Stages(problem), (), 1)
    (found,) = about_absorbed(preliminary, detected=[])
    assert found.startswith("A signal of 9.")
    assert not list(about_absorbed(preliminary, describe(Stages(problem), preliminary).signals))


def test_an_automatic_fit_keeps_that_warning(monkeypatch):
    absorbed = warning("absorbed-by-noise", "A signal is not detected.")
    monkeypatch.setattr("bayeshgrv.detection.counting.about_absorbed", lambda *_: [absorbed])
    fit = bh.fit_orbit(active_star(epochs=40), ModelSpec(planets="auto", max_planets=1, gp=GUESS))
    assert absorbed in fit.blind.warnings and "absorbed-by-noise" in fit.summary()["warning_codes"]


@pytest.mark.parametrize(
    ("amplitude", "is_exact"),
    [
        (FIXED, True),
        ({"A": FIXED, "B": FIXED}, True),
        ({"A": FIXED}, False),
        ({"A": FIXED, "B": Prior("halfnormal", 5)}, False),
        ({}, False),
    ],
)
def test_the_exact_kernel_is_taken_only_if_every_instruments_amplitude_is_fixed(amplitude, is_exact):
    gp = GaussianProcess(
        amplitude=amplitude, period=Prior("fixed", 23), decay=Prior("fixed", 40), smoothness=FIXED
    )
    velocities = replace(active_star(epochs=30), instrument=["A", "B"] * 15, group=None)
    problem = make_problem(velocities, ModelSpec(gp=gp), Messages(quiet=True))
    assert (problem.noise.layout is None) == is_exact


def test_a_planet_at_a_harmonic_of_the_rotation_is_warned_of():
    velocities = active_star({"period": 11.5, "k": 6.0, "t_conj": T0})
    fit = bh.fit_orbit(
        velocities, ModelSpec(gp=GaussianProcess(period=Prior("fixed", 23)), indicators=["s", "bis"])
    )
    assert "lies at 1/2 of the rotation period of 23 d" in " ".join(fit.warnings)


@pytest.mark.slow
def test_the_challenges_planets_are_found_and_not_warned_of(data):
    velocities = activity.challenge(1)
    spec = ModelSpec(planets="auto", gp=GaussianProcess(period=25), indicators=activity.INDICATORS)
    for model in (spec, ModelSpec(planets=3, trend=2, regressors=activity.INDICATORS)):
        search = bh.search_periods(velocities, model)
        assert sorted(signal.period for signal in search.signals) == pytest.approx(
            [9.89, 23.37, 33.28], abs=0.03
        )
        assert "activity" not in " ".join(text for text in search.warnings if "residuals" not in text)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"indicators": ["halpha"]}, "no column 'halpha'. They have: s, bis"),
        ({"indicators": ["shape"]}, "Line-shape terms come from spectra"),
        ({"indicators": ["bis_err"]}, "constant or has fewer than 8"),
        ({"indicators": ["s"], "regressors": ["s"]}, "both an indicator and a regressor"),
        ({"indicators": ["s"], "likelihood": "student"}, "Only one of a Gaussian process"),
        ({"indicators": ["s"], "gp": GaussianProcess(kernel="exact")}, "need the semiseparable kernel"),
        ({"gp": GaussianProcess(drift=Prior("fixed", 0))}, "need indicators"),
        ({"gp": GaussianProcess(amplitude={"HIRES": Prior("fixed", 1)})}, "HIRES"),
    ],
)
def test_a_model_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(bh.InputError, match=message):
        bh.fit_orbit(active_star(), ModelSpec(**arguments))


def test_a_placeholder_in_an_indicator_is_warned_of():
    velocities = active_star()
    velocities = replace(velocities, columns={"s": np.r_[-99.0, velocities.columns["s"][1:]]})
    fit = bh.fit_orbit(velocities, ModelSpec(planets=0, gp=GUESS, indicators=["s"]))
    assert "'s' has 1 extreme value, up to -99" in " ".join(fit.warnings)


def test_the_command_fits_draws_and_loads_back(command):
    active_star(PLANET).to_pandas().rename(columns={"s": "S $\\x$ index"}).to_csv("star.csv", index=False)
    options = ["--indicator", "S $\\x$ index", "--indicator", "BIS", "--rotation", 23, "--gp-by-instrument"]
    command("fit", "star.csv", *options, "--method", "wls", "--out", "out")
    fit, saved = bh.load("out").orbit, json.loads(Path("out/summary.json").read_text())
    assert agrees(k_of(fit), 2.0) and value(fit, "period_d") == pytest.approx(9.1, abs=0.05)
    assert fit.summary() == saved and model_of(fit).problem.noise.layout is not None
    assert len(bh.report.plot_activity(fit).axes) == 4 and Path("out/activity.png").is_file()


def test_a_fit_of_format_1_keeps_the_exact_kernel(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "store/format_1/gaussian_process", tmp_path / "old")
    fit, saved = bh.load(folder).orbit, json.loads((folder / "summary.json").read_text())
    model = model_of(fit)
    found = log_likelihood(model.problem.noise, model.best, fit.residuals)
    assert found == pytest.approx(saved["log_likelihood"], abs=1e-8)
    bh.save(fit, tmp_path / "again")
    assert bh.load(tmp_path / "again").orbit.spec.gp.kernel == "exact"
