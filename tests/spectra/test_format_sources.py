"""What the formats' own sources say of quality, modes, eras, time scales and sites."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.coordinates import EarthLocation

import bayeshgrv as bh
from bayeshgrv.spectra import inventory, read_spectrum
from benchmarks import archive_files as archive, pipeline_files as files
from benchmarks.archive_files import LA_SILLA, NORTH, SOUTH, iso, sighting
from tests.helpers import STAR, T0, C, warnings_of

EXPOSURE = files.Exposure(STAR, T0, span=(5000.0, 5020.0))
UTC, Z = sighting(T0, LA_SILLA)
# In days. TAI has been 37 s ahead of UTC since 2017, and TT is 32.184 s ahead of that.
TAI, TT = UTC + 37 / 86400, UTC + 69.184 / 86400


@pytest.fixture
def written(tmp_path):
    """Write a file with more cards in its primary header, and return its path."""

    def write(hdus, cards=None):
        hdus[0].header.update(files.header_of(cards or {}))
        hdus.writeto(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.fits")
        return path

    return write


@pytest.mark.parametrize(
    ("instrument", "key", "value"),
    [
        ("ESPRESSO", "DRPFLAG", "Fail"),
        ("ESPRESSO", "DRPFLAG", 0),
        ("KPF", "SUMMFLAG", "FAIL"),
        ("NEID", "DQLVL1", 2),
        ("NEID", "DQLVL1", 2**60 + 2),
    ],
)
def test_a_level_2_file_that_its_pipeline_failed_is_refused(instrument, key, value, written):
    with pytest.raises(bh.InputError, match=key):
        read_spectrum(written(files.level2(EXPOSURE, instrument), {key: value}))


@pytest.mark.parametrize(
    ("writer", "key", "value", "is_named"),
    [
        (files.level2, "SUMMFLAG", "Pass", False),
        (files.level2, "SUMMFLAG", "Warn", True),
        (files.level2, "DQLVL1", 1, True),
        (files.neid, "DQLEVEL1", 2**60, False),
        (files.neid, "DQLEVEL1", 2**60 + 1, True),  # A float would lose the last bit.
    ],
)
def test_a_pipelines_warning_is_passed_on(writer, key, value, is_named, written):
    spectra = bh.read_spectra(written(writer(EXPOSURE), {key: value}))
    assert any(key in message for message in inventory(spectra).messages) == is_named


@pytest.mark.parametrize(
    ("instrument", "usual", "other"),
    [
        ("NEID", {"OBSMODE": "HR"}, {"OBSMODE": "HE"}),
        ("HARPS", {"OBSMODE": "HARPS"}, {"OBSMODE": "EGGS"}),
        ("ESPRESSO", {"OBSMODE": "SINGLEHR"}, {"OBSMODE": "SINGLEUHR"}),
        ("ESPRESSO", {"BINNING": "1x1"}, {"BINNING": "2x1"}),
    ],
)
def test_each_mode_of_a_level_2_file_is_an_instrument(instrument, usual, other, written):
    names = [
        read_spectrum(written(files.level2(EXPOSURE, instrument), cards)).instrument
        for cards in (usual, other)
    ]
    assert names[0] == instrument and names[1].startswith(f"{instrument} ")


def test_hpf_has_an_offset_on_each_side_of_its_step(written):
    times = 2_400_000.5 + np.array([59_700.3, 59_730.3, 59_733.3])
    eras = [read_spectrum(written(archive.hpf(replace(EXPOSURE, time=time)))).era for time in times]
    assert eras[0] == eras[1] != eras[2]


def test_a_file_of_goldilocks_has_errors_and_a_drift_to_add(written):
    def goldilocks(correction):
        hdus = archive.hpf(EXPOSURE)
        hdus["Sci Variance"].name, hdus["Sci Error"].data = "Sci Error", np.full(EXPOSURE.shape, 9.0)
        return written(hdus, {"LRVCORR": correction})

    plain, corrected = read_spectrum(written(archive.hpf(EXPOSURE))), read_spectrum(goldilocks(12.0))
    np.testing.assert_allclose(C * (corrected.wavelength / plain.wavelength - 1), 12.0, atol=0.01)
    assert np.all(corrected.uncertainty == 9.0) and corrected.era != plain.era
    assert "drift" in " ".join(warnings_of(bh.read_spectra(goldilocks(0.0))))


def test_esos_model_of_the_atmosphere_is_no_star(written):
    with pytest.raises(bh.InputError, match="TELL_SPECTRUM"):
        read_spectrum(written(files.s2d(EXPOSURE), {"ESO PRO CATG": "S2D_TELL_SPECTRUM_A"}))


def observed(written, cards, star=SOUTH):
    """Return a file in the observatory's frame, whose correction must be computed."""
    table = files.table_of({"WAVE": EXPOSURE.grid[0], "FLUX": STAR(EXPOSURE.grid[0])})
    stated = {"SPECSYS": "TOPOCENT", "AIRORVAC": "vac", "RA": star[0], "DEC": star[1]}
    return written(files.fits_file(stated, tables=[table]), cards)


@pytest.mark.parametrize(
    "cards",
    [
        {"DATE-AVG": iso(UTC), "TIMESYS": "UTC"},
        {"DATE-AVG": iso(TAI), "TIMESYS": "TAI"},
        {"MJD-AVG": TT - 2_400_000.5, "TIMESYS": "TT(TAI)"},
        {"MJD-AVG": T0 - 2_400_000.5, "TIMESYS": "TDB", "TREFPOS": "BARYCENTER"},
    ],
)
def test_the_time_scale_and_a_geocentric_site_are_read(cards, written):
    metres = EarthLocation.from_geodetic(*LA_SILLA).geocentric
    site = {f"OBSGEO-{axis}": place.value for axis, place in zip("XYZ", metres, strict=True)}
    spectrum = read_spectrum(observed(written, cards | site))
    assert abs(spectrum.time - T0) * 86400 < 0.1 and spectrum.berv == pytest.approx(C * Z, abs=0.1)


@pytest.mark.parametrize(
    ("cards", "site", "is_ambiguous"),
    [
        ({"OBSERVAT": "Lowell"}, (-111.535, 35.097, 2198), True),
        ({"OBSERVAT": "Lowell", "TELESCOP": "LDT"}, (-111.422, 34.744, 2360), False),
    ],
)
def test_lowell_has_two_sites(cards, site, is_ambiguous, written):
    utc, z = sighting(T0, site)
    spectra = bh.read_spectra(observed(written, cards | {"DATE-AVG": iso(utc)}, NORTH))
    assert spectra[0].berv == pytest.approx(C * z, abs=0.1)
    assert ("site-ambiguous" in [one.code for one in warnings_of(spectra)]) == is_ambiguous
