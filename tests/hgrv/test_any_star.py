"""Fast rotators, hot stars and faint series, behind what is fixed in the observatory."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.hgrv import build_template, fit_lines
from bayeshgrv.simulate import Star
from benchmarks import any_star
from benchmarks._common import standardised
from tests.helpers import C, misses, recovers, rms, spectra_of

SPAN = (4830.0, 4930.0)
COOL = Star.random((4810, 4950), profile="blended")
STARS = {"G": COOL, "A": any_star.hot(COOL, SPAN)}


def observed(kind, vsini, **options):
    star = any_star.rotating(STARS[kind], vsini, SPAN)
    return any_star.campaign(star, **{"seed": vsini, "span": SPAN, "orders": 2, "epochs": 20} | options)


@pytest.mark.parametrize("sigma", [1500.0, 4000.0, 15_000.0, 50_000.0])
@pytest.mark.parametrize(
    "faults", [{}, {"pattern": 0.003, "wander": 0, "cosmic_rays": 10, "resampled": True}]
)
def test_the_width_of_gaussian_lines_is_measured(sigma, faults):
    centres = np.random.default_rng(0).uniform(5000, 5100, int(500_000 / sigma))
    star = Star.from_lines(centres, 0.15, centres * sigma / C)
    spectra = spectra_of([0, 2e4, -1e4], star=star, snr=100, wavelength_range=(5000, 5100), **faults)
    assert build_template(spectra).line_width == pytest.approx(sigma, rel=0.25)


@pytest.mark.parametrize(
    ("kind", "vsini", "snr"), [("G", 50, 250), ("G", 150, 250), ("A", 10, 1500), ("A", 100, 250)]
)
def test_pattern_and_weak_tellurics_do_not_hold_a_nights_velocities_back(kind, vsini, snr):
    """The S/N is such that the gain is measured to 1%."""
    night = observed(kind, vsini, year=False, k=150 * vsini, snr=snr)
    found = bh.measure(night.spectra)
    assert np.polyfit(night.rv, found.rv, 1)[0] == pytest.approx(1, abs=0.03)
    template, lines = found.templates["spectrograph"], found.lines["spectrograph"]
    assert 300 * vsini < template.line_width and "km/s wide" in " ".join(found.notes)
    assert np.min(C * lines.width / lines.centre) > 0.24 * template.line_width


@pytest.mark.parametrize(("kind", "vsini"), [("G", 3), ("G", 100), ("A", 100)])
def test_a_years_errors_hold_and_are_near_the_photon_limit_or_named(kind, vsini):
    year = observed(kind, vsini, year=True, k=10 * vsini, epochs=60)
    found = bh.measure(year.spectra)
    miss = standardised(found.rv, found.error, year.rv)
    if vsini == 100:  # The run warns of a signal at one year, of about an epoch's error.
        angle = 2 * np.pi * found.time / 365.25
        yearly = np.column_stack([np.cos(angle), np.sin(angle)])
        amplitudes = np.linalg.lstsq(yearly, miss)[0]
        assert np.hypot(*amplitudes) < 2
        miss -= yearly @ amplitudes
    assert 0.7 < rms(miss) < 1.35  # The rms of 60 epochs scatters by 0.09.
    assert np.median(found.error) < 1.3 * year.limit or "photon limit" in " ".join(found.warnings)
    assert ("near one year" in " ".join(found.warnings)) == (vsini == 100)
    assert kind == "A" or len(found.warnings) == (vsini == 100)


def test_a_blaze_under_broad_lines_leaves_no_signal_at_one_year():
    year = observed("G", 100, year=True, snr=3000, pattern=0, tellurics=0)
    found = bh.measure(year.spectra)
    berv = np.array([spectrum.berv for spectrum in year.spectra])
    assert abs(np.polyfit(berv, found.rv, 1)[0]) * berv.max() < np.median(found.error) < 1.4 * year.limit


def test_a_pattern_is_divided_out_where_there_is_one():
    with_it, without = (
        observed("G", 3, year=True, snr=600, pattern=size, tellurics=0) for size in (0.005, 0)
    )
    found = bh.measure(with_it.spectra)
    unknown_frame = bh.measure(replace(spectrum, berv=None) for spectrum in with_it.spectra)
    assert rms(misses(found, 0)) < min(1.5 * with_it.limit, 0.7 * rms(misses(unknown_frame, 0)))
    assert "divided out" in " ".join(found.notes)
    assert "divided out" not in " ".join(bh.measure(without.spectra).notes)


def test_interstellar_lines_are_no_part_of_a_rotators_regressor():
    night, cloud = observed("A", 100, year=False, k=15_000), Star.from_lines([4890.0, 4896.0], 0.4, 0.04)
    found = bh.measure(replace(one, flux=one.flux * cloud(one.wavelength)) for one in night.spectra)
    gain, covariance = np.polyfit(night.rv, found.rv, 1, w=1 / found.error, cov="unscaled")
    assert (
        gain[0] == pytest.approx(1, abs=0.02 + 3 * np.sqrt(covariance[0, 0])) and covariance[0, 0] < 0.01**2
    )


def test_a_series_at_twice_the_least_snr_is_measured():
    span, rv = (5000, 5080), 500 * np.sin(np.arange(20))
    found = bh.measure(spectra_of(rv, star=Star.random(span), snr=4.5, wavelength_range=span))
    assert set(found.flag) == {""} and recovers(found, rv) and not found.warnings


def test_lines_that_are_lost_in_the_noise_are_blamed_on_the_snr():
    with pytest.raises(bh.InputError, match=r"low S/N of 2\.\d.*--template"):
        bh.measure(spectra_of(np.zeros(4), star=Star.from_lines([5005.0, 5015.0], 0.05, 0.05), snr=2.8))


def test_errors_against_a_poor_template_are_those_of_the_differences():
    rv, snr = 30 * np.sin(np.arange(80)), np.tile([60.0, 400.0], 40)
    earlier = bh.measure(spectra_of([5, 5, 5], snr=30, seed=1))
    later = spectra_of(rv, snr=snr)
    found, own = bh.measure(later, template=earlier), bh.measure(later)
    np.testing.assert_allclose(found.error, own.error, rtol=0.2)
    assert rms(standardised(found.rv, found.error, rv)) == pytest.approx(1, abs=0.2) and not found.warnings
    assert np.mean(found.columns["shape_f"]) == pytest.approx(1, abs=0.3)
    # The zero point is as good as the earlier epochs' mean.
    assert abs(np.mean(found.rv - rv) - np.mean(earlier.rv - 5)) < 3 * earlier.error.mean() / np.sqrt(3)


def test_a_template_without_a_width_is_warned_of_for_a_rotator(tmp_path):
    night = observed("G", 50, year=False, epochs=4)
    bh.save(bh.measure(night.spectra), tmp_path)
    arrays = dict(np.load(tmp_path / "template.npz"))
    assert not bh.measure(night.spectra, template=tmp_path).warnings
    np.savez(tmp_path / "template.npz", **arrays | {"about": str(arrays["about"]).replace("line_width", "x")})
    assert "without their width" in bh.measure(night.spectra, template=tmp_path).warnings[0]


def test_features_like_weak_tellurics_count_only_if_the_star_has_no_others():
    weak, strong = np.arange(5002.0, 5019.0, 2), [5005.0, 5011.0]
    for star, count in (
        (Star.from_lines(weak, 0.02, 0.04), 9),
        (Star.from_lines([*weak, *strong], [0.02] * 9 + [0.5] * 2, 0.04), 2),
    ):
        assert len(fit_lines(build_template(spectra_of(np.zeros(5), star=star, snr=2000)))) == count
