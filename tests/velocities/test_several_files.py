"""An option for one table must not spoil another."""

import numpy as np
import pytest

import bayeshgrv as bh

RNG = np.random.default_rng(1)
TIME = np.sort(2_459_000 + RNG.uniform(0, 100, 24)).round(4)
RV = (12 * np.sin(2 * np.pi * TIME / 7.3) + RNG.normal(0, 1, 24)).round(2)


@pytest.fixture
def pair(tmp_path, monkeypatch):
    """Write a.csv and b.csv, which take the epochs in turn. Each form is a header, a zero and a unit."""
    monkeypatch.chdir(tmp_path)

    def write(*forms, error=(1.0, 1.0), extra=("", "")):
        for turn, (header, zero, unit) in enumerate(forms):
            rows = zip(TIME[turn::2] - zero, RV[turn::2] / unit, strict=True)
            lines = [f"{t},{v},{error[turn] / unit}{extra[turn]}" for t, v in rows]
            (tmp_path / f"{'ab'[turn]}.csv").write_text("\n".join([header, *lines]))
        return ["a.csv", tmp_path / "b.csv"]

    return write


def warnings_of_true(found):
    np.testing.assert_allclose([found.time, found.rv], [TIME, RV], rtol=0, atol=1e-8)
    return found.warnings


PLAIN, IN_KM_S = ("bjd,rv,err", 0, 1), ("bjd,rv,err", 0, 1000)


@pytest.mark.parametrize("unit", ["b.csv=km/s", ["m/s", "./b.csv=km/s"], {"b": "km/s"}])
def test_a_unit_can_be_given_for_one_file(unit, pair):
    with pytest.raises(bh.InputError, match="Give --rv-unit b.csv=UNIT"):
        bh.read_velocities(pair(PLAIN, IN_KM_S))
    assert warnings_of_true(bh.read_velocities(pair(PLAIN, IN_KM_S), rv_unit=unit)) == ()


@pytest.mark.parametrize("header", ["bjd,rv [m/s],err", "# RV in m/s\nbjd,rv,err"])
def test_a_bare_unit_leaves_alone_a_file_that_states_its_own(header, pair):
    assert warnings_of_true(bh.read_velocities(pair((header, 0, 1), IN_KM_S), rv_unit="km/s")) == ()


def test_a_bare_unit_is_kept_from_a_file_that_it_would_make_absurd(pair):
    (warning,) = warnings_of_true(bh.read_velocities(pair(PLAIN, IN_KM_S), rv_unit="km/s"))
    assert "--rv-unit km/s is not applied to a.csv" in warning


def test_a_bare_unit_serves_two_files_that_need_it(pair):
    paths = pair(IN_KM_S, IN_KM_S, error=(1.0, 60.0))
    assert warnings_of_true(bh.read_velocities(paths, rv_unit="km/s")) == ()


def test_scales_that_a_bare_unit_makes_absurd_are_warned_of(pair):
    (warning,) = bh.read_velocities(pair(("bjd,rv [m/s],err", 0, 1), PLAIN), rv_unit="km/s").warnings
    assert "A unit is likely wrong" in warning and "--rv-unit FILE=UNIT" in warning


@pytest.mark.parametrize("offset", [2_457_000, "b.csv=2457000", {"b.csv": 2_457_000.0}])
@pytest.mark.parametrize("first", [("rjd", 2_400_000), ("bjd", 2_400_000), ("mjd", 2_400_000.5), ("bjd", 0)])
def test_an_offset_is_for_the_file_that_does_not_tell_its_zero(first, offset, pair):
    paths = pair((f"{first[0]},rv,err", first[1], 1), ("time,rv,err", 2_457_000, 1))
    with pytest.raises(bh.InputError, match="but not b.csv.*--time-offset b.csv="):
        bh.read_velocities(paths)
    assert warnings_of_true(bh.read_velocities(paths, time_offset=offset)) == ()


def test_a_bare_offset_overrules_a_name_only_in_a_lone_file(pair):
    paths = pair(("rjd,rv,err", 2_400_000.5, 1), ("mjd,rv,err", 2_400_000.5, 1))
    np.testing.assert_allclose(bh.read_velocities(paths[0], time_offset=2_400_000.5).time, TIME[::2], 1e-14)
    (warning,) = bh.read_velocities(paths, time_offset=2_400_000.5).warnings
    assert "give --time-offset a.csv=2400000.5" in warning
    assert warnings_of_true(bh.read_velocities(paths, time_offset="a.csv=2400000.5")) == ()


@pytest.mark.parametrize("column", ["rv_b", "a.csv=2"])
def test_a_column_option_applies_where_the_column_is(column, pair):
    paths = pair(("bjd,rv_b,e_rv_b,rv_c,e_rv_c", 0, 1), PLAIN, extra=(",5000,1", ""))
    assert warnings_of_true(bh.read_velocities(paths, rv_column=column)) == ()
    with pytest.raises(bh.InputError, match="no single column is called 'rv_d'"):
        bh.read_velocities(paths, rv_column="rv_d")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rv_unit": "c.csv=km/s"}, "--rv-unit is given for 'c.csv', which is not among the inputs"),
        ({"star": {"c": "Vega"}}, "--star is given for 'c'"),
        ({"rv_unit": "a.csv=kms"}, "Unknown velocity unit 'kms'"),
        ({"time_offset": "soon"}, "--time-offset takes a number of days"),
    ],
)
def test_a_bad_option_is_named(options, cause, pair):
    with pytest.raises(bh.InputError, match=cause):
        bh.read_velocities(pair(PLAIN, PLAIN), **options)


def test_a_name_that_two_files_share_is_not_enough(pair, tmp_path):
    pair(PLAIN, IN_KM_S)
    for folder, name in (("new", "a.csv"), ("old", "b.csv")):
        (tmp_path / folder).mkdir()
        (tmp_path / name).rename(tmp_path / folder / "rv.csv")
    with pytest.raises(bh.InputError, match="may be any of .* Give its path"):
        bh.read_velocities(["new/rv.csv", "old/rv.csv"], rv_unit="rv.csv=km/s")
    assert warnings_of_true(bh.read_velocities(["new/rv.csv", "old/rv.csv"], rv_unit="old/rv.csv=km/s")) == ()


@pytest.mark.parametrize(("other", "is_warned"), [("HD 2", True), ("hd1", False), ("GJ 5", False)])
def test_files_of_surely_different_stars_are_warned_of(other, is_warned, pair):
    form = ("bjd,rv,err,star", 0, 1)
    found = bh.read_velocities(pair(form, form, extra=(",HD 1", f",{other}")), star="HD 1")
    assert ["different stars" in text for text in warnings_of_true(found)] == [True] * is_warned


def test_the_same_number_in_two_files_is_two_instruments(pair):
    form = ("bjd,rv,err,InstrumentID", 0, 1)
    assert set(bh.read_velocities(pair(form, form, extra=(",0", ",0"))).group) == {"a 0", "b 0"}
