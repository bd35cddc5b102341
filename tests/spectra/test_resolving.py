"""Unit, medium, frame and time: whatever way they are said, the same spectrum comes out, or a warning."""

import socket
from dataclasses import replace

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.utils import iers
from hypothesis import given, strategies as st

import bayeshgrv as bh
from bayeshgrv.spectra import inventory, read_spectrum
from bayeshgrv.spectra._headers.facts import Clock, Moment
from bayeshgrv.spectra._headers.sky import Position, Site
from bayeshgrv.spectra._resolving.barycentre import sight
from benchmarks import archive_files as archive, pipeline_files as files
from benchmarks.archive_files import LA_SILLA, SOUTH, iso, sighting
from tests.helpers import STAR, T0, C, recovers, warnings_of

AIR = np.arange(5000.0, 5012.0, 0.012)
UTC, Z = sighting(T0, LA_SILLA)
BARYCENTRIC = files.vacuum(AIR) * (1 + Z)
PLACE = {"position": SOUTH, "site": "La Silla"}
RAW = {"frame": "observatory", "medium": "air"}


def write_text(path, wavelength, flux=None, head="wavelength,flux"):
    flux = STAR(BARYCENTRIC) if flux is None else flux
    np.savetxt(path, np.column_stack([wavelength, flux]), delimiter=",", header=head, comments="")
    return path


def write_fits(path, primary, extension=None, wavelength=AIR):
    table = files.table_of({"WAVE": wavelength, "FLUX": STAR(BARYCENTRIC)}, extension)
    files.fits_file(primary, tables=[table]).writeto(path)
    return path


def listed(folder, **cells):
    """Return a manifest of the folder's one spectrum, with these cells."""
    (name,) = (path.name for path in folder.glob("a.*"))
    cells = {"file": name} | cells
    (folder / "list.csv").write_text(";".join(cells) + "\n" + ";".join(map(str, cells.values())) + "\n")
    return folder / "list.csv"


def assert_resolved(spectra):
    assert warnings_of(spectra) == ()
    assert np.abs(spectra[0].wavelength / BARYCENTRIC - 1).max() * C < 0.1
    assert abs(spectra[0].time - T0) * 86400 < 0.1 and spectra[0].berv == pytest.approx(C * Z, abs=0.1)


@given(
    bjd=st.floats(2_448_000, 2_462_000),
    star=st.tuples(st.floats(0, 360), st.floats(-90, 90)),
    site=st.tuples(st.floats(-180, 180), st.floats(-80, 80), st.floats(0, 5000)),
)
@pytest.mark.filterwarnings("ignore:ERFA function")
def test_the_computed_correction_and_date_agree_with_plain_erfa(bjd, star, site):
    utc, z = sighting(bjd, site, star)
    for moment in (Moment(utc, Clock.UTC), Moment(bjd, Clock.BJD_TDB)):
        seen = sight(moment, Position(*star, error=0.0), Site(*site))
        # The plain version takes the slowing of clocks as constant, and it varies by 0.1 m/s.
        assert seen.berv == pytest.approx(C * z, abs=0.15) and abs(seen.bjd_tdb - bjd) * 86400 < 0.06


def test_a_date_beyond_astropys_tables_needs_no_network(tmp_path, monkeypatch):
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address) or [])
    before = iers.conf.auto_download
    path = write_fits(tmp_path / "a.fits", {"DATE-AVG": "2045-03-01T05:00:00"})
    assert 1e3 < abs(read_spectrum(path, **RAW, **PLACE).berv) < 3e4
    assert attempts == [] and iers.conf.auto_download == before


START = UTC - 300 / 86400
SITE_CARDS = {"OBSGEO-L": LA_SILLA[0], "OBSGEO-B": LA_SILLA[1], "OBSGEO-H": LA_SILLA[2]}
STATED = {"SPECSYS": "TOPOCENT", "AIRORVAC": "air"}


