"""Velocity tables as people save them."""

import numpy as np
import pytest

import bayeshgrv as bh

TIME, RV, ERROR = (
    2_458_000.5 + np.array([0.25, 1.5, 3.75, 9.0]),
    [10.5, -3.25, 7.0, 0.5],
    [1.5, 1.25, 2.0, 1.0],
)


def table(head, row, shift=0.0, unit=1.0):
    rows = (
        row.format(t=t - shift, v=v / unit, e=e / unit, n=n)
        for n, (t, v, e) in enumerate(zip(TIME, RV, ERROR, strict=True))
    )
    return head + "\n" + "\n".join(rows) + "\n"


FORMS = {
    "RadVel": table("time mnvel errvel tel", "{t} {v} {e} j"),
    "an index column": table(",errvel,t,vel", "{n},{e},{t},{v}"),
    "no header": table("", "  {t}   {v} {e}"),
    "rdb": table("rjd\tvrad\tsvrad\tfwhm\n---\t----\t-----\t----", "{t}\t{v}\t{e}\t7.1", 2_400_000),
    "LBL": table("rjd\tvrad\tsvrad\tname\nN\tN\tN\tS", "{t}\t{v}\t{e}\ta.fits", 2_400_000),
    "SERVAL": table("", "{t} {v} {e} nan nan 3.3 1.1 -12.5 0.0"),
    "Systemic": table("# telescope = KECK", "{t} {v} {e}"),
    "units in the names": table("Time [MJD],RV [cm/s],RV Err. [cm/s]", "{t},{v},{e}", 2_400_000.5, 0.01),
    "units in a comment": table(
        "# BJD-2450000, velocities in km/s\nBJD RV ERR", "{t} {v} {e}", 2_450_000, 1000
    ),
    "a title and decimal commas": table("My star\n\nBJD;RV;RV_ERR", "{t};{v};{e};").replace(".", ","),
    "quoted, Windows line ends": table('"BJD","RV","e_RV"', '"{t}","{v}","{e}"').replace("\n", "\r\n"),
    "ISO dates, unsorted": "date,rv,err\n2017-09-13T00:00,0.5,1\n2017-09-04 06:00,10.5,1.5\n"
    "2017-09-05T12:00:00,-3.25,1.25\n2017-09-07T20:00+02:00,7,2",
}


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "star.txt").write_bytes(text.encode(encoding))
    return bh.read_velocities(tmp_path / "star.txt", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_velocities(form, encoding, tmp_path):
    found = read(tmp_path, FORMS[form], encoding)
    np.testing.assert_allclose([found.time, found.rv, found.error], [TIME, RV, ERROR], rtol=0, atol=1e-7)
    assert "velocities from" in " ".join(found.notes)


def test_exact_copies_are_dropped_and_empty_cells_flagged(tmp_path):
    text = table("bjd,rv,err", "{t},{v},{e}")
    found = read(tmp_path, text + text.splitlines()[1] + "\n2458020.5,,\n")
    assert list(found.flag) == [""] * 4 + ["no velocity"] and "Dropped 1 repeated row" in " ".join(
        found.notes
    )


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (table("bjd,rv,err", "{t},{v},{e}", unit=1000), "look like km/s.*--rv-unit", {"rv_unit": "km/s"}),
        (table("MJD,V,E_V", "{t},{v},{e}", unit=0.01), "cm/s.*--rv-unit", {"rv_unit": "cm/s"}),
        (table("bjd,rv_a,rv_a_err,rv_b,rv_b_err", "{t},1,1,{v},{e}"), "--rv-column", {"rv_column": "RV_B"}),
        (table("bjd,rv,width", "{t},{v},{e}"), "--error-column", {"error_column": "3"}),
    ],
)
def test_an_ambiguity_stops_the_reading_and_names_the_option_that_resolves_it(text, cause, remedy, tmp_path):
    with pytest.raises(bh.InputError, match=cause):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, **remedy).rv, RV)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2458020.5,1,-1", "line 6.*negative"),
        ("2458020.5,1,nan", "line 6.*NaN"),
        ("2458020.5,1O.5,1", "line 6.*not a number"),
        ("#VALUE!,1,1", "line 6.*#VALUE!.*not a number"),
        ("58020.5,1,1", "line 6.*not a full Julian date"),
        ("2458020.5,1,1,7", "line 6: 4 cells"),
    ],
)
def test_a_bad_row_is_named(row, cause, tmp_path):
    with pytest.raises(bh.InputError, match=cause):
        read(tmp_path, table("bjd,rv,err", "{t},{v},{e}") + row)


