"""A second set of lines in the spectra: a companion's, or moonlight."""

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks import two_spectra as study
from benchmarks._common import standardised
from tests.helpers import recovers, rms

SPAN = (5000.0, 5040.0)
FIRST, SECOND = (Star.random((4995, 5045), seed=seed) for seed in (0, 1))


def binary(second=SECOND, **settings):
    usual = {"flux_ratio": 0.3, "mass_ratio": 0.77, "seed": 0, "epochs": 16, "span": SPAN}
    return study.binary(FIRST, second, **usual | settings)


def both_stars(measured):
    columns = measured.columns
    return np.array([measured.rv, columns["rv2_m_s"]]), np.array([measured.error, columns["rv2_err_m_s"]])


def in_sigmas(measured, truth):
    return np.array([standardised(*star) for star in zip(*both_stars(measured), truth, strict=True)])


@pytest.fixture(scope="module")
def pair():
    simulated = binary()
    return simulated, bh.measure(simulated.spectra, components=2)


def test_both_stars_velocities_lie_within_their_errors(pair):
    simulated, measured = pair
    assert 0.6 < rms(in_sigmas(measured, simulated.rv)) < 1.5 and not measured.warnings


def test_without_the_option_the_warning_names_it():
    crowded = Star.random((4995, 5045), profile="blended")
    spectra = study.binary(crowded, crowded, flux_ratio=0.1, mass_ratio=0.7, seed=0, span=SPAN).spectra
    assert any("--components 2" in warning for warning in bh.measure(spectra).warnings)


def test_a_saved_template_measures_one_more_epoch_of_both(pair, tmp_path):
    simulated, first = pair
    bh.save(first, tmp_path)
    rv, error = both_stars(bh.measure(simulated.spectra[:1], template=tmp_path))
    assert np.all(np.abs(rv - both_stars(first)[0][:, :1]) < 0.5 * error)


def test_stars_with_the_same_lines_are_not_swapped():
    simulated = binary(FIRST, flux_ratio=1.0, seed=1)
    assert np.abs(in_sigmas(bh.measure(simulated.spectra, components=2), simulated.rv)).max() < 6


def test_like_stars_at_conjunction_get_errors_that_cover_their_misses():
    simulated = binary(FIRST, flux_ratio=0.9, mass_ratio=0.97, epochs=20, blended=8)
    measured = bh.measure(simulated.spectra, components=2)
    assert np.abs(in_sigmas(measured, simulated.rv)).max() < 4
    assert np.all(measured.error[8:].min() < measured.error[:8]) and measured.error.max() < 500


@pytest.mark.parametrize(
    ("settings", "cause"), [({"flux_ratio": 0.0}, "no second set of lines"), ({"epochs": 4}, "at least 6")]
)
def test_what_shows_no_two_stars_is_refused(settings, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.measure(binary(**settings).spectra, components=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("twin", "flux_ratio", "mass_ratio"), [(False, 0.1, 0.77), (False, 1.0, 0.77), (True, 0.9, 0.97)]
)
def test_real_lines_give_both_amplitudes_and_honest_errors(data, twin, flux_ratio, mass_ratio):
    sun, k_dwarf = study.real_stars()
    ratios = {"flux_ratio": flux_ratio, "mass_ratio": mass_ratio}
    runs = [study.judge_binary(sun, sun if twin else k_dwarf, seed=seed, **ratios) for seed in range(4)]
    assert max(run[key] for run in runs for key in ("k1_miss_percent", "k2_miss_percent")) < 1
    assert 0.8 < rms([(run["z1"], run["z2"]) for run in runs]) < 1.2


def moonlit(share, velocity=45_000.0):
    """At that velocity the Sun's lines are always clear of the star's."""
    return study.moonlit(FIRST, FIRST, share=share, velocity=velocity, seed=0, epochs=16, snr=400, span=SPAN)


def test_moonlight_is_fitted_out_and_its_epochs_are_named():
    simulated = moonlit(0.02)
    measured = bh.measure(simulated.spectra, absolute_velocity=45.0)
    is_lit = np.arange(16) % 4 == 0
    np.testing.assert_allclose(measured.columns["moonlight"], 0.02 * is_lit, atol=0.004)
    assert recovers(measured, simulated.rv) and not measured.warnings
    assert any("4 of 16 epochs" in note for note in measured.notes if note.code == "moonlight-removed")


def test_moonlight_behind_the_stars_lines_is_in_the_error():
    berv = moonlit(0.0).spectra[4].berv
    simulated = moonlit(0.01, velocity=berv + 1200)
    measured = bh.measure(simulated.spectra, absolute_velocity=(berv + 1200) / 1000)
    assert measured.error[4] > 2 * measured.error.min() and recovers(measured, simulated.rv)


def test_none_is_found_on_dark_nights():
    assert "moonlight" not in bh.measure(moonlit(0.0).spectra, absolute_velocity=45.0).columns
