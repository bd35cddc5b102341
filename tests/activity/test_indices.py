"""The activity indices and the absolute velocity, on simulated and on real spectra."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.hgrv.indices import INDICES, absolute_velocity
from bayeshgrv.hgrv.indices._strong_lines import STRONG_LINES
from bayeshgrv.spectra import INDEX_REGIONS, air_to_vacuum
from tests.helpers import T0, C

H_ALPHA, CA_K, CA_H = air_to_vacuum(np.array([6562.808, 3933.664, 3968.470]))
RED = (6380.0, 6700.0)


def spectrum_of(velocity, *, span=RED, cores=(), sigma=15e3, strong=True, snr=200, night=0, errors=True):
    """A simulated star at a velocity in m/s. Each core is a wavelength and a height, as a Gaussian."""
    log_wavelength = np.arange(*np.log(span), 1000 / C)
    at_rest, flux = log_wavelength - velocity / C, np.ones(log_wavelength.size)
    others = np.random.default_rng(0).uniform(*span, 150)
    windows = [
        window for ratios in INDICES.values() for ratio in ratios for window in (*ratio.cores, *ratio.bands)
    ]
    for line in (*others, *(STRONG_LINES if strong else ())):
        if not any(window.low - 5e-5 < np.log(line) < window.high + 5e-5 for window in windows):
            near = slice(*np.searchsorted(at_rest, np.log(line) + np.array([-1e-4, 1e-4])))
            depth = 0.25 if line in others else 0.7
            flux[near] *= 1 - depth * np.exp(-0.5 * ((at_rest[near] - np.log(line)) * C / 3e3) ** 2)
    for line, height in cores:
        flux += height * np.exp(-0.5 * ((at_rest - np.log(line)) * C / sigma) ** 2)
    error = np.sqrt(flux) / snr
    flux = flux + np.random.default_rng(night + 1).normal(0, error)
    return bh.Spectrum(np.exp(log_wavelength), flux, error if errors else None, time=T0 + night, berv=0.0)


def series(velocity, heights, **options):
    return [
        spectrum_of(velocity + 40 * night, cores=[(H_ALPHA, height)], night=night, **options)
        for night, height in enumerate(heights)
    ]


def true_halpha(heights):
    """The mean of 1 + height exp(-v^2 / 2 (15 km/s)^2) within 40 km/s."""
    return 1 + np.array(heights) * np.mean(np.exp(-0.5 * (np.linspace(-40, 40, 2001) / 15) ** 2))


@pytest.mark.parametrize(
    ("velocity", "options"),
    [
        (-110e3, {}),
        (320e3, {"mask": [(6540, 6590)]}),
        (0.0, {"wavelength_range": (6380, 6450)}),
        (9e3, {"stitch": True}),
    ],
)
def test_h_alpha_is_measured_in_the_stars_frame_whatever_is_masked(velocity, options):
    heights = [-0.7, -0.6, -0.65, 4.0, -0.5]
    columns = bh.measure(series(velocity, heights), **options).columns
    np.testing.assert_allclose(columns["rv_absolute_m_s"], velocity + 40 * np.arange(5), atol=150)
    np.testing.assert_allclose(columns["halpha"], true_halpha(heights), atol=0.004)
    assert "nad" not in columns and "s_index" not in columns


@pytest.mark.parametrize("errors", [True, False])
def test_the_errors_are_the_scatter(errors):
    columns = bh.measure(series(20e3, [-0.6] * 40, errors=errors, snr=60)).columns
    assert (
        0.7 < np.sqrt(np.mean(((columns["halpha"] - true_halpha(-0.6)) / columns["halpha_err"]) ** 2)) < 1.3
    )


def test_the_s_index_and_the_triplet_have_their_windows():
    blue = [
        spectrum_of(-30e3, span=(3880, 4120), cores=[(CA_K, 2.0), (CA_H, 1.0)], night=n) for n in range(3)
    ]
    offset = np.linspace(-1.09, 1.09, 2001)
    in_triangle = np.average(np.exp(-0.5 * (offset / 3950 * C / 15e3) ** 2), weights=1.09 - np.abs(offset))
    columns = bh.measure(blue, absolute_velocity=-30).columns
    np.testing.assert_allclose(columns["s_index"], 1 + 1.5 * in_triangle, atol=0.006)

    cores = [(line, -0.6) for line in air_to_vacuum(np.array([8498.02, 8542.09, 8662.14]))]
    infrared = [spectrum_of(50e3, span=(8300, 8840), cores=cores, night=n) for n in range(3)]
    in_core = np.mean(np.exp(-0.5 * np.linspace(-1, 1, 2001) ** 2))
    np.testing.assert_allclose(bh.measure(infrared).columns["ca_irt"], 1 - 0.6 * in_core, atol=0.003)


def test_a_cosmic_ray_changes_nothing_and_a_gap_leaves_the_index_empty():
    spectra = series(0.0, [-0.6] * 4)
    centre = np.searchsorted(spectra[0].wavelength[0], H_ALPHA)
    place = np.arange(spectra[0].flux.size) - centre
    spectra[1] = replace(spectra[1], flux=spectra[1].flux + 30 * (place == 7))
    spectra[2] = replace(spectra[2], mask=np.abs(place) < 12)
    measured = bh.measure(spectra)
    np.testing.assert_allclose(
        measured.columns["halpha"], true_halpha([-0.6, -0.6, np.nan, -0.6]), atol=0.003
    )
    assert np.isfinite(measured.rv).all()


def test_without_known_lines_the_velocity_must_be_given_and_a_template_keeps_it(tmp_path):
    spectra = series(-60e3, [-0.6] * 3, strong=False)
    unknown = bh.measure(spectra)
    assert not {"halpha", "rv_absolute_m_s"} & set(unknown.columns)
    assert "--absolute-velocity gives it" in " ".join(unknown.notes) and not unknown.warnings
    bh.save(bh.measure(spectra, absolute_velocity=-60), tmp_path)
    later = bh.measure(series(-60e3, [-0.3], strong=False), template=tmp_path)
    assert later.columns["halpha"] == pytest.approx(true_halpha([-0.3]), abs=0.003)
    assert len(bh.report.plot_indices(bh.load(tmp_path).velocities).axes) == 2
    assert bh.read_velocities(tmp_path / "rvs.csv").rv == pytest.approx([-40, 0, 40], abs=15)


def test_a_given_velocity_that_cannot_be_right_is_refused_or_warned_of():
    spectra = series(-60e3, [-0.6] * 3)
    with pytest.raises(bh.InputError, match="is in km/s"):
        bh.measure(spectra, absolute_velocity=-60e3)
    (warning,) = bh.measure(spectra, absolute_velocity=60).warnings
    assert float(re.search(r"the strong lines are at (\S+) km/s", warning)[1]) == pytest.approx(-60, abs=0.2)


def test_lines_in_emission_or_at_random_give_no_velocity():
    spectrum = spectrum_of(0.0, span=(4800, 6700))
    assert abs(absolute_velocity(spectrum)) < 100
    assert np.isnan(absolute_velocity(replace(spectrum, flux=2 - spectrum.flux)))
    for seed in range(10):
        star, device = (
            bh.simulate.Star.random((5000, 5400), seed=seed),
            bh.simulate.Spectrograph(wavelength_range=(5000, 5400)),
        )
        (spectrum,) = bh.simulate.observe(star, [T0], 0.0, spectrograph=device)
        assert np.isnan(absolute_velocity(spectrum))


def test_the_kept_pixels_hold_every_window_at_any_velocity():
    for ratio in (ratio for ratios in INDICES.values() for ratio in ratios):
        for window in (*ratio.cores, *ratio.bands):
            low, high = np.exp([window.low - 700e3 / C, window.high + 700e3 / C])
            assert any(first < low and high < last for first, last in INDEX_REGIONS)


def test_hd_189733_has_servals_indices_and_the_pipelines_velocity(data):
    files = sorted((data / "hd189733_harps/e2ds").glob("*e2ds*"))[::3]
    columns = bh.measure(bh.read_spectra(files), wavelength_range=(5000, 5200)).columns
    serval = pd.read_csv(data / "hd189733_harps/serval_indices.csv")[::3]
    np.testing.assert_allclose(columns["halpha"], serval.halpha, atol=3e-4)
    np.testing.assert_allclose(columns["nad"], (serval.na_5890 + serval.na_5896) / 2, atol=6e-4)
    np.testing.assert_allclose(columns["halpha_err"], serval.halpha_err, rtol=0.25)
    pipeline = pd.read_csv(data / "hd189733_harps/reference_rvs.csv").ccf_m_s[::3]
    np.testing.assert_allclose(columns["rv_absolute_m_s"], pipeline, atol=1000)


@pytest.mark.parametrize(
    ("pattern", "km_s"),
    [
        ("gj699_harps/e2ds/*e2ds*", -110.28),
        ("archives/singles/Slope-*", -110.28),
        ("archives/gj436_harpsn/*s1d*", 9.777),
        ("sun/Sun_HARPS.fits", 0.0),
    ],
)
def test_real_stars_have_their_absolute_velocities(data, pattern, km_s):
    spectrum = bh.spectra.read_in_any_frame(min(data.glob(pattern)))
    assert absolute_velocity(spectrum) / 1000 == pytest.approx(km_s, abs=1.0)