def test_each_file_is_one_instrument(tmp_path):
    for name, shift in (("harps", 0), ("hires", 20)):
        (tmp_path / f"{name}.csv").write_text(table("bjd,rv,err", "{t},{v},{e}", shift))
    assert list(bh.read_velocities(sorted(tmp_path.iterdir())).instrument) == ["hires"] * 4 + ["harps"] * 4


@pytest.mark.parametrize(
    ("name", "options", "first", "groups"),
    [
        ("51Peg.rv", {}, (2450002.665695, -52.9, 4.1), 1),
        ("Birkby2017_table1.txt", {}, (2449610.532755, -33258, 9), 6),
        ("164922_fixed.txt", {}, (2450275.970077, 10.866, 1.142), 3),
        ("epic203771098.csv", {"time_offset": 2454833}, (2457197.81958, 6.959, 1.594), 1),
        ("corot7.txt", {}, (2454775.819119, 32.55, 2.2), 1),
        ("hip5364.vels", {}, (2451745.994, 38, 4.3), 1),
        ("lbl_PROXIMA_PROXIMA.rdb", {}, (2459964.862594, -21252.153, 1.513), 1),
        ("10700_activity.csv", {"rv_column": "CBC RV"}, (2458710.957, 0.346, 0.388), 1),
        ("101501_activity.csv", {"rv_column": "CCF RV"}, (2458524.96592, -5555.242, 0.239), 2),
        ("RP_results.txt", {"rv_column": "V_FM", "rv_unit": "cm/s"}, (2458639.958442, 57.394, 0.320), 2),
        ("ccf_rvs.txt", {"rv_unit": "cm/s"}, (2458266.952191, -33244.308, 0.434), 5),
    ],
)
def test_real_tables(data, name, options, first, groups):
    found = bh.read_velocities(data / "rv_tables" / name, **options)
    np.testing.assert_allclose([found.time[0], found.rv[0], found.error[0]], first, rtol=0, atol=1e-3)
    assert len(set(found.group)) == groups


@pytest.mark.parametrize(
    ("start", "options", "rows", "first", "groups", "warned_of"),
    [
        ("14_Her__HJS", {}, 35, (2451329.82953, 154.3, 7.4), 1, []),
        ("55_Cnc__ELODIE", {}, 48, (2450207.3325, 27267, 7), 1, []),
        ("55_Cnc__SOPHIE", {}, 38, (2455955.3953, 27399.4, 1.9), 1, []),
        ("GJ_687__APF", {}, 150, (2456484.73869, 3.77, 0.97), 1, []),
        ("GJ_849__CARMENES", {}, 61, (2457554.658, 24.388, 1.536), 1, ["the drift is missing"]),
        ("GJ_849__HIRES", {}, 135, (2450606.067813, -13.03, 3.665), 2, []),
        ("HD_114783__CLS", {}, 157, (2450983.79169, -36.77, 1.153), 2, []),
        ("HD_134987__HARPS", {}, 132, (2453050.861326, -54.432, 0.871), 2, []),
        ("HD_217107__CLS", {}, 731, None, 4, ["the time of another row"]),
        ("HD_217107__CORALIE", {"rv_unit": "km/s"}, 63, (2451067.710221, -13359, 16), 1, []),
        ("cls_data_table", {}, 13, (2452832.9234, -0.45, 1.62), 2, []),
        ("eps_Eri", {}, 163, (2455110.97566, -8.35, 1.18), 1, []),
        ("kima_Gaia", {}, 17, (2457010.096166, -338.62, 1.42), 1, ["a binary's in km/s"]),
        ("orvara", {}, 629, (2451121.66132, 29.88, 4.63), 3, ["1 repeated row"]),
        ("pyorbit", {"time_offset": 2450000}, 20, (2455917.782841, -11493.2, 6), 1, []),
    ],
)
def test_tables_as_the_archives_export_them(data, start, options, rows, first, groups, warned_of):
    found = bh.read_velocities(next((data / "more_tables").glob(f"{start}*")), **options)
    if first:
        np.testing.assert_allclose([found.time[0], found.rv[0], found.error[0]], first, rtol=0, atol=1e-3)
    assert (len(found), len(set(found.group))) == (rows, groups)
    assert all(words in warning for words, warning in zip(warned_of, found.warnings, strict=True))


def test_two_real_tables_in_different_units_give_the_published_orbits(data):
    paths = sorted((data / "more_tables").glob("HD_217107*"))
    found = bh.read_velocities(paths, rv_unit={paths[1]: "km/s"})
    planets = (bh.Planet(period=7.127), bh.Planet(period=5100))
    fitted = bh.fit_orbit(found, bh.ModelSpec(planets=planets, eccentric=True)).summary()["planets"]
    np.testing.assert_allclose([planet["k_m_s"]["value"] for planet in fitted], [141.9, 53], atol=1)
