"""Each format is written from its description, with a velocity injected through its own frame convention."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from astropy.io import fits

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from bayeshgrv.spectra import _readers, air_to_vacuum, inventory, read_spectrum
from benchmarks import pipeline_files as files
from tests.helpers import T0, misses

STAR = Star.random((4998, 5035))
RV, BERV, DRIFT = np.array([[-40, 10, 55, -5], [-25e3, 3e3, 28e3, -12e3], [30, -45, 0, 20]], float)
FORMATS = {
    "EXPRES": (files.expres, "EXPRES"),
    "EXPRES of 2019": (partial(files.expres, old=True), "EXPRES"),
    "HARPS e2ds": (files.e2ds, "HARPS"),
    "HARPS s1d": (files.s1d, "HARPS"),
    "HARPS-N e2ds": (partial(files.e2ds, site="TNG"), "HARPS-N"),
    "HARPS-N s1d": (partial(files.s1d, site="TNG"), "HARPS-N"),
    "ESPRESSO S2D": (files.s2d, "ESPRESSO"),
    "ESPRESSO S1D": (files.new_s1d, "ESPRESSO"),
    "HARPS-N S2D": (partial(files.s2d, instrument="HARPN"), "HARPS-N"),
    "NEID": (files.neid, "NEID"),
    "CARMENES VIS": (files.carmenes, "CARMENES VIS"),
    "CARMENES NIR": (partial(files.carmenes, arm="nir"), "CARMENES NIR"),
    "Level 2": (files.level2, "NEID"),
    "Level 2 in microns": (partial(files.level2, microns=True), "NEID"),
    "Level 2 of KPF": (partial(files.level2, instrument="KPF"), "KPF"),
    "Level 2, errors unsquared": (partial(files.level2, instrument="ESPRESSO", unsquared=True), "ESPRESSO"),
    "plain": (files.plain, "spectrograph"),
    "plain, observatory frame": (partial(files.plain, observatory=True), "spectrograph"),
}


def exposures(first=T0):
    rows = enumerate(zip(RV, BERV, DRIFT, strict=True))
    return [
        files.Exposure(STAR, first + 40 * n, *row, snr=500, rng=np.random.default_rng(n)) for n, row in rows
    ]


@pytest.mark.parametrize("name", FORMATS)
def test_the_injected_velocity_comes_back(name, tmp_path):
    writer, instrument = FORMATS[name]
    files.write_campaign(tmp_path, writer, exposures())
    spectra = bh.read_spectra(tmp_path)
    found = bh.measure(spectra)
    assert set(found.flag) == {""} and set(found.instrument) == {instrument}
    np.testing.assert_allclose(found.time, T0 + 40 * np.arange(4), rtol=0, atol=1e-7)
    assert np.abs(misses(found, RV)).max() < 6 and found.error.max() < 2.5
    # Relative velocities would hide air wavelengths, which the template's absolute ones do not.
    template = found.templates[instrument]
    known = np.isfinite(template.flux)
    assert np.corrcoef(template.flux[known], STAR(template.wavelength[known]))[0, 1] > 0.9
    if (sigma := spectra[0].uncertainty) is not None:
        assert 300 < np.median((spectra[0].flux / sigma)[spectra[0].good]) < 525


def test_a_gzipped_file_reads_as_the_plain_one(tmp_path):
    paths = (
        files.write_campaign(tmp_path, files.s2d, exposures()[:1], end)[0] for end in (".fits", ".fits.gz")
    )
    plain, packed = map(read_spectrum, paths)
    np.testing.assert_array_equal(plain.flux, packed.flux)


def test_expres_gets_an_offset_from_august_2019_by_itself(tmp_path):
    files.write_campaign(tmp_path, files.expres, exposures(first=2_458_640.0))
    groups = bh.measure(bh.read_spectra(tmp_path)).group
    assert list(groups) == ["EXPRES from 2019-02-05"] * 2 + ["EXPRES from 2019-08-04"] * 2


def test_the_blaze_file_is_used_where_it_is_there(tmp_path):
    with_blaze = files.write_campaign(tmp_path / "a", files.e2ds, exposures()[:2])[0]
    without = files.write_campaign(tmp_path / "b", files.e2ds, exposures()[2:])[0]
    fits.writeto(tmp_path / "a/night_blaze_A.fits", exposures()[0].blaze)
    ends = [np.quantile(read_spectrum(path).flux[0, :200], 0.9) / 500**2 for path in (with_blaze, without)]
    assert ends[0] == pytest.approx(1, abs=0.05) and ends[1] < 0.6
    assert np.abs(misses(bh.measure(bh.read_spectra(tmp_path)), RV)).max() < 6


def test_saturated_pixels_are_masked(tmp_path):
    hdus = files.e2ds(replace(exposures()[0], snr=300))
    hdus[0].data[1, 500] = 310_000
    hdus.writeto(tmp_path / "a.fits")
    assert np.argwhere(read_spectrum(tmp_path / "a.fits").mask).tolist() == [[1, 500]]


@pytest.mark.parametrize(
    ("writer", "cards", "cause"),
    [
        (files.e2ds, {"HIERARCH ESO DRS DRIFT RV USED": 5000.0}, "drift"),
        (files.e2ds, {"HIERARCH ESO DRS BERV": "unknown"}, "BERV"),
        (files.e2ds, {"HIERARCH ESO DPR TECH": "ECHELLE,ABSORPTION-CELL"}, "iodine"),
        (files.s2d, {"HIERARCH ESO QC SCIRED CHECK": 0}, "failed"),
        (partial(files.level2, instrument="EXPRES"), {"EPRVTAG": "v1.0.0"}, "reverses the barycentric"),
    ],
)
def test_a_file_whose_frame_cannot_be_trusted_is_refused(writer, cards, cause, tmp_path):
    hdus = writer(exposures()[0])
    hdus[0].header.update(cards)
    hdus.writeto(tmp_path / "a.fits")
    with pytest.raises(bh.InputError, match=cause):
        read_spectrum(tmp_path / "a.fits")


def test_a_header_that_claims_terabytes_is_refused(tmp_path):
    header = fits.PrimaryHDU(np.zeros((2, 2))).header
    header.update(NAXIS1=10**6, NAXIS2=10**6)
    (tmp_path / "a.fits").write_bytes(header.tostring().encode() + bytes(2880))
    with pytest.raises(bh.InputError, match="claims more data than the limit"):
        read_spectrum(tmp_path / "a.fits")


def test_a_registered_reader_comes_first(tmp_path, monkeypatch):
    monkeypatch.setattr(_readers, "_readers", list(_readers.known_readers()))
    path = files.write_campaign(tmp_path, files.plain, exposures()[:1])[0]

    def read(hdus, path):
        return bh.Spectrum(5000 + 0.01 * np.arange(hdus[0].data.size), hdus[0].data, instrument="mine")

    bh.spectra.register_reader("mine", recognises=lambda hdus: hdus[0].header["OBJECT"] == "HD 1", read=read)
    assert read_spectrum(path).instrument == "mine"


def test_air_to_vacuum_gives_the_published_check_value():
    assert air_to_vacuum(6056.125) == pytest.approx(6057.802, abs=5e-4)


def test_real_files_that_are_no_spectra_are_passed_over(data):
    spectra = bh.read_spectra(data / "other_fits")
    assert len(spectra) == 1 and spectra[0].flux.shape == (72, 4096)
    assert all(
        any(word in note for note in inventory(spectra).notes) for word in ("_ccf_", "_CCF_", "_blaze_")
    )


def test_a_real_harps_n_file_is_at_its_stars_position(data):
    (path,) = (data / "archives/gj436_harpsn").glob("*s1d*")
    assert bh.spectra.read_spectrum(path).position == pytest.approx((175.544, 26.708), abs=1e-3)
