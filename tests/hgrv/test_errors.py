"""Small versions of the calibration studies. Each bound allows for three times its sampling error."""

import numpy as np
import pytest

from bayeshgrv.simulate import Spectrograph
from benchmarks import coverage, line_shapes, precision
from tests.helpers import SPAN, STAR, rms


@pytest.mark.slow
@pytest.mark.parametrize(("case", "epochs"), [("plain", 5), ("resampled, no errors", 25)])
def test_the_intervals_cover_the_truth(case, epochs):
    found = coverage.summary(coverage.errors_in_sigmas(case, epochs, 500, seed=0))
    assert found["cover_68"] == pytest.approx(68, abs=6.5) and found["cover_95"] == pytest.approx(95, abs=3)


def test_pure_shifts_seldom_fire_the_f_test_and_the_terms_errors_hold():
    found = line_shapes.pure_shifts(500, 0, wavelength_range=SPAN, resampled=True)
    assert found.pop("fires_percent") == pytest.approx(5, abs=3)
    np.testing.assert_allclose(list(found.values()), 1, atol=0.1)


def test_the_regressors_halve_a_spots_signal_and_keep_the_planet():
    velocities, activity = line_shapes.spotted(seed=1)
    found = line_shapes.correction(velocities, activity)
    assert np.mean(velocities.columns["shape_p"] < 0.05) > 0.5
    assert found["left_rms"] < found["activity_rms"] / 2
    assert abs(found["k"] - 1) < 3 * found["k_sd"] < 2 * found["k_plain_sd"]


def test_the_estimators_beat_the_ccf_and_have_no_bias():
    device = Spectrograph(wavelength_range=SPAN)
    estimators = precision.Estimators(STAR, device)
    errors = dict(
        zip(precision.ESTIMATORS, estimators.errors(200, 4.64, 1500, np.random.default_rng(0)).T, strict=True)
    )
    assert max(rms(errors["hermite"]), rms(errors["slope"])) < min(
        rms(errors["ccf"]), 1.06 * estimators.limit(200)
    )
    assert abs(precision.noise_free_bias(STAR, device, "hermite")[0]) < 0.03
