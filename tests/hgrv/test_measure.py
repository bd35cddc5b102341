"""Velocities against injected truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import bayeshgrv as bh
from bayeshgrv.hgrv import build_template, estimate_velocity, photon_limit
from bayeshgrv.simulate import Star
from tests.helpers import SPAN, STAR, C, misses, recovers, spectra_of

RV = np.array([-40.0, 10, 55, -5, 20, 0, -60, 35])


@pytest.mark.parametrize("profile", ["voigt", "blended"])
@pytest.mark.parametrize("shift", [0.1, 100.0, 3000.0])
def test_noise_free_shifts_come_back_within_five_parts_in_ten_thousand(profile, shift):
    spectra = spectra_of([0, shift, 0, -shift], star=Star.random(SPAN, profile=profile), snr=np.inf, wander=0)
    rv = bh.measure(spectra).rv
    np.testing.assert_allclose(rv[[1, 3]] - rv[[0, 2]], [shift, -shift], rtol=5e-4)


def test_the_flanks_of_a_few_noise_free_lines_are_not_clipped():
    star = Star.from_lines([5003.0, 5010.0, 5017.0], 0.6, 0.05)
    rv = bh.measure(spectra_of([0, 3000, 0, -3000], star=star, snr=np.inf)).rv
    np.testing.assert_allclose(rv - rv[0], [0, 3000, 0, -3000], atol=0.05)


@pytest.mark.parametrize("design", ["hermite", "slope", "paper", "ccf"])
@pytest.mark.parametrize("scale", [1, 100])
def test_every_estimator_recovers_small_and_large_shifts(design, scale):
    found = bh.measure(spectra_of(scale * RV), design=design)
    assert found.error.max() < 5 and recovers(found, scale * RV)


def test_a_receding_star_has_longer_wavelengths():
    still = spectra_of([0], snr=1e4)[0]
    redder = replace(still, wavelength=still.wavelength * (1 + 30 / C))
    rv, error = estimate_velocity(redder, build_template(spectra_of(np.zeros(5), snr=1e4, seed=1)))
    assert rv == pytest.approx(30, abs=0.3) and error < 0.1


@settings(max_examples=5)
@given(st.permutations(range(8)), st.floats(-18, 9))
def test_neither_the_order_of_the_spectra_nor_the_unit_of_flux_matters(order, power):
    spectra = spectra_of(RV, blaze=True)
    scaled = [replace(s, flux=s.flux * 10**power, uncertainty=s.uncertainty * 10**power) for s in spectra]
    np.testing.assert_allclose(bh.measure(scaled[i] for i in order).rv, bh.measure(spectra).rv, atol=0.05)


@pytest.mark.parametrize("stitch", [False, True])
def test_blaze_tellurics_pattern_and_cosmic_rays_leave_no_trace(stitch):
    device = {"blaze": True, "orders": 2, "berv": np.linspace(-25e3, 25e3, 8)}
    clean = bh.measure(spectra_of(RV, **device), stitch=stitch)
    found = bh.measure(spectra_of(RV, tellurics=4, cosmic_rays=15, pattern=0.001, **device), stitch=stitch)
    assert set(found.flag) == {""} and recovers(found, RV)
    # The tellurics cost a share of the few lines, which depends on where they fall.
    assert np.median(found.error) < 2 * np.median(clean.error) < 8


def test_a_users_mask_and_range_keep_out_what_does_not_move_with_the_star():
    sky, berv = Star.from_lines([5009.7, 5010.0, 5010.3], 0.5, 0.04), np.linspace(-3e3, 3e3, 8)
    spectra = [replace(s, flux=s.flux * sky(s.wavelength, s.berv)) for s in spectra_of(RV, berv=berv)]
    found = bh.measure(spectra, mask=[(5009.5, 5010.5)], wavelength_range=(5003, 5017), by_line=True)
    lines = found.by_line()
    assert recovers(found, RV) and lines.wavelength.between(5003, 5017).all()
    assert not lines.wavelength.between(5009.5, 5010.5).any()
    assert lines.groupby("epoch").wavelength.apply(tuple).nunique() == 1


def test_a_line_that_misbehaves_loses_weight():
    centres, wobble = np.arange(5001.0, 5020.0), 100 * np.sin(np.arange(8))
    rest, rogue = (Star.from_lines(part, 0.5, 0.05) for part in (np.delete(centres, 9), centres[9]))
    spectra = spectra_of(RV, star=rest)
    spectra = [
        replace(s, flux=s.flux * rogue(s.wavelength, v)) for s, v in zip(spectra, RV + wobble, strict=True)
    ]
    found = bh.measure(spectra, by_line=True)
    weight = found.by_line().groupby("wavelength").weight.first()
    assert weight.idxmin() == pytest.approx(5010, abs=0.05) and 0 < weight.min() < 0.2 and recovers(found, RV)


def test_orders_and_the_chromatic_index_show_a_colour_dependent_shift():
    index = 2e4 * np.tile([1, -1], 4)
    spectra = spectra_of(RV, orders=3, snr=1000)
    tilted = [
        replace(s, wavelength=s.wavelength * (1 + crx * np.log(s.wavelength / 5010) / C))
        for s, crx in zip(spectra, index, strict=True)
    ]
    assert np.polyfit(index, bh.measure(tilted).columns["crx"], 1)[0] == pytest.approx(1, abs=0.04)
    found = bh.measure(tilted, design="ccf")
    change = np.diff(found.by_order().query("epoch < 2").rv_m_s.to_numpy().reshape(2, 3), axis=0)[0]
    assert change[0] - change[2] == pytest.approx(4e4 * np.log(5016.3 / 5003.7), rel=0.2)


def test_secular_acceleration_is_removed():
    time = 2_460_000 + 365.25 * np.arange(8)
    found = bh.measure(spectra_of(4.5 * np.arange(8), time=time, snr=3000), secular_acceleration=4.5)
    assert np.ptp(found.rv) < 1


def test_a_saved_template_puts_new_epochs_on_the_old_zero_point(tmp_path):
    spectra = spectra_of([*RV, 700.0], snr=1000)
    first = bh.measure(spectra[:8])
    bh.save(first, tmp_path)
    later = bh.measure([spectra[2], spectra[8]], template=tmp_path)
    assert later.rv[0] == pytest.approx(first.rv[2], abs=0.05)
    assert later.rv[1] - first.rv.mean() == pytest.approx(700 - RV.mean(), abs=2)
    with pytest.raises(bh.InputError, match="template is for simulated"):
        bh.measure(spectra_of(RV, name="another"), template=first)


def test_folders_share_an_offset_only_if_they_share_a_template(tmp_path):
    spectra = spectra_of(RV)
    bh.save(bh.measure(spectra[:4]), tmp_path / "first")
    bh.save(bh.measure(spectra[4:]), tmp_path / "own")
    bh.save(bh.measure(spectra[4:], template=tmp_path / "first"), tmp_path / "shared")
    own, shared = (bh.read_velocities([tmp_path / "first", tmp_path / name]) for name in ("own", "shared"))
    assert (len(set(own.group)), len(set(shared.group))) == (2, 1) and recovers(shared, RV)


def test_the_photon_limit_of_one_gaussian_line_is_the_analytic_one():
    x = np.arange(4999, 5001, 0.005)
    spectrum = bh.Spectrum(x, 1 - 0.4 * np.exp(-0.5 * ((x - 5000) / 0.05) ** 2), np.full(x.size, 0.01))
    analytic = C / 5000 * 0.01 / 0.4 * np.sqrt(2 * 0.05 * 0.005 / np.sqrt(np.pi))
    assert photon_limit(spectrum) == pytest.approx(analytic, rel=1e-3)


def test_the_precision_is_near_the_photon_limit():
    spectra = spectra_of(np.zeros(300))
    limit = photon_limit(replace(spectra[0], flux=STAR(spectra[0].wavelength)))
    assert 0.88 < misses(bh.measure(spectra), 0).std() / limit < 1.15


def _moved(spectra):
    return [replace(s, wavelength=s.wavelength + 100 * n) for n, s in enumerate(spectra)]


@pytest.mark.parametrize(
    ("spectra", "options", "cause"),
    [
        (lambda: spectra_of([0]), {}, "Fewer than two"),
        (lambda: _moved(spectra_of([0, 0])), {}, "no overlap in wavelength"),
        (lambda: spectra_of(RV, star=Star([1, 2, 3], [1, 1, 1])), {}, "no absorption lines"),
        (lambda: spectra_of(RV), {"wavelength_range": (6000, 6100)}, "wavelength range"),
        (lambda: spectra_of(RV), {"design": "hermit"}, "Did you mean 'hermite'"),
        (lambda: [replace(s, time=np.nan) for s in spectra_of(RV)], {}, "No time is known"),
    ],
)
def test_bad_input_names_its_cause(spectra, options, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.measure(spectra(), **options)


def test_a_fainter_epoch_that_lacks_half_of_the_spectrum_is_flagged_and_costs_the_others_no_lines():
    spectra = spectra_of(RV, snr=np.where(np.arange(8) == 3, 150, 200))
    spectra[3] = replace(spectra[3], mask=spectra[3].wavelength > 5008)
    found = bh.measure(spectra, by_line=True)
    assert [bool(flag) for flag in found.flag] == [row == 3 for row in range(8)] and "overlap" in found.flag[
        3
    ]
    assert found.by_line().wavelength.max() > 5018 and recovers(found, RV)