@pytest.mark.parametrize(
    ("primary", "extension", "options"),
    [
        (STATED | {"BJD": T0, "BERV": Z * C / 1000}, {}, {}),
        ({}, {"SPECSYS": "TOPOCENT", "TUCD1": "em.wl;obs.atmos", "BJD": T0, "BERV": (Z * C, "[m/s]")}, {}),
        ({"BJD": T0, "BERV": Z * C / 1000}, {}, RAW),
        (
            STATED | SITE_CARDS | {"MJD-OBS": START - 2_400_000.5, "EXPTIME": 600, "RA": 270.0, "DEC": -75.0},
            {},
            {},
        ),
        (
            STATED | {"DATE-OBS": iso(START), "EXPTIME": 600, "RA": "18:00:00", "DEC": "-75 00 00"},
            {"OBSERVAT": "La Silla"},
            {},
        ),
        (
            STATED | SITE_CARDS | {"DATE-OBS": iso(START)[:10], "UT": iso(START)[11:], "EXPOSURE": 600},
            {},
            {"position": "18h00m00s -75d00m00s"},
        ),
        (STATED | SITE_CARDS | {"JD-MID": UTC, "RA": (18.0, "hours"), "DEC": -75.0}, {}, {}),
        ({"BJD_TDB": T0}, {}, RAW | {"position": SkyCoord(*SOUTH, unit="deg"), "site": LA_SILLA}),
        ({"DATE-AVG": iso(UTC)}, {}, RAW | PLACE | {"site": EarthLocation.from_geodetic(*LA_SILLA)}),
    ],
)
def test_a_header_or_the_options_resolve_a_plain_file(primary, extension, options, tmp_path):
    def cards(values):
        return {key: value for key, value in values.items() if not isinstance(value, tuple)}

    path = write_fits(tmp_path / "a.fits", cards(primary), cards(extension))
    for hdu, values in enumerate((primary, extension)):
        for key in values.keys() - cards(values).keys():
            fits.setval(path, key, value=values[key][0], comment=values[key][1], ext=hdu)
    assert_resolved(bh.read_spectra(path, **options))


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ({"bjd": T0, "medium": "air", "berv_to_apply_km_s": Z * C / 1000}, {}),
        ({"bjd": T0, "Berv M S": Z * C, **RAW}, {}),
        ({"bjd": T0, "berv_m_s": Z * C}, RAW),
        ({"date": iso(UTC), "ra": "18:00:00", "dec": "-75,0", "site": "lasilla", **RAW}, {}),
        (
            {
                "date_obs": iso(START),
                "exptime": 600,
                "ra [h]": 18,
                "dec": -75,
                "site": "-70.734,-29.258,2400",
            },
            RAW,
        ),
        (
            {"mjd": UTC - 2_400_000.5, "lon": LA_SILLA[0], "lat": LA_SILLA[1], "height": 2400},
            RAW | {"position": SOUTH},
        ),
        ({"jd_utc": UTC, "frame": "topocentric", "medium": "AIR"}, PLACE | {"frame": "barycentric"}),
    ],
)
def test_a_manifest_resolves_a_text_spectrum(cells, options, tmp_path):
    write_text(tmp_path / "a.csv", AIR)
    assert_resolved(bh.read_spectra(listed(tmp_path, **cells), **options))


def test_a_bare_mjd_is_barycentric_unless_the_spectrum_is_not(tmp_path):
    write_text(tmp_path / "a.csv", AIR)
    assert warnings_of(bh.read_spectra(listed(tmp_path, mjd=60_000.5))) == ()
    (warning,) = warnings_of(bh.read_spectra(listed(tmp_path, mjd=60_000.5, berv_to_apply_m_s=5)))
    assert "nine minutes" in warning


def test_a_manifest_without_times_overrules_a_wrong_header(tmp_path):
    write_fits(
        tmp_path / "a.fits", {"BJD": T0, "SPECSYS": "BARYCENT", "BERV": Z * C / 1000}, wavelength=AIR / 10
    )
    assert_resolved(bh.read_spectra(listed(tmp_path, wavelength_unit="nm", **RAW)))


