"""Real spectra against published velocities and the HARPS pipeline's."""

import numpy as np
import pytest

import bayeshgrv as bh
from benchmarks import real_spectra as real


@pytest.mark.parametrize(("design", "most"), [("hermite", 7.0), ("slope", 5.5), ("paper", 7.0)])
def test_the_slice_of_51_peg(data, design, most):
    measured = bh.measure(bh.read_spectra(data / "51peg_expres"), design=design)
    found = real.slice_of_51peg(measured)
    assert not measured.warnings
    assert found["rms"] <= most and 0.95 <= found["slope"] <= 1.05
    assert design == "paper" or 0.85 <= found["residual_over_error"] <= 1.15


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["e2ds", "s1d"])
def test_the_transit_of_hd_189733(data, kind):
    measured = bh.measure(bh.read_spectra(data / "hd189733_harps" / kind))
    found, shapes = real.transit(measured.rv)[0], real.shapes_in_transit(measured)
    assert -595 <= found["slope"] <= -560
    assert found["rms_about_line"] <= 1.24 and found["rms_against_ccf"] <= 1.2
    assert shapes["f_in"] > 5 * shapes["f_out"] and shapes["psi3_correlation"] >= 0.5
    assert len(measured.warnings) == 1 and "transit" in measured.warnings[0]


def test_barnards_star(data):
    measured = bh.measure(
        bh.read_spectra(data / "gj699_harps/e2ds"), secular_acceleration=real.BARNARD_ACCELERATION
    )
    assert np.std(measured.rv) <= 1.2 and not measured.warnings
