"""Nothing in a table is dropped in silence, and a sound table gets no warning."""

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv._core.instruments import CHANGES
from bayeshgrv._core.parsing import date_to_jd
from benchmarks.table_files import simulated_series

SERIES = simulated_series(3, count=12)
TIME, ERROR, SOUTH = SERIES.time, SERIES.error, SERIES.numbers
RV = np.random.default_rng(0).normal(0, 8, 12).round(2)
# Six epochs before HARPS's new fibres and six after.
AROUND_2015 = 2_457_171.5 + 40 * (np.arange(12) - 5.5)


def table(header, row, **columns):
    columns = {"t": TIME, "v": RV, "e": ERROR, "n": SOUTH, "i": SERIES.instrument} | columns
    rows = (row.format(**{key: values[n] for key, values in columns.items()}) for n in range(12))
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.txt", **options):
        (tmp_path / name).write_text(text)
        return bh.read_velocities(tmp_path / name, **options)

    return read


def only_warning(found):
    (warning,) = found.warnings
    return warning


def assert_quiet(found, rv=RV):
    np.testing.assert_allclose([found.time, found.rv], [TIME, rv], rtol=0, atol=1e-8)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Barycentric date   Air mass   RV (m/s)   Mean error", "{t} 1.2 {v} {e}"),
        ("# Columns: BJD, airmass, RV, error", "{t} 1.2 {v} {e}"),
        ("# BJD airmass RV err\n# four words of remark", "{t} 1.2 {v} {e}"),
        ("jd airmass rv e_rv", "{t}\t1.2\t{v}\t{e}"),
        ("# three idle words", "{t} {v} {e}"),
        ("# BJD and RV", "{t} {v} {e}"),
        ("", "900001 {t} {v} {e}"),
        ("", "228.369 -25.310 {t} {v} {e}"),
        ('"bjd","rv","err"', '"{count}",{t},{v},{e}'),
        ("Epoch,RVel,Error,S,Error", "{t},{v},{e},0.2,0.01"),
        ("Date,Julian Date,RV,RV residual,e_RV,f_RV", "2020-05-31,{t},{v},0.5,{e},"),
        ("BJD;RV;e_RV;V\nd;m/s;m/s;mag", "{t};{v};{e};7.5"),
    ],
)
def test_the_columns_are_found_whatever_the_header(header, row, read):
    found = read(table(header, row, count=range(1, 13)))
    assert_quiet(found)
    np.testing.assert_array_equal(found.error, ERROR)


def test_a_header_that_cannot_be_matched_is_named_until_the_columns_are_given(read):
    text = table("JD line depth RV RV mean error", "{t} {s} {v} {e}", s=RV / 100).replace("-", "")
    assert "the header 'JD line depth RV RV mean error' cannot be matched" in read(text).warnings[0]
    assert_quiet(read(text, time_column=1, rv_column=3, error_column=4), np.abs(RV))


def test_columns_that_were_counted_word_by_word_keep_their_numbers(read):
    text = table("Name JD RV e_RV", "HD 900001 {t} {v} {e}")
    assert_quiet(read(text, time_column=3, rv_column=4, error_column=5))
    assert_quiet(read(text, time_column=2, rv_column=3, error_column=4))


@pytest.mark.parametrize("zero", [0, 2_400_000])
def test_errors_that_are_julian_dates_are_refused(zero, read):
    with pytest.raises(bh.InputError, match="column 3 was taken for the errors, but holds Julian dates"):
        read(table("", "{v} {e} {t}", t=TIME - zero))


def test_errors_far_above_the_scatter_are_warned_of(read):
    assert "but the velocities scatter by only" in only_warning(read(table("bjd,rv,err", "{t},{v},900")))


@pytest.mark.parametrize("name", ["instrument_name", "InstrumentID", "Tel. code", "Observatory", "Dataset"])
@pytest.mark.parametrize("label", ["{i}", "{n}"])
def test_instruments_are_found_by_many_names(name, label, read):
    found = read(table(f"bjd,rv,err,{name}", "{t},{v},{e}," + label))
    assert_quiet(found)
    np.testing.assert_array_equal(np.unique(found.group, return_inverse=True)[1], SOUTH)