def test_comments_and_the_columns_name_resolve_a_text_spectrum(tmp_path):
    head = f"# BJD = {T0}\n# SPECSYS = 'TOPOCENT'\n# BERV = {Z * C / 1000}\nwavelength_air_nm,flux"
    assert_resolved(bh.read_spectra(write_text(tmp_path / "a.csv", AIR / 10, head=head)))


def test_a_recorded_correction_does_not_replace_the_pipelines(tmp_path):
    files.e2ds(files.Exposure(STAR, T0, berv=12_345.0)).writeto(tmp_path / "a.fits")
    from_manifest = bh.read_spectra(listed(tmp_path, bjd=T0, berv_km_s=12.3))[0]
    np.testing.assert_array_equal(from_manifest.wavelength, read_spectrum(tmp_path / "a.fits").wavelength)


def test_heliocentric_wavelengths_and_times_are_taken_to_the_barycentre(tmp_path):
    from astropy.time import Time

    star, time = (
        SkyCoord(100, 23, unit="deg"),
        Time(UTC, format="jd", location=EarthLocation.from_geodetic(*LA_SILLA)),
    )
    with iers.conf.set_temp("auto_download", False):
        helio, bary = (
            star.radial_velocity_correction(kind, time).to_value("m/s")
            for kind in ("heliocentric", "barycentric")
        )
        hjd, bjd = (
            (time + time.light_travel_time(star, "heliocentric")).jd,
            (time.tdb + time.light_travel_time(star)).jd,
        )
    path = write_fits(
        tmp_path / "a.fits", {"HJD": hjd, "SPECSYS": "HELIOCEN"}, wavelength=AIR * (1 + helio / C)
    )
    spectrum = read_spectrum(path, position=(100, 23))
    # astropy's heliocentric correction leaves out the constant slowing of clocks.
    assert abs(bary - 4.65 - helio) > 2
    assert C * (spectrum.wavelength[0, 0] / AIR[0] - 1) == pytest.approx(bary - 4.65, abs=0.2)
    assert abs(spectrum.time - bjd) * 86400 < 0.1


def test_proper_motion_moves_the_position(tmp_path):
    path, years = write_fits(tmp_path / "a.fits", {"BJD": T0}), (T0 - 2_451_545) / 365.25
    moved = (SOUTH[0] - 8000 * years / 3.6e6 / np.cos(np.radians(SOUTH[1])), SOUTH[1] + 6000 * years / 3.6e6)
    spectrum = read_spectrum(path, **RAW, **PLACE, proper_motion=(-8, 6) * units.arcsec / units.yr)
    assert spectrum.berv == pytest.approx(C * sighting(T0, LA_SILLA, moved)[1], abs=0.2)
    assert abs(spectrum.berv - C * Z) > 5


@pytest.mark.parametrize(
    ("cards", "options", "words"),
    [
        ({"BJD": T0, "BERV": 12.0}, {}, "correction (BERV) but no frame"),
        ({"JD-MID": UTC, "RA": 270.0, "DEC": -75.0}, {}, "neither a frame nor a barycentric time"),
        ({"JD-MID": UTC, "SPECSYS": "BARYCENT"}, {}, "nine minutes"),
        ({"JD-MID": UTC, "SPECSYS": "BARYCENT", "RA": 18.0, "DEC": -75.0}, {}, "taken as degrees"),
        ({"BJD": T0, "SPECSYS": "HELIOCEN"}, {}, "heliocentric"),
        ({"BJD": T0, "SPECSYS": "LSRK"}, {}, "standard of rest"),
        ({"BJD": T0, "SPECSYS": "BARYCENT"}, {"frame": "observatory"}, "--frame is not used"),
        ({"BJD": T0}, RAW | PLACE | {"site": "Lick"}, "below the horizon"),
        ({"BJD": T0, "RA": 250.0, "DEC": -75.0}, RAW | PLACE, "half a degree"),
        ({"BJD": T0}, {}, None),
        ({"BJD": T0, "BERV": 12.0}, {"frame": "barycentric"}, None),
    ],
)
def test_an_assumption_is_warned_of_and_nothing_else(cards, options, words, tmp_path):
    warnings = warnings_of(bh.read_spectra(write_fits(tmp_path / "a.fits", cards), **options))
    assert len(warnings) == bool(words) and all(words in text for text in warnings)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (RAW, "--position RA DEC and the telescope's --site"),
        (RAW | {"position": SOUTH}, "give the telescope's --site"),
        ({"frame": "barycentrik"}, "Did you mean 'barycentric'"),
        ({"medium": "water"}, "vacuum, air"),
        ({"wavelength_unit": "Hz"}, "angstrom, nm"),
        ({"wavelength_unit": "um"}, "in microns .--wavelength-unit"),
        ({"position": (400, 0)}, "not on the sky"),
        ({"position": ("18:61:00", "0")}, "not on the sky"),
        ({"position": 12}, "a right ascension and a declination"),
        ({"site": "Atlantis"}, "LON,LAT,HEIGHT.*Paranal"),
        ({"site": "10,120,0"}, "not on the Earth"),
        ({"proper_motion": (1, 1)}, "needs --position"),
    ],
)
def test_a_lacking_or_bad_option_is_named(options, cause, tmp_path):
    with pytest.raises(bh.InputError, match=cause):
        bh.read_spectra(write_fits(tmp_path / "a.fits", {"BJD": T0}), **options)


