"""The secular acceleration, from a header, the catalogue or the options."""

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.spectra import read_spectrum
from benchmarks import pipeline_files as files
from benchmarks.real_spectra import BARNARD_ACCELERATION
from tests.helpers import STAR, T0, recovers, warnings_of

# Barnard's star, in milliarcseconds; and as ESO's telescopes write it, in arcseconds.
PARALLAX, MOTION = 548.3, (-798.6, 10_328.1)
ESO_MOTION = {"ESO TEL TARG PMA": -0.7986, "ESO TEL TARG PMD": 10.3281}
PLACE = {"RA": 269.45, "DEC": 4.72}


def campaign(folder, cards, writer=files.s2d, years=(0.0,)):
    """Write files of a star whose only change is that acceleration."""
    folder.mkdir(exist_ok=True)
    for n, year in enumerate(years):
        time, rv = T0 + 365.25 * year, BARNARD_ACCELERATION * year
        hdus = writer(files.Exposure(STAR, time, rv, span=(5000, 5020), rng=np.random.default_rng(n)))
        for key, value in cards.items():  # A value may come with a comment.
            hdus[0].header[f"HIERARCH {key}" if len(key) > 8 else key] = value
        hdus.writeto(folder / f"{n}.fits")
    return folder


@pytest.mark.parametrize(
    ("cards", "options"),
    [
        (ESO_MOTION | {"ESO TEL TARG PARALLAX": PARALLAX / 1000}, {}),
        (ESO_MOTION | {"ESO TEL TARG PARALLAX": PARALLAX}, {}),
        ({"PMRA": MOTION[0], "PMDEC": MOTION[1], "PARALLAX": PARALLAX}, {}),
        (ESO_MOTION | PLACE | {"ESO TEL TARG PARALLAX": 0.0}, {}),  # From the catalogue.
        (ESO_MOTION | {"PARALLAX": (PARALLAX / 1000, "[arcsec] of the 2MASS source")}, {}),
        ({"PMRA": (-0.7986, "arcsec/yr"), "PMDEC": (10.3281, "arcsec/yr"), "PLX": (PARALLAX, "[mas]")}, {}),
        (ESO_MOTION, {"parallax": PARALLAX}),
        ({"PARALLAX": 100.0}, {"parallax": PARALLAX, "proper_motion": MOTION}),
    ],
)
def test_each_source_gives_the_published_rate(cards, options, tmp_path):
    (spectrum,) = bh.read_spectra(campaign(tmp_path, cards), **options)
    assert spectrum.secular_acceleration == pytest.approx(BARNARD_ACCELERATION, abs=0.01)


@pytest.mark.parametrize(
    ("cards", "options", "warned"),
    [
        (ESO_MOTION | {"RA": 269.45, "DEC": 14.72}, {}, []),  # No such star is there.
        (ESO_MOTION | {"PARALLAX": 0.5}, {}, ["parallax-impossible"]),
        ({}, {"parallax": PARALLAX}, ["parallax-unused"]),
    ],
)
def test_none_is_made_up(cards, options, warned, tmp_path):
    spectra = bh.read_spectra(campaign(tmp_path, cards), **options)
    assert spectra[0].secular_acceleration is None
    assert [one.code for one in warnings_of(spectra)] == warned


def test_it_is_not_removed_again_where_the_pipeline_has(tmp_path):
    cards = {"QPMRA": MOTION[0], "QPMDEC": MOTION[1], "QPLX": PARALLAX}
    assert read_spectrum(campaign(tmp_path, cards, files.neid) / "0.fits").secular_acceleration is None


def test_it_is_removed_printed_and_saved_unless_it_is_turned_off(tmp_path, command):
    years = np.array([0.0, 3.0, 9.0, 15.0])
    folder = campaign(tmp_path / "in", ESO_MOTION | PLACE, years=years)
    assert "4.5 m/s a year" in command("measure", folder, "--out", "out")
    stored = bh.load("out").velocities
    assert recovers(stored, 0 * years) and any("4.5 m/s a year" in note for note in stored.notes)
    assert recovers(bh.measure(bh.read_spectra(folder), secular_acceleration=0), BARNARD_ACCELERATION * years)


def test_a_manifest_gives_the_parallax_and_the_airmass(tmp_path):
    campaign(tmp_path, ESO_MOTION | {"AIRMASS": 1.1})
    (tmp_path / "list.csv").write_text(f"file,parallax,airmass\n0.fits,{PARALLAX},1.7\n")
    (spectrum,) = bh.read_spectra(tmp_path / "list.csv")
    assert (round(spectrum.secular_acceleration, 1), spectrum.airmass) == (4.5, 1.7)
