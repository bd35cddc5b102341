"""Whatever sets the zero point of the velocities travels with the template."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayeshgrv as bh
from tests.helpers import ROOT, T0, codes, spectra_of

RV = np.array([-40.0, 10, 55, -5, 20, 0])
OPTIONS = {
    "secular_acceleration": 4.5,
    "design": "slope",
    "wavelength_range": (5003.0, 5015.0),
    "mask": [(5006.0, 5009.0)],
    "tellurics": False,
    "stitch": True,
}


@pytest.mark.parametrize("option", OPTIONS)
def test_the_same_spectra_get_the_same_velocities_from_their_saved_template(option, tmp_path):
    spectra = spectra_of(RV, orders=2)
    first = bh.measure(spectra, **{option: OPTIONS[option]})
    bh.save(first, tmp_path)
    for template in (first, tmp_path):
        again = bh.measure(spectra[3:], template=template)
        np.testing.assert_allclose(again.rv, first.rv[3:], atol=0.05)
        assert "template-settings" in codes(again.notes) and not again.warnings


def test_a_template_passes_its_options_on_to_a_third_batch(tmp_path):
    spectra = spectra_of(RV)
    first = bh.measure(spectra, secular_acceleration=4.5)
    bh.save(bh.measure(spectra[:2], template=first), tmp_path)
    np.testing.assert_allclose(bh.measure(spectra[2:], template=tmp_path).rv, first.rv[2:], atol=0.05)


@pytest.mark.parametrize(("rate", "offsets"), [(0.0, 1), (4.5, 1), (2.0, 2)])
def test_a_batch_with_other_options_is_warned_of_and_gets_its_own_offset(rate, offsets, tmp_path):
    early, late = spectra_of(RV), spectra_of(RV, time=T0 + 400 + np.arange(6), seed=1)
    bh.save(bh.measure(early, secular_acceleration=4.5), tmp_path / "a")
    later = bh.measure(late, template=tmp_path / "a", secular_acceleration=rate)
    bh.save(later, tmp_path / "b")
    assert codes(later.warnings) == ["template-settings-differ"] * (offsets - 1)
    assert len(set(bh.read_velocities([tmp_path / "a", tmp_path / "b"]).group)) == offsets


def test_fixed_pattern_noise_is_divided_out_of_later_spectra(tmp_path):
    berv = 25_000 * np.sin(np.linspace(0, 2 * np.pi, 20, endpoint=False))
    spectra = spectra_of(np.zeros(20), berv=berv, snr=600, pattern=0.005, wander=0)
    first = bh.measure(spectra)
    bh.save(first, tmp_path)
    assert "fixed-pattern-removed" in codes(first.notes)
    np.testing.assert_allclose(bh.measure(spectra[:3], template=tmp_path).rv, first.rv[:3], atol=0.05)
    unplaced = bh.measure([replace(one, berv=None) for one in spectra[:3]], template=tmp_path)
    assert "template-incomplete" in codes(unplaced.warnings)
    assert np.abs(unplaced.rv - first.rv[:3]).max() > 4 * 0.05


def test_a_template_of_format_1_takes_its_options_from_its_folder(command, monkeypatch):
    # The stored template is of the star of seed 0, whatever --seed-shift says.
    monkeypatch.setattr(np.random, "default_rng", lambda seed: np.random.Generator(np.random.PCG64(seed)))
    shutil.copytree(ROOT / "tests/store/format_1/secular_acceleration", "old")
    command("simulate", "--out", "spectra", "--range", 5000, 5003, "--epochs", 6)
    assert "Warning" not in command("measure", "spectra", "--template", "old", "--out", "new")
    step = np.mean(bh.load("new").velocities.rv - bh.load("old").velocities.rv)
    assert abs(step) < 50  # Without the secular acceleration of 23 years it is 104 m/s.
    alone = Path(shutil.copy("old/template.npz", "alone.npz"))
    assert "[template-incomplete]" in command("measure", "spectra", "--template", alone, "--out", "other")