def test_near_infrared_numbers_without_a_unit_are_warned_of(tmp_path):
    path = write_text(tmp_path / "a.csv", AIR / 4, head=f"# BJD = {T0}\nwavelength,flux")
    assert "--wavelength-unit" in warnings_of(bh.read_spectra(path))[0]
    settled = bh.read_spectra(path, wavelength_unit=units.nm)
    assert warnings_of(settled) == () and settled[0].wavelength[0, 0] == 12_500


def test_the_option_mends_a_headers_impossible_unit(tmp_path):
    path = write_fits(tmp_path / "a.fits", {"BJD": T0, "CUNIT1": "Angstrom"}, wavelength=AIR / 10)
    with pytest.raises(bh.InputError, match="in Ångström .CUNIT1.*--wavelength-unit"):
        read_spectrum(path)
    assert read_spectrum(path, wavelength_unit="nm").wavelength[0, 0] == AIR[0]


def test_an_option_for_other_files_leaves_a_known_format_as_it_is(tmp_path):
    archive.elodie(files.Exposure(STAR, T0 + 1, berv=2e4)).writeto(tmp_path / "elodie.fits")
    write_fits(tmp_path / "plain.fits", {"BJD": T0, "BERV": 3.0})
    spectra = bh.read_spectra(tmp_path, frame="barycentric", medium="vacuum")
    assert warnings_of(spectra) == ()
    np.testing.assert_array_equal(spectra[1].wavelength, read_spectrum(tmp_path / "elodie.fits").wavelength)


def test_a_manifests_unused_columns_are_named(tmp_path):
    write_text(tmp_path / "a.csv", AIR)
    spectra = bh.read_spectra(listed(tmp_path, bjd=T0, berv=12.3, seeing=0.8, frame=1041))
    assert any("not used: 'seeing', 'frame'" in note for note in inventory(spectra).messages)
    (warning,) = warnings_of(spectra)
    assert "'berv' is not used until its name has a unit" in warning
    with pytest.raises(bh.InputError, match="line 2.*'sideways'.*barycentric"):
        bh.read_spectra(listed(tmp_path, bjd=T0, frame="sideways"))


@pytest.mark.parametrize(
    "cells", [{"lon": 1, "lat": "", "height": 47}, {"ra": 100, "dec": "", "pmra": 23, "pmdec": ""}]
)
def test_no_cell_of_a_manifest_takes_the_place_of_an_empty_one(cells, tmp_path):
    write_text(tmp_path / "a.csv", AIR)
    with pytest.raises(bh.InputError, match="line 2.*a cell beside it is empty"):
        bh.read_spectra(listed(tmp_path, bjd=T0, **cells))


