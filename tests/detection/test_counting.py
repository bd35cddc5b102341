"""How many planets the search finds, and what a fit makes of it."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv import Blind, ModelSpec, Planet, Prior
from bayeshgrv._core.runner import local
from bayeshgrv._store import as_results
from bayeshgrv.detection.checks.signals import about_count
from bayeshgrv.report.words import verdict
from benchmarks import detections, few_epochs
from tests.helpers import ORBIT, T0, agrees, value, velocities_of

TWO = (
    {"period": 3.1, "k": 4, "t_conj": T0},
    {"period": 27.0, "k": 9, "t_conj": T0, "eccentricity": 0.5, "omega": 40},
)


def detected(blind):
    return sorted(signal.period for signal in blind.detected)


def at_one_time_of_night(k):
    rng = np.random.default_rng(0)
    time = T0 + np.sort(rng.choice(120, 50, replace=False))
    rv = bh.orbits.keplerian(time, period=4.0, k=k, t_conj=T0 + 0.3) + rng.normal(size=50)
    return bh.Velocities(time, rv, np.ones(50))


def test_two_planets_are_detected_without_the_eccentric_ones_harmonics():
    blind = bh.search_planets(velocities_of(*TWO), particles=512)
    assert (
        detected(blind) == pytest.approx([3.1, 27], rel=0.01) and blind.count == blind.count_lower_bound == 2
    )
    assert blind.warnings == () and blind.count_probability.sum() == pytest.approx(1)
    assert blind.log_evidence.size == 5, "It stops two planets past the best."
    counts = blind.trace["posterior"]["count"].values
    assert np.mean(counts == 2) == pytest.approx(blind.count_probability[2], abs=0.01)
    assert np.array_equal(np.isfinite(blind.trace["posterior"]["period"]).sum("planet"), counts)


def test_the_priors_do_not_depend_on_the_peaks():
    data, spec = velocities_of(ORBIT), ModelSpec(max_planets=1)
    shuffled = replace(data, rv=np.random.default_rng(0).permutation(data.rv))
    first, second = (bh.search_planets(one, spec, particles=256) for one in (data, shuffled))
    assert first.priors == second.priors and (first.count, second.count) == (1, 0)
    assert "the largest that was tried" in first.warnings[0]


def test_a_seed_gives_one_result_on_any_number_of_cores(monkeypatch):
    def evidence(seed):
        return bh.search_planets(
            velocities_of(), ModelSpec(max_planets=1), particles=256, seed=seed
        ).log_evidence

    first = evidence(0)
    monkeypatch.setattr(local, "thread_count", lambda: 3)
    assert np.array_equal(evidence(0), first) and not np.array_equal(evidence(1), first)


@pytest.mark.parametrize(
    ("error", "log_error", "warned"), [(0.02, 0.1, False), (0.2, 0.1, True), (0.02, 1, True)]
)
def test_a_large_monte_carlo_error_is_a_warning(error, log_error, warned):
    warnings = about_count(np.array([0.0, 0.6, 0.4]), np.full(3, error), np.full(3, log_error))
    assert ("too large to decide" in " ".join(warnings)) == warned


def test_a_strong_planet_of_which_only_a_transit_is_known_is_not_taken_for_a_blind_one():
    spec = ModelSpec(planets=[Planet(t_conj=Prior("normal", ORBIT["t_conj"], 0.01))], max_planets=2)
    blind = bh.search_planets(velocities_of(ORBIT), spec, particles=512)
    assert blind.count == 1 and blind.log_evidence_error[1] < 0.3 and blind.warnings == ()


def test_a_listed_planet_that_does_not_show_gets_a_warning():
    spec = ModelSpec(planets=[Planet(period=Prior("fixed", 7.7))], max_planets=2)
    assert "do not detect it" in bh.search_planets(velocities_of(), spec, particles=256).warnings[0]


def test_aliases_share_a_signal_as_their_priors_say():
    """At one time of night 4 d and 4/3 d fit equally well, and a log-uniform prior favours them 3 to 1."""
    blind = bh.search_planets(
        at_one_time_of_night(5), ModelSpec(min_period=1.1, max_planets=2), particles=1024
    )
    true, alias = blind.signals[:2]
    assert (true.period, alias.period) == pytest.approx(
        (4, 4 / 3), rel=0.01
    ) and alias.alias_of == true.period
    assert true.probability == pytest.approx(0.75, abs=0.05) and true.probability + alias.probability > 0.99
    assert not blind.detected and blind.warnings[0].code == "periods-unresolved"


def test_a_fit_among_aliases_says_so_first():
    fit = bh.fit_orbit(at_one_time_of_night(5), ModelSpec(min_period=1.1))
    assert value(fit, "period_d") == pytest.approx(4, rel=0.01)
    assert fit.summary()["mode_probability"] == pytest.approx(0.75, abs=0.05)
    assert fit.other_modes[0].periods == pytest.approx((4 / 3,), rel=0.01)
    reason = verdict(as_results(fit)).reason
    assert reason.startswith("The period is ambiguous") and "1.33" in reason


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_of_five_epochs_stays_in_the_most_probable_mode(seed):
    fit = bh.fit_orbit(
        velocities_of({"period": 41, "k": 900, "t_conj": T0}, epochs=5, days=400, error=30, seed=seed)
    )
    assert fit.mode_warning and fit.mode_probability >= max(mode.probability for mode in fit.other_modes)


def test_a_plain_peak_needs_no_sampling():
    stages = []
    fit = bh.fit_orbit(velocities_of(ORBIT), progress=lambda stage, *_: stages.append(stage))
    assert fit.mode_probability > 0.999 and set(stages) == {"Searching for periods"} and fit.warnings == ()


def test_a_known_planet_stays_beside_a_blind_one():
    known = Planet(period=Prior("fixed", 3.1), t_conj=Prior("fixed", T0), eccentric=False)
    blind = bh.search_planets(velocities_of(*TWO), ModelSpec(planets=[known], max_planets=3), particles=512)
    assert detected(blind) == pytest.approx([3.1, 27], rel=0.01) and blind.count_probability[0] == 0
    assert np.median(blind.draws[2]["k"], axis=0) == pytest.approx([4, 9], abs=0.8)


def test_auto_fits_the_planets_that_are_sure_and_says_which_is_eccentric():
    fit = bh.fit_orbit(velocities_of(*TWO), ModelSpec(planets="auto", max_planets=3, noise="white"))
    assert [planet["period_d"]["value"] for planet in fit.summary()["planets"]] == pytest.approx(
        [3.1, 27], rel=0.04
    )
    (wish,) = (warning for warning in fit.warnings if "favour an eccentric orbit" in warning)
    assert wish.startswith("The 2") and fit.summary()["count_probability"][2] > 0.5


def test_the_blind_priors_bound_a_fit_too():
    blind = Blind(period=Prior("loguniform", 2, 10), eccentricity=Prior("rayleigh", 0.2))
    fit = bh.fit_orbit(velocities_of(TWO[0], TWO[1] | {"k": 5}), ModelSpec(blind=blind))
    assert agrees(fit.summary()["planets"][0]["period_d"], 3.1) and fit.spec.planets[0].eccentric


def test_a_planet_below_half_a_day_is_found_where_the_sampling_allows():
    data = velocities_of({"period": 0.369, "k": 6, "t_conj": T0})
    assert value(bh.fit_orbit(data), "period_d") == pytest.approx(0.369, abs=1e-3)
    assert bh.search_periods(at_one_time_of_night(5)).period.min() == pytest.approx(0.5)


def test_a_very_eccentric_planet_is_found():
    assert detections.finds_eccentric_planet(0, particles=512) == [True, True]


def test_with_few_epochs_the_modes_are_those_of_rejection_sampling():
    trials = [few_epochs.trial([0, number], draws=200_000, particles=1024) for number in range(8)]
    sigmas = np.concatenate([trial["sigmas"] for trial in trials if trial["survivors"] >= 30])
    assert sigmas.size >= 5 and np.abs(sigmas).max() < 4


@pytest.mark.slow
def test_detections_in_simulated_systems_are_real():
    signals = [pair for number in range(10) for pair in detections.system([0, number], particles=256)]
    verdicts = [real for probability, real in signals if probability >= 0.9]
    assert len(verdicts) >= 5 and sum(verdicts) >= len(verdicts) - 1


@pytest.mark.parametrize(("k", "planets"), [(0, 0), (2, 1)])
def test_the_evidence_ranks_a_planet_first_only_if_there_is_one(k, planets):
    data = velocities_of(ORBIT | {"k": k})
    table = bh.compare_models({count: bh.fit_orbit(data, ModelSpec(planets=count)) for count in (0, 1)})
    assert table.index[0] == planets and table.log_evidence_diff.iloc[1] > 1


def test_the_planets_of_hd_40307_and_not_their_alias(data):
    velocities, periods = (
        bh.read_velocities(data / "systems/hd40307/HD40307_1_3.6M.vels"),
        [4.3115, 9.621, 20.4],
    )
    blind = bh.search_planets(velocities, ModelSpec(max_planets=3), particles=512)
    assert detected(blind) == pytest.approx(periods, rel=0.004)
    quick = bh.search_periods(velocities, ModelSpec(planets=3, min_period=0.5))
    assert sorted(signal.period for signal in quick.signals) == pytest.approx(periods, rel=0.004)
    assert not any(signal.rivals for signal in quick.signals)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bh.search_planets(velocities_of(epochs=5001, days=1e4)), "--method wls"),
        (lambda: bh.search_planets(velocities_of(), particles=1000), "multiple of 16"),
        (lambda: Blind(period=Prior("fixed", 3)), "List a planet"),
        (lambda: ModelSpec(max_planets=0), "from 1 to 20"),
        (lambda: ModelSpec(planets=[Planet()] * 2, max_planets=1), "lists 2"),
    ],
)
def test_what_cannot_be_sampled_is_refused(make, cause):
    with pytest.raises(bh.InputError, match=cause):
        make()
