"""Real files as the archives deliver them, against what their pipelines and the literature say."""

import numpy as np
import pytest
from astropy.io import fits

import bayeshgrv as bh
from bayeshgrv.spectra import inventory, read_spectrum
from benchmarks.archives import ALPHA_DRA, as_phase3, computed_less_pipeline, line_shift
from benchmarks.pipeline_files import C, vacuum
from tests.helpers import warnings_of


@pytest.fixture
def real(data):
    return lambda pattern: sorted((data / "archives").glob(pattern))


@pytest.fixture
def barnard(data):
    return sorted((data / "gj699_harps/s1d").iterdir())


def test_elodies_two_epochs_agree_at_the_headers_times(real):
    paths = real("gj436_elodie/*")
    found = bh.measure(bh.read_spectra(paths))
    assert np.ptp(found.rv) < 100 and found.warnings == ()
    assert list(found.time) == [fits.getval(path, "JDB1") + fits.getval(path, "JDB2") for path in paths]


def test_three_spectrographs_put_the_lines_of_gj_436_at_one_place(real):
    harps_n, sophie, elodie = (
        read_spectrum(real(f"gj436_{name}")[0]) for name in ("harpsn/*s1d*", "sophie/*", "elodie/*")
    )
    assert abs(line_shift(sophie, harps_n, (5400, 5600))) <= 500
    assert abs(line_shift(elodie, harps_n, (5400, 5600))) <= 500
    assert harps_n.drift == 0.293 and sophie.time == pytest.approx(2_454_502.61838, abs=1e-5)
    for spectrum in (harps_n, sophie, elodie):
        assert spectrum.position == pytest.approx((175.545, 26.707), abs=2e-3)


def test_alpha_dra_from_an_amateurs_spectra(real):
    paths = real("alphadra_bess/*")
    with pytest.raises(bh.InputError, match="observatory's frame.*--position"):
        bh.read_spectra(paths)
    spectra = bh.read_spectra(paths, position=ALPHA_DRA)
    with pytest.raises(bh.InputError, match="built-in telluric bands.* leave no lines.*--no-tellurics"):
        bh.measure(spectra)
    found = bh.measure(spectra, tellurics=False)
    orbit = bh.fit_orbit(found, bh.ModelSpec(planets=[bh.Planet(period=51.4189, eccentric=True)]))
    assert len(found.usable()) == 36 and np.std(orbit.residuals) < 1200
    assert 46_500 < orbit.summary()["planets"][0]["k_m_s"]["value"] < 49_500


@pytest.mark.parametrize(
    ("name", "within", "warning"), [("Gls699*", 1000, None), ("tchi*", 1000, None), ("rj130*", 5000, "km/s")]
)
def test_barnards_lines_lie_where_harps_has_them(real, barnard, name, within, warning):
    spectra = bh.read_spectra(real(f"singles/{name}"))
    assert abs(line_shift(spectra[0], read_spectrum(barnard[0]))) < within
    assert [warning in text for text in warnings_of(spectra)] == [True] * bool(warning)


def test_hpf_has_barnards_calcium_triplet_at_its_velocity(real):
    spectrum = read_spectrum(real("singles/Slope*")[0])
    for line in (8500.35, 8544.44, 8664.52):
        velocity = C * (spectrum.wavelength / line - 1)
        near = spectrum.good & (np.abs(velocity + 100e3) < 100e3)
        assert velocity[near][np.argmin(spectrum.flux[near])] == pytest.approx(-110.3e3, abs=2e3)


def test_salt_has_all_orders_and_ds_tucs_velocity(real, data):
    spectrum = read_spectrum(real("singles/mbgph*")[0])
    assert len(spectrum.flux) == 37 and spectrum.star == "HD 222259A"
    assert spectrum.berv == pytest.approx(-15_739, abs=100)  # The header's is heliocentric, and at the start.
    sun = read_spectrum(data / "sun/Sun_HARPS.fits")
    assert line_shift(spectrum, sun, (4400, 5200)) == pytest.approx(8000, abs=1500)


@pytest.mark.parametrize(
    ("pattern", "instrument", "first", "berv"),
    [
        ("exlup*/*", "XSHOOTER UVB", vacuum(2989.2), 11_551),
        ("singles/UVES*", "UVES BLUE 437", vacuum(3732.056), -27_472),
        ("singles/HD30501*", "CRIRES", 21_118.75, -5714),
    ],
)
def test_esos_slit_spectrographs_are_corrected_from_their_own_medium_and_unit(
    real, pattern, instrument, first, berv
):
    spectra = bh.read_spectra(real(pattern))
    assert spectra[0].instrument == instrument and warnings_of(spectra) == ()
    assert spectra[0].wavelength[0, 0] == pytest.approx(first * (1 + berv / C), abs=0.02)


def test_feros_gets_a_barycentric_date(real):
    for path in real("gqlup*/*"):
        spectrum, table = read_spectrum(path), fits.getdata(path)
        assert 549.5 < 86400 * (spectrum.time - 2_400_000.5 - fits.getval(path, "TMID", 1)) < 553.5
        np.testing.assert_allclose(spectrum.wavelength, vacuum(table["WAVE"]), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "cause"), [("TV*", "iodine"), ("apVisit*", "unknown layout"), ("2203*", "unknown layout")]
)
def test_what_cannot_be_read_is_refused_for_its_true_cause(real, name, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.read_spectra(real(f"singles/{name}"))


def test_tau_cetis_failed_drift_is_warned_of(real):
    assert "drift failed" in warnings_of(bh.read_spectra(real("tauceti*/*")))[0]


def test_computed_corrections_and_times_are_the_harps_pipelines(barnard, data, tmp_path):
    paths = barnard + sorted((data / "hd189733_harps/s1d").iterdir())[::9]
    berv, bjd = computed_less_pipeline(paths, tmp_path, catalogue=True, metered=True)
    assert np.ptp(berv) < 1 and np.abs(bjd).max() < 2


def test_a_spectrums_position_is_where_the_telescope_pointed(barnard):
    header = fits.getheader(barnard[0])
    assert read_spectrum(barnard[0]).position == (header["RA"], header["DEC"])


def test_a_real_s1d_reads_the_same_in_the_phase_3_layout(barnard, tmp_path):
    as_phase3(barnard[:1], tmp_path)
    native, rewritten = read_spectrum(barnard[0]), bh.read_spectra(tmp_path)[0]
    for field in ("wavelength", "flux", "uncertainty", "time", "berv", "instrument", "era", "resolution"):
        np.testing.assert_equal(getattr(rewritten, field), getattr(native, field))


def test_real_files_that_are_no_spectra_are_passed_over(data):
    spectra = bh.read_spectra(data / "other_fits")
    assert len(spectra) == 1 and spectra[0].flux.shape == (72, 4096)
    assert all(
        any(word in note for note in inventory(spectra).messages) for word in ("_ccf_", "_CCF_", "_blaze_")
    )
