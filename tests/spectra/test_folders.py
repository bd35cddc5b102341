"""A folder as it really is."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import bayeshgrv as bh
from benchmarks import pipeline_files as files
from tests.helpers import STAR, T0, recovers

RV = np.array([-40.0, 10, 55, -5, 20, 0])


def exposures(**changes):
    return [
        files.Exposure(STAR, T0 + n, rv, shape=(1, 1500), rng=np.random.default_rng(n), **changes)
        for n, rv in enumerate(RV)
    ]


def test_damaged_and_clouded_epochs_keep_their_rows_and_the_rest_goes_on(tmp_path):
    night = exposures()
    night[4] = replace(night[4], snr=2)
    paths = files.write_campaign(tmp_path, files.e2ds, night)
    paths[1].write_bytes(paths[1].read_bytes()[:-4000])
    fits.writeto(tmp_path / "flat.fits", np.ones((3, 3)))
    (tmp_path / "log.txt").write_text("a clear night")
    found = bh.measure(bh.read_spectra(tmp_path))
    assert list(found.file) == [path.name for path in paths]
    assert "truncated" in found.flag[1] and "too little light" in found.flag[4]
    assert np.isnan(found.rv[[1, 4]]).all() and len(found.usable()) == 4 and recovers(found, RV)
    assert "flat.fits" in " ".join(found.notes) and "log.txt" in " ".join(found.notes)


def test_two_stars_are_refused_until_one_is_chosen(tmp_path):
    files.write_campaign(tmp_path / "a", files.s2d, exposures()[:3])
    files.write_campaign(tmp_path / "b", files.s2d, exposures(name="HD 2")[3:])
    with pytest.raises(bh.InputError, match="different stars.*--star"):
        bh.read_spectra(tmp_path)
    assert [spectrum.time for spectrum in bh.read_spectra(tmp_path, star="hd2")] == [T0 + 3, T0 + 4, T0 + 5]


def test_another_star_under_the_same_name_is_flagged(tmp_path):
    night = exposures()
    night[2] = replace(night[2], star=bh.simulate.Star.random((5000, 5020), seed=9))
    files.write_campaign(tmp_path, files.s2d, night)
    found = bh.measure(bh.read_spectra(tmp_path))
    assert [bool(flag) for flag in found.flag] == [False, False, True, False, False, False]
    assert recovers(found, RV)


def test_the_same_exposure_twice_is_refused(tmp_path):
    files.write_campaign(tmp_path / "e2ds", files.e2ds, exposures())
    files.write_campaign(tmp_path / "s1d", files.s1d, exposures())
    with pytest.raises(bh.InputError, match="same exposure twice"):
        bh.read_spectra(tmp_path)


def test_each_instrument_gets_its_own_template(tmp_path):
    files.write_campaign(tmp_path / "a", files.s2d, exposures()[:3])
    files.write_campaign(tmp_path / "b", files.carmenes, exposures()[3:])
    found = bh.measure(bh.read_spectra(tmp_path))
    assert set(found.templates) == {"ESPRESSO", "CARMENES VIS"}
    assert recovers(found, RV - np.repeat([RV[:3].mean(), RV[3:].mean()], 3))


def _text(header, rows, mark=","):
    return "\n".join([header, *(mark.join(map(repr, row)) for row in rows.tolist())])


WAVELENGTH = np.arange(5000.0, 5002.0, 0.01)
ROWS = np.column_stack([WAVELENGTH, STAR(WAVELENGTH), np.full(WAVELENGTH.size, 0.01)])


@pytest.mark.parametrize(
    "content",
    [
        _text("Wavelength,Flux,Uncertainty", ROWS).encode(),
        _text("", ROWS, " ").encode(),
        _text("err\tflux\twave", ROWS[::-1, ::-1], "\t").encode("utf-16"),
        _text("wavelength_nm;flux;error", ROWS / [10, 1, 1], ";").replace(".", ",").encode("utf-8-sig"),
    ],
    ids=["csv", "bare", "reversed UTF-16", "nanometres with decimal commas"],
)
def test_text_spectra_as_people_save_them(content, tmp_path):
    (tmp_path / "a.txt").write_bytes(content)
    spectrum = bh.spectra.read_spectrum(tmp_path / "a.txt")
    np.testing.assert_allclose(np.vstack([spectrum.wavelength, spectrum.flux, spectrum.uncertainty]).T, ROWS)


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ("", "empty"),
        ("file,bjd\ngone.csv,2460000.5", "line 2.*missing file"),
        ("file,bjd\na.csv,n/a\na.csv,2460001.5", "line 2.*not a time"),
        ("file,seeing\na.csv,1.0", "needs a time column"),
        ("file,bjd\na.csv,2460000.5\na.csv,2460001.5", "listed twice"),
    ],
)
def test_a_bad_manifest_is_named_with_its_cause(manifest, cause, tmp_path):
    (tmp_path / "a.csv").write_text(_text("wavelength,flux,error", ROWS))
    (tmp_path / "list.csv").write_text(manifest)
    with pytest.raises(bh.InputError, match=f"list.csv.*{cause}|a.csv is {cause}"):
        bh.read_spectra(tmp_path / "list.csv")
