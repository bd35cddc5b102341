"""Nightly wavelength solutions that err, and the estimator that the lines choose."""

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks.real_spectra import halves
from tests.helpers import SPAN, T0, C, misses, rms, spectra_of

ORDERS, PIXELS = 16, 500
DETECTOR = 5000 * np.exp(800 / C * np.arange(ORDERS * PIXELS)).reshape(ORDERS, PIXELS)
STAR = Star.random((4998, 5110))


def nights(*, solutions_err):
    """Each order's solution changes by 8 m/s from night to night: by mistake, or as the instrument does."""
    rng, spectra = np.random.default_rng(0), []
    for night in range(12):
        berv = rng.uniform(-3000, 3000)
        stated = DETECTOR * (1 + berv / C) * (1 + rng.normal(0, 8, (ORDERS, 1)) / C)
        flux = STAR(DETECTOR * (1 + berv / C) if solutions_err else stated)
        error = np.sqrt(flux) / 1000
        spectra.append(bh.Spectrum(stated, rng.normal(flux, error), error, time=T0 + night, berv=berv))
    return bh.measure(spectra)


def is_removed(measured):
    return any(note.code == "calibration-noise-removed" for note in measured.notes)


def test_errors_of_the_solutions_are_taken_out():
    measured = nights(solutions_err=True)
    # They are five times an order's photon noise. Their smooth part stays.
    assert is_removed(measured) and halves(measured)["odd_even"] < 2


def test_solutions_that_follow_the_instrument_are_left_alone():
    measured = nights(solutions_err=False)
    assert not is_removed(measured) and rms(misses(measured, 0.0)) < 2 * np.median(measured.error)


def crowded():
    """Return a star whose lines all blend, as an M dwarf's do."""
    rng = np.random.default_rng(0)
    return Star.from_lines(rng.uniform(*SPAN, 4000), rng.uniform(0, 0.07, 4000), np.full(4000, 0.018))


@pytest.mark.parametrize(("star", "design"), [(lambda: Star.random(SPAN), "hermite"), (crowded, "slope")])
def test_the_lines_choose_the_estimator_and_a_note_names_it(star, design):
    spectra = spectra_of([0, 30, -20, 10], star=star(), snr=60)
    chosen = bh.measure(spectra)
    assert any(f"is {design}" in note for note in chosen.notes if note.code == "design")
    np.testing.assert_array_equal(chosen.rv, bh.measure(spectra, design=design).rv)


def test_fixed_pattern_noise_beside_weak_lines_does_not_choose_the_slope():
    weak = Star.from_lines(np.linspace(5002, 5018, 8), 0.04, 0.09)
    chosen = bh.measure(spectra_of(np.zeros(8), star=weak, snr=800, pattern=0.003, wander=0, pixel=820))
    assert any("may be the detector's" in note for note in chosen.notes)
