"""Tellurics that are learned from the spectra, against the simulated atmosphere that made them."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks import tellurics as study
from benchmarks._common import standardised
from benchmarks.any_star import rotating
from tests.helpers import codes, recovers, rms

# The built-in mask covers a third of it.
SPAN = (6234.0, 6294.0)


@pytest.fixture(scope="module")
def sky():
    return study.Atmosphere.random(SPAN, np.random.default_rng(0), everywhere=True), Star.random(SPAN)


@pytest.fixture(scope="module")
def year(sky):
    series = study.through(*sky, SPAN, seed=0, epochs=24, snr=500)
    return series, bh.measure(series.spectra)


def test_beside_broad_lines_they_are_masked_and_a_note_says_why():
    in_the_bands = study.Atmosphere.random(SPAN, np.random.default_rng(0))
    star = rotating(Star.random((SPAN[0] - 12, SPAN[1] + 12)), 25, SPAN)
    series = study.through(in_the_bands, star, SPAN, seed=0, epochs=12, snr=500)
    measured = bh.measure(series.spectra)
    assert recovers(measured, series.rv)
    assert any(note.code == "tellurics-masked" and "so broad" in note for note in measured.notes)


def test_the_velocities_are_right_and_better_than_under_the_mask(year):
    series, measured = year
    masked = bh.measure(series.spectra, learn_tellurics=False)
    assert "tellurics-learned" in codes(measured.notes) and not measured.warnings
    assert 0.6 < rms(standardised(measured.rv, measured.error, series.rv)) < 1.5
    assert np.median(measured.error) < 0.85 * np.nanmedian(masked.error)


def test_the_spectrum_and_each_epochs_water_are_those_of_the_atmosphere(sky, year):
    series, measured = year
    airmass = np.median([one.airmass for one in series.spectra])
    table = measured.tellurics().query(f"{SPAN[0] + 1} < wavelength < {SPAN[1] - 1}")
    truth = sky[0].transmission(table.wavelength, airmass, np.median(series.water) / airmass)
    assert table.transmission.min() < 0.8 and rms(table.transmission - truth) < 0.005
    np.testing.assert_allclose(measured.columns["water"], series.water / np.median(series.water), rtol=0.15)


def test_they_are_saved_shown_and_divided_out_of_later_spectra(sky, year, tmp_path):
    series, first = year
    bh.save(first, tmp_path)
    assert bh.load(tmp_path).velocities.tellurics().equals(first.tellurics())
    assert len((tmp_path / "tellurics.csv").read_text().splitlines()) == 1 + len(first.tellurics())
    drawn = bh.report.plot_tellurics(first).axes[0].lines[0].get_ydata()
    assert np.nanmin(drawn) == first.tellurics().water.min()

    again = bh.measure(series.spectra[:2], template=tmp_path)
    np.testing.assert_allclose(again.rv, first.rv[:2], atol=0.2 * first.error.min())
    night = study.through(*sky, SPAN, seed=1, epochs=4, days=0.2, snr=500)
    later = bh.measure(night.spectra, template=tmp_path)
    assert np.all(np.abs(later.rv - night.rv - np.mean(first.rv - series.rv)) < 4.5 * later.error)
    unplaced = bh.measure([replace(one, berv=None) for one in night.spectra], template=tmp_path)
    assert "template-incomplete" in codes(unplaced.warnings)


def test_a_damaged_telluric_spectrum_is_refused(year, tmp_path):
    bh.save(year[1], tmp_path)
    with np.load(tmp_path / "template.npz") as file:
        arrays = dict(file)
    arrays["0.tellurics.depths"] = arrays["0.tellurics.depths"][:, :100]
    np.savez(tmp_path / "damaged.npz", **arrays)
    with pytest.raises(bh.InputError, match="damaged"):
        bh.measure(year[0].spectra[:2], template=tmp_path / "damaged.npz")


def test_a_week_keeps_the_mask_and_its_template_is_not_called_another_stars(sky, year):
    week = bh.measure(study.through(*sky, SPAN, seed=2, epochs=10, days=6, snr=500).spectra)
    assert any("spread too little" in note for note in week.notes)
    with pytest.raises(bh.InputError, match="No tellurics"):
        week.tellurics()
    later = bh.measure(year[0].spectra, template=week)
    assert "template-has-tellurics" in codes(later.warnings)
    assert not any("template does not fit" in warning for warning in later.warnings)


def test_under_a_clear_sky_no_stellar_line_is_taken_for_one_and_the_users_mask_stays(sky):
    series = study.through(None, sky[1], SPAN, seed=3, epochs=12)
    measured = bh.measure(series.spectra, mask=[(6280, 6290)], by_line=True)
    assert recovers(measured, series.rv) and np.all(measured.tellurics().transmission > 0.95)
    used = measured.by_line().query("weight > 0").wavelength
    assert used.between(6275, 6279).any() and not used.between(6281, 6289).any()


def test_a_masked_line_at_the_end_of_an_order_is_corrected_before_its_mask_is_lifted(sky):
    at_the_end = np.abs(sky[0].wavelength - (SPAN[0] + 2)) < 0.03
    line = replace(sky[0], oxygen=0.5 * at_the_end, water=0.0 * at_the_end)
    series = study.through(line, sky[1], SPAN, seed=4, epochs=12, tells=("airmass", "telluric"))
    assert bh.measure(series.spectra).tellurics().transmission.min() < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_real_solar_lines_show_no_yearly_signal(data, seed):
    span = study.UNDER_A_MODEL
    found = study.judge(study.smooth_sun(span), span, seed, snr=2000.0, tells=("airmass", "telluric"))
    assert found["learned_yearly"] < 0.1 and found["learned_error"] < 0.85 * found["mask_error"]
