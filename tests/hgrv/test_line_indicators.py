"""Activity indicators from the lines themselves."""

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Spot, observe
from bayeshgrv.velocities import reduced_indicator_columns
from benchmarks import line_activity as study
from tests.helpers import SPAN, STAR, T0, spectra_of

TIME = T0 + np.arange(40.0)


@pytest.fixture(scope="module")
def spotted():
    device = Spectrograph(wavelength_range=SPAN)
    spot = Spot(period=27.0, size=0.03, vsini=8000.0)
    spectra = list(observe(STAR, TIME, 0.0, snr=600, spectrograph=device, spot=spot))
    return spectra, bh.measure(spectra)


def test_they_predict_a_spots_velocities_and_take_the_shape_terms_place(spotted):
    measured = spotted[1]
    names = study.indicators_in(measured)
    assert study.predicted_rms(measured, names) < 0.7 * study.predicted_rms(measured, [])
    used = reduced_indicator_columns(measured)
    assert set(names) <= set(used) and "psi3" not in used


def test_a_planet_does_not_move_them(spotted):
    spectra, measured = spotted
    with_planet = study.with_planet(spectra, period=5.1, phase=1.0)
    shifted, unshifted = (bh.measure(some, template=measured) for some in (with_planet, spectra))
    assert np.std(shifted.rv - unshifted.rv) > 4 and study.largest_move(shifted, unshifted) < 0.1
    # A new template has slightly other lines, and so slightly other combinations.
    relearned, name = bh.measure(with_planet), study.indicators_in(measured)[0]
    assert np.corrcoef(relearned.columns[name], measured.columns[name])[0, 1] > 0.9


def test_later_spectra_get_the_same_from_a_saved_template(spotted, tmp_path):
    spectra, first = spotted
    bh.save(first, tmp_path)
    later = bh.measure(spectra[:15], template=tmp_path)
    for name in set(study.indicators_in(first)) - {"line_activity_rate"}:
        np.testing.assert_allclose(later.columns[name], first.columns[name][:15], atol=0.1)


def test_a_quiet_star_has_none_and_its_velocities_by_depth_are_noise():
    measured = bh.measure(spectra_of(300 * np.sin(TIME)))
    assert study.indicators_in(measured) == []
    names = ("dv_shallow", "dv_medium", "dv_deep")
    assert 0.75 < np.std([measured.columns[name] / measured.columns[f"{name}_err"] for name in names]) < 1.25


@pytest.mark.slow
def test_on_alpha_cen_b_they_beat_the_best_shape_terms_and_make_no_planet(data):
    measured = bh.measure(study.alpha_cen())
    best_terms = study.predicted_rms(measured, ["psi0", "psi2"])
    assert study.predicted_rms(measured, study.indicators_in(measured)) < best_terms
    assert not bh.search_planets(measured).planets
