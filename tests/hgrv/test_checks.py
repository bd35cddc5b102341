"""Each fault gets its warning, with the epochs and the cause; and good data get none."""

import re
from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks import any_star, quiet_runs
from tests.helpers import SPAN, STAR, T0, C, recovers, spectra_of

DAYS = 15.0 * np.arange(24)
TIME, BERV, RV = T0 + DAYS, 25e3 * np.sin(2 * np.pi * DAYS / 365.25), 4 * np.sin(DAYS)
OTHER = Star.random(SPAN, seed=7)


def year(rv=RV, **options):
    return spectra_of(rv, **{"time": TIME, "berv": BERV} | options)


def only_warning(spectra, **options):
    (warning,) = bh.measure(spectra, **options).warnings
    return warning


def changed(spectra, rows, change):
    return [change(spectrum) if row in rows else spectrum for row, spectrum in enumerate(spectra)]


def mixed(share, rv, star=STAR):
    return lambda spectrum: replace(spectrum, flux=(spectrum.flux + share * star(spectrum.wavelength, rv)))


def test_clean_series_are_quiet():
    """Fewer than one clean series in a hundred gets a warning, so two of twelve would be too many."""
    assert len({row["seed"] for row in quiet_runs.warned(range(12))}) <= 1


@pytest.mark.parametrize("with_template", [False, True])
def test_a_similar_star_is_flagged_by_its_misfit_and_kept_out_of_the_zero_point(with_template):
    similar = Star(STAR.wavelength, STAR.flux * OTHER(STAR.wavelength) ** 0.3)
    spectra = year()
    spectra[3] = spectra_of([40e3], star=similar, snr=300, time=TIME[3:4], berv=BERV[3])[0]
    found = bh.measure(spectra, template=bh.measure(year(seed=1)) if with_template else None)
    assert np.flatnonzero(found.flag).tolist() == [3] and "another star" in found.flag[3]
    assert recovers(found, RV) and abs(np.nanmean(found.rv)) < 3 and "spectrum 3" in found.warnings[0]


@pytest.mark.parametrize(("star", "flagged"), [("HD 1", [5]), ("Sun", [])])
def test_a_stray_pointing_is_flagged_unless_the_target_is_in_the_solar_system(star, flagged):
    # The others straddle a right ascension of zero.
    places = [(0.3, 20.0) if row == 5 else ((0.002 * (row - 12)) % 360, 20.0) for row in range(24)]
    found = bh.measure(
        replace(one, star=star, position=place) for one, place in zip(year(), places, strict=True)
    )
    assert np.flatnonzero(found.flag).tolist() == flagged and ("position" in found.flag[5]) == bool(flagged)


def test_a_second_set_of_lines_is_named():
    warning = only_warning(changed(year(), (0, 12), mixed(0.05, 5000)))
    assert "2 of 24" in warning and "spectrum 0, spectrum 12. The likely cause is a second set" in warning


def test_moonlight_is_named():
    full_moon = np.argsort(np.abs((TIME - 2_460_011.03 + 14.77) % 29.53 - 14.77))[
        :2
    ]  # One was on 2023-03-07.
    warning = only_warning(changed(year(), full_moon, mixed(0.05, -4000)))
    assert "likely cause is moonlight" in warning and all(f"spectrum {row}" in warning for row in full_moon)


def test_a_transit_is_named_as_a_change_of_shape():
    night = year(time=T0 + DAYS / 1500, berv=0.0)
    assert "transit" in only_warning(changed(night, range(10, 14), mixed(0.05, 4000)))


def test_a_companion_that_never_leaves_the_lines_is_named():
    orbit = 3000 * np.sin(DAYS)
    spectra = [mixed(0.15, -2 * rv)(spectrum) for spectrum, rv in zip(year(orbit), orbit, strict=True)]
    assert "most epochs" in only_warning(spectra)


def test_a_new_fibre_is_neither_a_change_of_shape_nor_another_star():
    after = year(star=any_star.rotating(STAR, 3, SPAN))
    spectra = [*year()[:18], *(replace(spectrum, era="new") for spectrum in after[18:])]
    assert bh.measure(spectra).warnings == ()


@pytest.mark.parametrize("epochs", [1, 24])
def test_another_stars_template_is_named(epochs):
    cooler = Star(STAR.wavelength, STAR.flux**1.3 * OTHER(STAR.wavelength) ** 0.2)
    assert "another star" in only_warning(year(star=cooler)[:epochs], template=bh.measure(year()))


def test_a_template_with_other_lines_altogether_is_named_in_the_error():
    with pytest.raises(bh.InputError, match="template may be that of another star"):
        bh.measure(year(star=OTHER), template=bh.measure(year()))


@pytest.mark.parametrize(
    ("slope", "stated", "cause"),
    [
        (-1, True, "slope of -1.*observatory's frame"),
        (1, True, "corrected twice"),
        (-1, False, "sine of one year and 25 km/s.*observatory's frame"),
        (5e-4, True, r"follow the barycentric correction \(BERV\), by 2\d\.?\d? m/s"),
    ],
)
def test_velocities_that_follow_the_barycentric_correction_are_named(slope, stated, cause):
    spectra = [spectrum if stated else replace(spectrum, berv=None) for spectrum in year(RV + slope * BERV)]
    assert re.search(cause, only_warning(spectra))


@pytest.mark.parametrize("period", [250.0, 520.0, 5000.0])
def test_a_slow_planet_is_not_taken_for_the_barycentric_correction(period):
    assert bh.measure(year(200 * np.sin(2 * np.pi * DAYS / period))).warnings == ()


def test_velocities_that_follow_the_snr_are_named():
    snr = np.random.default_rng(0).uniform(60, 300, 24)
    warning = only_warning(year(RV + 4000 / snr, snr=snr))
    assert "follow the S/N" in warning and f"faintest are spectrum {snr.argmin()}," in warning


def test_an_orbit_and_a_setting_star_may_drift_together():
    hours = np.linspace(0, 1, 24)
    spectra = year(
        100 * np.sin(2.5 * hours), time=T0 + hours / 4, berv=0.0, snr=100 + 200 * np.sin(2.8 * hours)
    )
    assert bh.measure(spectra).warnings == ()


@pytest.mark.parametrize("with_template", [False, True])
def test_air_among_vacuum_is_named(with_template):
    def in_air(spectrum):
        return replace(spectrum, wavelength=spectrum.wavelength / (1 + 83_600 / C))

    spectra = changed(year(), (2, 9), in_air)
    if with_template:
        warning = only_warning([spectra[2], spectra[9]], template=bh.measure(year()))
    else:
        warning = only_warning(spectra)
    assert re.search(r"83\.\d km/s below the \w+: spectrum \d, spectrum \d\. .* air", warning)


@pytest.mark.parametrize(("drifts", "lines"), [("1 nan 2 nan", "lines 2, 4."), ("nan nan nan nan", None)])
def test_servals_rows_without_a_drift_are_named_if_others_have_one(tmp_path, drifts, lines):
    rows = [f"{T0 + n} {n} 1.0 {drift} 0.2 {n} 1.0 -12.5 0.0\n" for n, drift in enumerate(drifts.split())]
    (tmp_path / "star.rvc.dat").write_text("".join(rows))
    warnings = bh.read_velocities(tmp_path / "star.rvc.dat").warnings
    assert [text[-11:] for text in warnings] == ([lines] if lines else [])