@pytest.mark.parametrize("name", ["ref", "name"])
def test_instruments_are_found_by_their_own_names(name, read):
    labels = np.where(SOUTH, "HARPS-N", "HET/HRS")
    found = read(table(f"bjd,rv,err,{name}", "{t},{v},{e},{i}", i=labels))
    assert list(found.instrument) == list(labels) and not found.warnings


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        ("bjd,rv,err,camera", "{t},{v},{e},{i}", 4),
        ("bjd,rv,err,x", "{t},{v},{e},{n}", 4),
        ("", "{t} {v} {e} 1{n}", 4),
        ("", "90000{n} {t} {v} {e}", 1),
        ("ID,bjd,rv,err", "90000{n},{t},{v},{e}", 1),
    ],
)
def test_unused_labels_are_warned_of_with_the_options_that_resolve_them(header, row, column, read):
    text = table(header, row)
    warning = only_warning(read(text))
    assert f"give --instrument-column a.txt={column}; if not, give --instrument-column a.txt=none" in warning
    for choice, groups in ((f"a.txt={column}", 2), ("a.txt=none", 1)):
        found = read(text, instrument_column=choice)
        assert_quiet(found)
        assert len(set(found.group)) == groups


@pytest.mark.parametrize(
    ("name", "advice"),
    [("ins_mode", "call the column 'group'; if not, give --instrument-column a.txt=4"), ("flag", "bad rows")],
)
def test_labels_that_divide_an_instrument_are_warned_of(name, advice, read):
    assert advice in only_warning(read(table(f"bjd,rv,err,tel,{name}", "{t},{v},{e},X,{n}")))


def test_labels_that_divide_nothing_or_belong_to_the_observing_are_not(read):
    header = "bjd,rv,err,tel,camera,prog_id,n_exp,exptime,file"
    assert_quiet(read(table(header, "{t},{v},{e},{i},C{n},P{k},{k},90{k},{t}.fits", k=np.arange(12) % 3)))


def test_comments_that_head_each_instruments_rows_keep_them_apart(read):
    found = read(
        table("# APF", "{h}{t} {v} {e}", h=["", "# a remark\n", *[""] * 5, "# Keck/HIRES\n", *[""] * 4])
    )
    assert_quiet(found)
    assert list(found.instrument) == ["APF"] * 7 + ["Keck/HIRES"] * 5


def test_instruments_that_differ_only_in_case_are_warned_of(read):
    text = table("bjd,rv,err,tel", "{t},{v},{e},{i}", i=np.where(SOUTH, "Harps-N", "HARPS_N"))
    assert "differ only in case" in only_warning(read(text))


@pytest.mark.parametrize(
    ("header", "row", "wanted"),
    [
        ("name,bjd,rv,err", "{i},{t},{v},{e}", "south"),
        ("bjd,rv,err,Object ID", "{t},{v},{e},{i}", ["South", "Its other name"]),
        ("HD,bjd,rv,err", "1{n},{t},{v},{e}", "HD 11"),
        ("id,bjd,rv,err", "Gl 87{n},{t},{v},{e}", "GJ871"),
        ("", "HD 1{n} {t} {v} {e}", "HD11"),
        ("", "5{n} Peg {t} {v} {e}", "51Peg"),
        ("Star JD RV e_RV", "5{n} Cnc {t} {v} {e}", "51 Cnc"),
    ],
)
def test_several_stars_are_refused_until_one_is_chosen(header, row, wanted, read):
    with pytest.raises(bh.InputError, match=r"of 2 stars: .+ \(6\), .+ \(6\). Choose one with --star"):
        read(table(header, row))
    found = read(table(header, row), star=wanted)
    assert list(found.rv) == list(RV[SOUTH == 1]) and not found.warnings
    with pytest.raises(bh.InputError, match="no row is of Vega. Its stars are"):
        read(table(header, row), star="Vega")


def test_a_spectrographs_modes_and_masks_are_no_stars(read):
    found = read(table("bjd,rv,err,mask,exptime,mode", "{t},{v},{e},K2,90{n},HR{n}1"))
    assert "'mode' is not used" in only_warning(found) and found.star == ""


def test_saved_velocities_are_one_series_whatever_numbers_they_kept(read):
    assert_quiet(read(table("bjd,rv_m_s,rv_err_m_s,flag,name", "{t},{v},{e},,1{n}.0")))


def test_a_star_is_sought_in_any_column_only_if_none_is_the_stars(read):
    text = table("x,bjd,rv,err,counts", "{i},{t},{v},{e},5000{n}")
    assert "choose one with --star" in only_warning(read(text))
    assert list(read(text, star="South").rv) == list(RV[SOUTH == 1])
    with pytest.raises(bh.InputError, match="no row is of 50001"):
        read(text.replace("x,", "star,"), star="50001")


def test_a_name_that_is_written_once_holds_for_its_block(read):
    text = table("star,bjd,rv,err", "{s},{t},{v},{e}", s=["A", *[""] * 4, "B", *[""] * 6])
    assert list(read(text, star="B").rv) == list(RV[5:])


