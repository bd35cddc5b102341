"""The noise that a night's exposures share, and binning by night."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import ModelSpec, Prior
from bayeshgrv.detection.periodogram.grid import frequency_grid
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.solution import model_of
from tests.helpers import ORBIT, T0, agrees, in_nights, velocities_of


def covariance_of(data, summary):
    night = np.floor(data.time - T0)
    same = (night[:, None] == night) & (data.instrument[:, None] == data.instrument)
    jitter, nightly = (
        np.array([summary[key].get(name, {"value": 0})["value"] for name in data.instrument])
        for key in ("jitter_m_s", "nightly_jitter_m_s")
    )
    return np.diag(data.error**2 + jitter**2) + same * nightly**2


def test_the_likelihood_and_the_periodogram_are_those_of_the_full_covariance():
    data = in_nights(ORBIT)
    data = replace(data, instrument=["A", "B", "A", "A"] * (len(data) // 4), group=None)
    fit = bh.fit_orbit(data)
    covariance = covariance_of(data, fit.summary())
    assert list(fit.summary()["nightly_jitter_m_s"]) == ["A"]
    assert fit.log_likelihood == pytest.approx(
        stats.multivariate_normal.logpdf(fit.residuals, cov=covariance)
    )

    model, grid = model_of(fit), frequency_grid(0.3, 0.31, 20)
    ones, whiten = np.ones((len(data), 1)), np.linalg.inv(np.linalg.cholesky(covariance))
    quick = Residuals(model.problem, LocalFit(model.problem, model.best, 0).whitener, ones, fit.residuals)
    for frequency, delta_chi2 in zip(grid.frequency, quick.sinusoids(grid).delta_chi2, strict=True):
        angle = 2 * np.pi * frequency * model.problem.days
        designs = ones, np.column_stack([ones, np.cos(angle), np.sin(angle)])
        before, after = (
            np.linalg.lstsq(whiten @ design, whiten @ fit.residuals)[1].item() for design in designs
        )
        assert delta_chi2 == pytest.approx(before - after, abs=1e-5)


def test_shared_noise_is_measured_and_makes_no_planets():
    data = in_nights(ORBIT | {"k": 8}, nights=60)
    search, found = bh.search_periods(data), bh.fit_orbit(data).summary()
    assert len(search.signals) == 1 and "nightly jitter" in search.notes[0] and search.warnings == ()
    assert agrees(found["nightly_jitter_m_s"]["spectrograph"], 3) and agrees(found["planets"][0]["k_m_s"], 8)
    assert (
        len(bh.search_periods(data, ModelSpec(planets="auto", nightly_jitter=False, max_planets=3)).signals)
        == 3
    )


# Of its 49 nights, only the first has a second exposure.
ONE_PAIR = replace(velocities_of(), time=T0 + np.r_[0, 0.1, 8 * np.arange(1, 49)])


@pytest.mark.parametrize(
    ("data", "spec", "has_it"),
    [
        (in_nights(), {}, True),
        (in_nights(), {"nightly_jitter": False}, False),
        (in_nights(), {"jitter": Prior("fixed", 0)}, False),
        (velocities_of(days=0.2), {}, False),
        (ONE_PAIR, {}, False),
        (ONE_PAIR, {"nightly_jitter": Prior("halfnormal", 1)}, True),
    ],
)
def test_it_is_on_where_nights_hold_several_exposures_but_not_within_one_night(data, spec, has_it):
    assert ("nightly_jitter_m_s" in bh.fit_orbit(data, ModelSpec(planets=0, **spec)).summary()) == has_it


def test_binning_gives_each_nights_weighted_mean():
    data = bh.Velocities(
        T0 + np.array([0.0, 0.1, 0.15, 0.2, 1.0]),
        [1, 6, 50, 99, 7],
        [1, 2, 1, 1, 3],
        instrument=["A", "A", "B", "A", "A"],
        flag=["", "", "", "clouds", ""],
        columns={"s": [np.nan, 4, 5, 6, np.nan], "s_err": [np.nan, 0.3, 1, 1, np.nan]},
    ).by_night()
    np.testing.assert_allclose(data.time - T0, [0.02, 0.15, 1], atol=1e-8)
    np.testing.assert_allclose([data.rv, data.error], [[2, 50, 7], [1.25**-0.5, 1, 3]])
    np.testing.assert_allclose([data.columns["s"], data.columns["s_err"]], [[4, 5, np.nan], [0.3, 1, np.nan]])