def observatory_series(folder, days, rv):
    """Write text spectra in the observatory's frame, and a manifest that does not say so."""
    rows = ["file,bjd"]
    for n, (day, velocity) in enumerate(zip(days, rv, strict=True)):
        exposure = files.Exposure(STAR, T0 + day, velocity, rng=np.random.default_rng(n))
        z = sighting(exposure.time, LA_SILLA)[1]
        write_text(folder / f"{n}.csv", AIR, exposure.counts(AIR * (1 + z)))
        rows.append(f"{n}.csv,{exposure.time}")
    (folder / "list.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize("days", [(100, 160), (100, 107.2, 115.9, 121.1, 130)])
def test_a_few_epochs_that_move_as_the_earth_does_are_warned_of(days, tmp_path):
    folder = observatory_series(tmp_path, days, np.zeros(len(days)))
    (warning,) = bh.measure(bh.read_spectra(folder)).warnings
    assert "--frame observatory" in warning
    assert bh.measure(bh.read_spectra(folder, frame="barycentric")).warnings == ()


def test_a_binary_too_fast_for_the_earth_is_not(tmp_path):
    folder = observatory_series(tmp_path, (0, 1, 2, 3), [0, 9e3, -8e3, 5e3])
    assert bh.measure(bh.read_spectra(folder)).warnings == ()


def test_the_command_prints_the_account_once_and_a_rerun_may_resolve_the_frame(command, tmp_path):
    (tmp_path / "in").mkdir()
    rv = np.array([-40.0, 10, 55, -5])
    folder = observatory_series(tmp_path / "in", (0, 50, 110, 170), rv)
    assert "barycentric frame (assumed" in command("measure", folder, "-o", "out")
    place = ("--position", "18:00:00", "-75:00:00", "--site", "-70.734,-29.258,2400")
    said = command("measure", folder, "-o", "out", "--frame", "observatory", *place)
    assert said.count("Stated: observatory frame (--frame)") == 1 and "is good to about 2.8 m/s" in said
    assert "Warning" not in said and recovers(bh.load("out").velocities, rv)


def test_a_correction_that_is_worse_than_the_velocities_is_warned_of(tmp_path):
    bright = [
        files.Exposure(STAR, T0 + n, snr=700, span=(5000, 5020), rng=np.random.default_rng(n))
        for n in range(3)
    ]
    paths = files.write_campaign(tmp_path, archive.bess, bright)
    assert "--proper-motion" in bh.measure(bh.read_spectra(paths)).warnings[0]
    assert bh.measure(bh.read_spectra(paths, position=archive.NORTH, proper_motion=(0, 0))).warnings == ()


def test_computed_corrections_among_a_pipelines_are_warned_of(tmp_path):
    for n, name in enumerate(("kept", "lost")):
        hdus = files.e2ds(files.Exposure(STAR, T0 + n))
        hdus[0].header.update({"HIERARCH ESO DRS BERV": "unknown"} if name == "lost" else {})
        hdus.writeto(tmp_path / f"{name}.fits")
    (warning,) = warnings_of(bh.read_spectra(tmp_path, position=SOUTH))
    assert "computed in 1 of 2" in warning and "lost.fits" in warning


@pytest.mark.parametrize(
    ("writers", "names"),
    [
        ([files.plain] * 2, {"spectrograph arm 1", "spectrograph arm 2"}),
        (
            [archive.phase3_slit, lambda e: archive.phase3_slit(e, arm="VIS")],
            {"XSHOOTER UVB", "XSHOOTER VIS"},
        ),
    ],
)
def test_the_arms_of_one_exposure_are_no_duplicates(writers, names, tmp_path):
    rv = np.array([-40.0, 10, 30])
    night = [files.Exposure(STAR, T0 + n, v, rng=np.random.default_rng(n)) for n, v in enumerate(rv)]
    for writer, span in zip(writers, ((5000, 5011), (5009, 5020)), strict=True):
        files.write_campaign(tmp_path / str(span[0]), writer, [replace(e, span=span) for e in night])
    spectra = bh.read_spectra(tmp_path)
    found = bh.measure(spectra)
    assert set(found.instrument) == {s.instrument for s in spectra} == names and found.warnings == ()
    assert recovers(found, np.repeat(rv, 2))
