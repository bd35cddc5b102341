"""The template, its features and their Gaussians."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.hgrv import build_template, find_features, fit_lines
from bayeshgrv.simulate import Star
from benchmarks.paper_studies import false_features, template_error
from tests.helpers import STAR, C, rms, spectra_of


def test_21_spectra_at_snr_100_give_about_a_thousandth():
    assert template_error(STAR, (5005, 5010), 21, 100, repeats=3, seed=0) == pytest.approx(0.0012, rel=0.2)


def test_the_standard_errors_hold_and_sections_leave_no_seams():
    template = build_template(spectra_of(np.zeros(10)))
    known = np.isfinite(template.flux)
    miss = (template.flux - STAR(template.wavelength))[known]
    assert rms(miss / template.error[known]) == pytest.approx(1, abs=0.2)
    assert np.abs(np.diff(miss, 2)).max() < 8 * np.diff(miss, 2).std()
    assert np.abs(np.diff(np.log(template.bandwidth[known]))).max() < 0.01


def test_large_shifts_do_not_broaden_it():
    template = build_template(spectra_of(np.linspace(-6000, 6000, 8), snr=1000))
    assert np.nanquantile(np.abs(template.flux - STAR(template.wavelength)), 0.99) < 0.002


def test_nothing_is_invented_across_a_gap():
    spectra = [replace(s, mask=np.abs(s.wavelength - 5010) < 0.1) for s in spectra_of(np.zeros(5))]
    inside, beside = build_template(spectra)(np.array([[5009.92, 5010.0, 5010.08], [5009.8, 5010.2, 5015]]))
    assert np.isnan(inside).all() and np.isfinite(beside).all()


def test_lines_and_blends_come_back_with_their_parameters():
    centre, depth, width = np.array(
        [[5003, 5008, 5008.09, 5015], [0.6, 0.3, 0.1, 0.05], [0.05, 0.045, 0.045, 0.06]]
    )
    template = build_template(spectra_of(np.zeros(6), star=Star.from_lines(centre, depth, width), snr=1000))
    lines = fit_lines(template).to_pandas().sort_values("centre")
    assert list(lines.feature) == [0, 1, 1, 2]
    np.testing.assert_allclose(
        lines[["centre", "depth", "width"]].T, [centre, depth, width], rtol=0, atol=0.012
    )


def test_a_feature_that_no_two_gaussians_fit_is_rejected():
    x = np.arange(4999, 5021, 0.003)
    ripple = 0.3 * (np.abs(x - 5010) < 0.5) * (1 + np.cos(2 * np.pi * (x - 5010) / 0.2))
    star = Star(x, Star.from_lines([5004.0, 5016.0], 0.5, 0.05)(x) - ripple)
    template = build_template(spectra_of(np.zeros(4), star=star, snr=1000))
    windows = bh.hgrv.Features([5003.8, 5009.4, 5015.8], [5004.2, 5010.6, 5016.2], [0.5, 0.6, 0.5], [0, 0, 0])
    assert list(fit_lines(template, windows).fitted) == [True, False, True]


def test_no_gaussian_hides_between_the_fitted_points():
    for seed in range(12):
        star = Star.random((5000, 5020), profile="blended", seed=seed)
        lines = fit_lines(build_template(spectra_of(np.zeros(5), star=star, seed=seed)))
        window = (lines.features.upper - lines.features.lower)[lines.feature]
        assert np.all(lines.width > window / 40) and np.all(C * lines.width / lines.centre > 300)


def test_flat_noise_has_only_shallow_false_features():
    any_depth, least_depth, defaults = false_features(1, seed=0)
    assert 0 < any_depth["deepest"] < 0.015 and least_depth["features"] == 0
    assert defaults["features"] <= 1 and defaults["deepest"] < 0.015


def test_the_real_slice_agrees_with_the_authors_template_and_windows(data):
    template = build_template(bh.read_spectra(data / "51peg_expres/observations.csv"))
    theirs = pd.read_csv(data / "51peg_expres/reference/template.csv")
    assert np.nanstd(template(theirs.Wavelength.to_numpy()) - theirs.Flux) < 0.0015
    ours, windows = (
        find_features(template),
        pd.read_csv(data / "51peg_expres/reference/rvmethod_features.csv"),
    )
    middles = windows.mean(axis=1).to_numpy()[:, None]
    assert np.any((ours.lower < middles) & (middles < ours.upper), axis=1).sum() >= len(windows) - 1