def test_a_name_in_each_row_is_the_spectrums_and_spellings_are_one_star(read):
    assert_quiet(read(table("name,target,bjd,rv,err", "obs{t},{s},{t},{v},{e}", s=["HD 1", "hd_001"] * 6)))
    assert "names no star" in only_warning(read(table("bjd,rv,err", "{t},{v},{e}"), star="HD 1"))


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("a.csv", "bjd,rv,err,instrument", "{t},{v},{e},harps"),
        ("a.csv", "bjd,rv,err,tel", "{t},{v},{e},3.6m/HARPS"),
        ("a.csv", "BJD,RV_drs,e_RV_drs,RV_mlc_nzp,e_RV_mlc_nzp", "{t},5000,1,{v},{e}"),
        ("a.csv", "BJD,DRVmlcnzp,e_DRVmlcnzp,RVdrs,e_RVdrs", "{t},{v},{e},5000,1"),
        ("HD1_HARPS.csv", "bjd,rv,err", "{t},{v},{e}"),
        ("a.csv", "# HARPS velocities of HD 1\nbjd,rv,err", "{t},{v},{e}"),
        ("a.vels", "# instrument = HARPS", "{t} {v} {e}"),
    ],
)
def test_harps_gets_a_new_offset_with_its_new_fibres(name, header, row, read):
    text = table(header, row, t=AROUND_2015)
    found = read(text, name)
    assert [group.endswith(" from 2015-05-29") for group in found.group] == [False] * 6 + [True] * 6
    assert list(found.rv) == list(RV) and len(set(found.instrument)) == 1 and not found.warnings
    assert list(found.split("2015-05-29").group) == list(found.group)
    assert len(set(read(text, name, known_changes=False).group)) == 1


@pytest.mark.parametrize(
    "label", ["HARPS-N", "HARPN", "harpsn", "HARPS03", "HARPS_pre", "SHARPS", "CORALIE-14"]
)
def test_another_instrument_or_an_era_that_its_author_named_stays_whole(label, read):
    assert set(read(table("bjd,rv,err,tel", "{t},{v},{e}," + label, t=AROUND_2015)).group) == {label}


def test_tables_and_spectra_have_one_list_of_changes(read):
    for name, changes in CHANGES.items():
        time = date_to_jd(changes[-1]) + np.arange(12) - 5.5
        found = read(table("bjd,rv,err,tel", "{t},{v},{e}," + name, t=time))
        assert found.group[5] != found.group[6] == f"{name} from {changes[-1]}"


def test_a_slight_step_that_only_a_comment_points_to_gets_a_note(read):
    found = read(table("# Keck velocities\nbjd,rv,err", "{t},{v},{e}", t=AROUND_2015 - 3936))
    assert "give --split 2004-08-18" in " ".join(found.notes)
    assert len(set(found.group)) == 1 and not found.warnings


def test_a_file_that_mentions_several_instruments_stays_whole(read):
    assert (
        len(set(read(table("# HARPS-N, tied to HARPS\nbjd,rv,err", "{t},{v},{e}", t=AROUND_2015)).group)) == 1
    )


@pytest.mark.parametrize(
    ("comment", "factor"),
    [
        ("Radial velocities in km/s", 1000),
        ("RV and FWHM in km/s", 1000),
        ("RV in km/s and BERV in m/s", 1000),
        ("Heliocentric velocities, in km s-1", 1000),
        ("Units: days, km/s, km/s", 1000),
        ("Col 2: RV = radial velocity in km/s", 1000),
        ("value_units = KM/S", 1000),
        ("Lines broadened by macroturbulence (km/s)", 1),
        ("Rotational velocity, in km/s", 1),
        ("CCF span and its error in km/s", 1),
        ("The RV is 12 km/s on average", 1),
        ("km/s for the bisector", 1),
        ("depth [km/s]", 1),
    ],
)
def test_only_a_comment_about_the_velocity_sets_its_unit(comment, factor, read):
    assert_quiet(read(table(f"# {comment}\nbjd,rv,err,depth", "{t},{v},{e},0.5")), RV * factor)


def test_a_comment_of_unknown_subject_counts_only_if_the_numbers_agree(read):
    header = "# Second campaign (km/s)\nbjd,rv,err"
    assert_quiet(read(table(header, "{t},{v},{e}", v=RV / 1000, e=ERROR / 1000)))
    found = read(table(header, "{t},{v},{e}"))
    assert "a comment has km/s, but not plainly of" in only_warning(found) and list(found.rv) == list(RV)
    for unit in ("m/s", "cm/s"):
        with pytest.raises(bh.InputError, match="look like km/s"):
            read(table(header.replace("km/s", unit), "{t},{v},{e}", v=RV / 1000, e=ERROR / 1000))


