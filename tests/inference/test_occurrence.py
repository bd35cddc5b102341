"""The occurrence model, on stars whose signals and completeness are made up with a known truth."""

import numpy as np
import pytest
from scipy import special, stats

import bayeshgrv as bh
from bayeshgrv.detection.completeness.maps import (
    AMPLITUDES,
    PERIODS,
    Completeness,
    CountedSignals,
    ForOccurrence,
)
from bayeshgrv.inference import estimate_occurrence

BINS = {"period_bins": [1, 10, 100], "k_bins": [1, 10]}
AREA = np.log(10) ** 2


def star(completeness, *signals, prior_density=0.03, mass=None):
    """Each signal is a probability and a period, and has a K of 3 m/s."""
    grid = Completeness(PERIODS, AMPLITUDES, np.full((PERIODS.size, AMPLITUDES.size), completeness), mass)
    probability, period = np.reshape(signals, (-1, 2)).T
    same = np.ones((len(signals), 4))
    counted = CountedSignals(probability, period[:, None] * same, 3 * same, 0 * same, prior_density * same)
    return Completeness(PERIODS, AMPLITUDES, grid.probability, mass, ForOccurrence(grid, counted))


def test_sure_planets_give_the_poisson_interval_over_the_completeness():
    stars = [star(0.5, (1.0, 3.0))] * 60 + [star(0.5, (1.0, 30.0), (1.0, 300.0))] * 120 + [star(0.5)] * 420
    occurrence = estimate_occurrence(stars, **BINS)
    table = occurrence.to_pandas()
    assert occurrence.diagnostics.ok and table.signals.tolist() == [60, 120] and occurrence.stars == 600
    for row in table.itertuples():
        expected = stats.gamma(row.signals + 0.5, scale=1 / 300).ppf([0.05, 0.5, 0.95])
        assert [row.lower_90, row.planets_per_star, row.upper_90] == pytest.approx(expected, rel=0.03)
    assert occurrence.trace["posterior"]["occurrence"].sel(period_d="1 to 10").shape == (4, 1000, 1)


@pytest.mark.parametrize("truth", [0.03, 0.3])
def test_doubtful_signals_count_by_their_probability_whatever_the_searchs_prior(truth):
    """Each star has many places where a planet would raise a unit normal by 3 sigma."""
    rng, places, rise, expected_by_search = np.random.default_rng(2), 50, 3.0, 0.1
    prior_log_odds = np.log(expected_by_search / places)
    completeness = stats.norm.sf((special.logit(0.1) - prior_log_odds) / rise - rise / 2)
    stars = []
    for _ in range(1500):
        height = rng.standard_normal(places) + rise * (rng.random(places) < truth / places)
        probability = special.expit(prior_log_odds + rise * height - rise**2 / 2)
        signals = [(one, 3.0) for one in probability[probability >= 0.1]]
        stars.append(star(completeness, *signals, prior_density=expected_by_search / AREA))
    draws = estimate_occurrence(stars, **BINS).draws[:, 0, 0]
    assert abs(draws.mean() - truth) < 3.3 * draws.std() and draws.std() < 0.4 * truth


def test_no_signal_gives_upper_limits_and_no_completeness_gives_nothing():
    seen, unseen = (estimate_occurrence([star(share)] * 100, **BINS) for share in (1.0, 0.0))
    assert np.all(seen.to_pandas().upper_90 < 0.03) and seen.is_measured.all() and seen.diagnostics.ok
    assert np.all(unseen.to_pandas().upper_90 > 1) and not unseen.is_measured.any()
    assert len(bh.report.plot_occurrence(seen).axes[0].texts) == 2


def test_stars_that_all_have_masses_get_bins_of_mass():
    # 3 m/s at 20 days is 12.7 Earth masses for the Sun, and 4.4 for a fifth of it.
    stars = [star(1.0, (1.0, 20.0), mass=mass) for mass in (1.0, 1.0, 0.2)]
    table = estimate_occurrence(stars, period_bins=[10, 30]).to_pandas()
    assert dict(zip(table.msini_from_earth[:3], table.signals, strict=False)) == {3: 1, 10: 2, 30: 0}
    with pytest.raises(bh.InputError, match="need the star's mass"):
        estimate_occurrence([star(1.0)], mass_bins=[1, 10])
    with pytest.raises(bh.InputError, match="each star's own"):
        estimate_occurrence([Completeness(PERIODS, AMPLITUDES, stars[0].probability)])
