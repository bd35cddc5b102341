"""Real spectra against published velocities and the HARPS pipeline's."""

import numpy as np
import pytest

import bayeshgrv as bh
from benchmarks import real_spectra as real
from benchmarks.tellurics import absorption_by_place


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


@pytest.mark.slow
@pytest.mark.parametrize("velocity", [-20.0, -3.0, 0.0])
def test_the_transit_is_not_taken_for_moonlight_wherever_the_suns_lines_would_lie(data, velocity):
    spectra = bh.read_spectra(data / "hd189733_harps/e2ds")
    assert "moonlight" not in bh.measure(spectra, absolute_velocity=velocity).columns


@pytest.fixture(scope="module")
def barnard(data):
    return bh.measure(bh.read_spectra(data / "gj699_harps/e2ds"))


def test_barnards_star_with_no_options(barnard):
    assert np.std(barnard.rv) <= 1.0 and not barnard.warnings
    assert real.halves(barnard)["random_halves"] <= 1.15
    assert any(f"{real.BARNARD_ACCELERATION:g} m/s a year" in note for note in barnard.notes)


def test_its_tellurics_are_the_known_bands_of_the_right_gas_and_none_of_its_own_lines(barnard):
    found = absorption_by_place(barnard)
    for water in (found["water near 5900"], found["water near 6500"]):
        assert water["deepest"] > 0.05 and water["water"] > 3 * water["dry_air"]
    oxygen = found["oxygen at 6280"]
    assert oxygen["deepest"] > 0.3 and oxygen["dry_air"] > 3 * oxygen["water"]
    assert found["no band"]["deepest"] < 0.01