@pytest.mark.parametrize(
    ("level", "gain", "error", "is_warned_of"),
    [
        (40, 1, 0.4, True),
        (-330, 5, 1.4, True),
        (0, 3, 0.2, True),
        (0, 1, 0.4, False),
        (90, 1, 1, False),
        (4e4, 3, 0.2, False),
    ],
)
def test_numbers_like_a_binarys_in_km_s_are_warned_of(level, gain, error, is_warned_of, read):
    text = table("bjd,rv,err", "{t},{v},{e}", v=level + gain * RV, e=[error] * 12)
    assert ["may be a binary's in km/s" in text for text in read(text).warnings] == [True] * is_warned_of
    assert read(text, rv_unit="m/s").warnings == ()


def test_one_instrument_in_km_s_among_others_is_warned_of(read):
    factor = np.where(np.arange(12) < 4, 1e-3, 1)
    text = table("bjd,rv,err,tel", "{t},{v},{e},{i}", v=RV * factor, e=ERROR * factor, i="AAAABBBBBBBB")
    assert "the errors of 'A'" in only_warning(read(text))


@pytest.mark.parametrize(
    ("name", "zero"),
    [("BJD (-2450000)", 2_450_000), ("JD [2440000+]", 2_440_000), ("MJD-50000", 2_450_000.5)],
)
def test_a_zero_in_the_name_is_added(name, zero, read):
    assert_quiet(read(table(f"{name},rv,err", "{t},{v},{e}", t=TIME - zero)))


def test_a_zero_that_gives_unbelievable_dates_is_warned_of(read):
    found = read(table("time,rv,err", "{t},{v},{e}", t=TIME - 2_400_000), time_offset=2_450_000)
    assert "come out near 215" in only_warning(found)


def test_years_and_hours_become_days(read):
    years = read(table("Time (yr),rv,err", "{t},{v},{e}", t=2000 + (TIME - 2_451_545) / 365.25))
    np.testing.assert_allclose(years.time, TIME, rtol=0, atol=1e-6)
    assert_quiet(
        read(table("Time [h],rv,err", "{t},{v},{e}", t=24 * (TIME - 2_459_000)), time_offset=2_459_000)
    )


@pytest.mark.parametrize(
    ("name", "header", "row", "column", "mark"),
    [
        ("a_KECK.vels", "", "{t} {v} {e} {s} 0.03 50000 100", "s_index", "-1.0000"),
        ("a.txt", "", "{t} {v} {e} {s} 0.03 50000 100", "column_4", "-1.0000"),
        ("a.csv", "bjd,rv,err,Svalue", "{t},{v},{e},{s}", "svalue", "-1"),
        ("a.csv", "bjd,rv,err,fwhm", "{t},{v},{e},{s}", "fwhm", "-9999999"),
        ("a.csv", "bjd,rv,err,fwhm", "{t},{v},{e},{s}", "fwhm", "999.999"),
    ],
)
def test_a_placeholder_is_unknown(name, header, row, column, mark, read):
    found = read(table(header, row, s=[mark, *np.linspace(0.1, 0.2, 11)]), name)
    assert_quiet(found)
    assert list(np.isnan(found.columns[column])) == [True] + [False] * 11


def test_a_value_that_only_looks_like_a_placeholder_is_kept(read):
    rv = [-999, *(RV[1:] - 1000)]
    found = read(
        table("bjd,rv,err,bis", "{t},{v},{e},{s}", v=rv, s=[-1, *range(11)]), instrument_column="none"
    )
    assert_quiet(found, rv)
    assert found.columns["bis"][0] == -1


@pytest.mark.parametrize(
    ("header", "good", "bad", "reason"),
    [
        ("rjd,rv,rv_err,drs_qc", "{v},{e},True", "500,1,False", "failed the pipeline's quality check"),
        ("rjd,rv,rv_err", "{v},{e}", "-99999,-99999", "no velocity"),
        ("rjd,RV_mlc_nzp,e_RV_mlc_nzp,f_RV", "{v},{e},64", "500,1,66", "SERVAL's flag"),
        ("rjd,RVC,E_RVC,AVC,E_AVC,DRIFT", "0,1,{v},{e},0.5", "0,1,,,", "as the drift is missing"),
    ],
)
def test_a_row_that_its_pipeline_disowns_is_left_out(header, good, bad, reason, read):
    found = read(table(header, "{t}," + good, t=TIME - 2_400_000) + f"60000.5,{bad}\n")
    assert reason in only_warning(found) and reason in found.flag[-1]
    assert list(found.usable().rv) == list(RV)


def test_servals_velocities_without_a_drift_are_named_in_any_table(read):
    found = read(table("bjd,RVC,E_RVC,DRIFT", "{t},{v},{e},{d}", d=["", *RV[1:]]))
    assert "drift is missing in 1 of 12 rows" in only_warning(found) and len(found.usable()) == 12
