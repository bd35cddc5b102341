"""Each format is written from its description, with a velocity injected through its own frame convention."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from astropy.io import fits

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from bayeshgrv.spectra import _readers, air_to_vacuum, read_spectrum
from benchmarks import archive_files as archive, pipeline_files as files
from tests.helpers import T0, misses, warnings_of

STAR = Star.random((4998, 5035))
RV, BERV, DRIFT = np.array([[-40, 10, 55, -5], [-25e3, 3e3, 28e3, -12e3], [30, -45, 0, 20]], float)


def without_lamp(writer, **options):
    return lambda exposure: writer(replace(exposure, drift=0.0), **options)


FORMATS = {
    "EXPRES": (files.expres, "EXPRES"),
    "EXPRES of 2019": (partial(files.expres, old=True), "EXPRES"),
    "HARPS e2ds": (files.e2ds, "HARPS"),
    "HARPS s1d": (without_lamp(files.s1d), "HARPS"),
    "HARPS-N e2ds": (partial(files.e2ds, site="TNG"), "HARPS-N"),
    "HARPS-N s1d": (without_lamp(files.s1d, site="TNG"), "HARPS-N"),
    "CORALIE e2ds": (partial(files.e2ds, instrument="CORALIE"), "CORALIE"),
    "SOPHIE e2ds": (partial(files.e2ds, site="OHP"), "SOPHIE"),
    "SOPHIE e2ds with images": (archive.sophie_e2ds, "SOPHIE HE"),
    "SOPHIE s1d": (without_lamp(files.s1d, site="OHP"), "SOPHIE"),
    "NIRPS S2D": (partial(files.s2d, instrument="NIRPS"), "NIRPS"),
    "Phase 3, classic HARPS": (without_lamp(archive.phase3_classic), "HARPS"),
    "Phase 3, ESPRESSO": (archive.phase3_new, "ESPRESSO"),
    "Phase 3, new HARPS": (partial(archive.phase3_new, instrument="HARPS"), "HARPS"),
    "Phase 3, NIRPS": (partial(archive.phase3_new, instrument="NIRPS"), "NIRPS"),
    "Phase 3, FEROS": (archive.phase3_feros, "FEROS"),
    "Phase 3, X-shooter": (archive.phase3_slit, "XSHOOTER UVB"),
    "Phase 3, UVES": (
        partial(archive.phase3_slit, instrument="UVES", arm="RED", with_correction=False),
        "UVES RED",
    ),
    "ELODIE": (archive.elodie, "ELODIE"),
    "BeSS": (archive.bess, "BeSS"),
    "TRES": (archive.tres, "TRES"),
    "CHIRON": (archive.chiron, "CHIRON"),
    "HPF": (archive.hpf, "HPF"),
    "HIRES": (archive.hires, "HIRES middle"),
    "an order in each HDU": (archive.order_in_each_hdu, "spectrograph"),
    "Level 2 of MAROON-X": (partial(files.level2, instrument="MAROONXBLUE"), "MAROONXBLUE"),
    "Level 2 of NIRPS": (partial(files.level2, instrument="NIRPS", unsquared=True), "NIRPS"),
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
    assert [text for text in found.warnings if "rough solution" not in text and "computed" not in text] == []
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
        (archive.chiron, {"IODCELL": "IN"}, "iodine"),
        (archive.hires, {"IODIN": True}, "iodine"),
        (archive.tres, {"IODINE": "IN"}, "iodine"),
        (partial(archive.phase3_slit, instrument="UVES"), {"HIERARCH ESO INS OPTI1 NAME": "IN"}, "iodine"),
        (archive.tres, {"DETECTOR": "another"}, "which frame.*--frame"),
        (archive.tres, {"DOPCOR": "12.3"}, "which frame.*--frame"),
        (files.plain, {"SPECSYS": "GEOCENTR"}, "geocentric"),
        (files.plain, {"SPECSYS": "SOURCE"}, "star's own frame"),
        (files.neid, {"DQLEVEL1": 2 + (60 << 10)}, "rejects"),
        (partial(files.s1d, site="OHP"), {"HIERARCH OHP DRS BJD": 2_460_000.0}, "cut to the day"),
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


@pytest.mark.parametrize(
    ("function", "plain"),
    [
        ("0 5000. 0.02 100 0. 1 2", lambda p: 5000 + 0.02 * (p - 1)),
        ("1 3.7 1E-6 100 0.001 1 2", lambda p: 10 ** (3.7 + 1e-6 * (p - 1)) / 1.001),
        (
            "2 0 0 100 0. 1 2 1. 0. 1 3 1 101 5000 9 2D-1",
            lambda p: 5000 + 9 * (n := (p - 51) / 50) + 0.2 * (2 * n**2 - 1),
        ),
        ("2 0 0 100 0. 1 2 1. 0. 3 1 1 101 830 831 832 833", lambda p: 4986 + 6 * (p - 1) / 100),
        (
            "2 0 0 100 0. 1 2 1. 0. 4 2 1 101 5000 5001 5004",
            lambda p: np.interp(p, [1, 51, 101], [5000, 5001, 5004]),
        ),
        (
            "2 0 0 100 0. 1 2 .5 0. 2 2 1 101 5000 8 .5 2. 2 2 1 101 5000 4",
            lambda p: 5001 + 6 * (p - 51) / 50,
        ),
    ],
    ids=["linear", "logarithmic", "Chebyshev", "cubic spline", "linear spline", "two Legendre"],
)
def test_each_of_irafs_dispersion_functions(function, plain, tmp_path):
    bands = np.array([np.ones((1, 100)), np.full((1, 100), 0.1)])
    cards = archive.multispec_cards([f"1 1 {function}"]) | {"BANDID2": "sigma - background none"}
    files.fits_file(cards, bands).writeto(tmp_path / "a.fits")
    spectrum = read_spectrum(tmp_path / "a.fits", frame="barycentric", medium="vacuum")
    np.testing.assert_allclose(spectrum.wavelength[0], plain(np.arange(1.0, 101)), rtol=1e-12)
    np.testing.assert_allclose(spectrum.uncertainty, 0.1)


@pytest.mark.parametrize("axis", [{}, {"CRVAL1": 1.0, "CDELT1": 1.0}, {"CRVAL1": -20.0}])
def test_an_hdu_on_the_same_axis_or_on_no_wavelengths_is_no_further_order(axis, tmp_path):
    hdus = files.plain(exposures()[0])
    hdus.append(fits.ImageHDU(hdus[0].data / 100, hdus[0].header, name="OTHER"))
    hdus[1].header.update(axis)
    hdus.writeto(tmp_path / "a.fits")
    np.testing.assert_array_equal(read_spectrum(tmp_path / "a.fits").flux, [hdus[0].data])


def test_an_unknown_layout_is_called_that_and_warned_of_among_spectra(tmp_path):
    files.fits_file({"INSTRUME": "NEW", "OBJECT": "HD 1"}, np.ones((3, 40))).writeto(tmp_path / "new.fits")
    for read in (read_spectrum, bh.read_spectra):
        with pytest.raises(
            bh.InputError, match="from NEW in an unknown layout.*3 x 40 image.*register_reader"
        ):
            read(tmp_path / "new.fits")
    files.write_campaign(tmp_path, files.plain, exposures()[:2])
    (warning,) = warnings_of(bh.read_spectra(tmp_path))
    assert "new.fits" in warning and "unknown layout" in warning


def test_a_long_stack_of_the_archive_is_warned_of_and_dated_at_its_middle(tmp_path):
    hdus = archive.phase3_feros(exposures()[0])
    header = hdus[0].header
    header.update({"NCOMBINE": 5, "MJD-OBS": header["MJD-OBS"] - 0.1, "MJD-END": header["MJD-END"] + 0.1})
    hdus.writeto(tmp_path / "a.fits")
    spectra = bh.read_spectra(tmp_path)
    assert "stack" in warnings_of(spectra)[0] and spectra[0].time == pytest.approx(T0, abs=1e-7)
