import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Spot, Star, observe
from tests.helpers import STAR, C, spectra_of


def noise(spectrum):
    return ((spectrum.flux - STAR(spectrum.wavelength)) / spectrum.uncertainty)[0]


def test_the_noise_is_as_stated_and_resampling_correlates_it():
    plain, resampled = (noise(spectra_of([0], snr=100, resampled=choice)[0]) for choice in (False, True))
    assert (plain.std(), resampled.std()) == pytest.approx((1, 1), abs=0.05)
    assert [np.mean(z[1:] * z[:-1]) for z in (plain, resampled)] == pytest.approx([0, 0.29], abs=0.06)


def test_each_epoch_has_its_own_grid_and_a_seed_repeats_them():
    first, again = spectra_of([0, 0]), spectra_of([0, 0])
    assert (
        np.array_equal(first[1].flux, again[1].flux)
        and first[0].wavelength[0, 0] != first[1].wavelength[0, 0]
    )


def test_a_dark_spot_moves_the_centroid_by_the_light_that_it_hides():
    spot, line = Spot(period=8, size=0.01, latitude=0, brightness=0), Star.from_lines(5025.0, 0.5, 0.05)
    (spectrum,) = observe(line, 1.0, 0.0, snr=np.inf, spot=spot)
    centroid = C * (
        np.average(
            spectrum.wavelength, weights=(1 - spectrum.flux) * np.gradient(spectrum.wavelength, axis=1)
        )
        / 5025
        - 1
    )
    share = 0.01 * 0.5**0.5 * (0.4 + 0.6 * 0.5**0.5)
    assert centroid == pytest.approx(-share / (1 - share) * 4000 * 0.5**0.5, abs=0.2)


def test_a_real_spectrum_as_the_star_loses_the_steps_beside_its_gap():
    x = np.arange(5000, 5020, 0.01)
    flux = np.where(np.abs(x - 5010) < 1.3, 0.2 * (np.abs(x - 5010) > 1), 1.0)
    np.testing.assert_allclose(Star.from_spectrum(bh.Spectrum(x, flux)).flux, 1)


def test_an_impossible_spectrograph_is_refused():
    with pytest.raises(bh.InputError, match="under 10,000,000"):
        Spectrograph(pixel=1e-3)


def test_the_transcribed_velocities_are_the_authors(data):
    theirs = pd.read_csv(data / "51peg_expres/reference/published_56.csv").sort_values("mjd").to_numpy()
    ours = bh.simulate.published_51peg()
    np.testing.assert_allclose(np.c_[ours.time - 2_400_000.5, ours.rv, ours.error], theirs, rtol=0, atol=6e-4)
