"""Each format and layout gives back the series that was written in it."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import QTable, Table
from hypothesis import given, settings, strategies as st

import bayeshgrv as bh
from benchmarks import table_files as files

SERIES = files.simulated_series(0)


def assert_same(found, series):
    """The instruments may be renamed, but must divide the rows alike."""
    np.testing.assert_allclose(found.time, series.time, rtol=0, atol=1e-8)
    np.testing.assert_allclose([found.rv, found.error], [series.rv, series.error], rtol=0, atol=1e-9)
    for labels in (found.instrument, found.group):
        assert len(set(zip(labels, series.instrument, strict=True))) == len(set(labels)) == 2
    if "s" in found.columns:
        np.testing.assert_array_equal(found.columns["s"], series.index)
    assert found.warnings == ()


def written(tmp_path, name, series=SERIES):
    files.WRITERS[name](series, tmp_path / name)
    return tmp_path / name


def edited(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return path


@pytest.mark.parametrize("name", files.WRITERS)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**31), count=st.integers(8, 40))
def test_every_format_gives_back_what_was_written(name, seed, count, tmp_path_factory):
    series = files.simulated_series(seed, count)
    assert_same(bh.read_velocities(written(tmp_path_factory.mktemp("table"), name, series)), series)


def test_astropys_own_web_page(tmp_path):
    Table.from_pandas(files.data_frame(SERIES)).write(tmp_path / "a.html")
    assert_same(bh.read_velocities(tmp_path / "a.html"), SERIES)


@pytest.mark.parametrize(
    "make",
    [
        files.astropy_table,
        lambda series: QTable(files.astropy_table(series)),
        files.data_frame,
        lambda series: files.data_frame(series).set_index("BJD"),
        lambda series: files.data_frame(series).convert_dtypes().iloc[::-1],
        lambda series: files.data_frame(series).iloc[:, :4].set_axis(range(4), axis=1),
        lambda series: bh.read_velocities(files.data_frame(series)).to_astropy(),
        lambda series: bh.read_velocities(files.data_frame(series)).to_pandas(),
    ],
)
def test_a_table_in_memory_is_read_like_a_file(make):
    assert_same(bh.read_velocities(make(SERIES)), SERIES)


def test_tables_in_memory_join_files_and_have_their_own_options(tmp_path):
    dates = pd.to_datetime(["2024-01-01 12:00", "2024-01-03 00:00"])
    frame = pd.DataFrame({"rv": [0.010, 0.020], "err": 0.001}, index=dates)
    found = bh.read_velocities([written(tmp_path, "aas.txt"), frame], rv_unit={"table 2": "km/s"})
    assert list(found.instrument[-2:]) == ["table 2"] * 2
    np.testing.assert_allclose([found.time[-2:] - 2460311, found.rv[-2:]], [[0, 1.5], [10, 20]])


@pytest.mark.parametrize(
    "name",
    ["aas.txt", "astropy.fits", "astropy.tbl", "vizier.txt", "vizier.tsv", "spaced-names.txt", "pandas.csv"],
)
def test_one_star_is_taken_from_a_catalogue(name, tmp_path):
    """At 12,000 rows the text is split only as it is used."""
    catalogue = files.simulated_series(1, count=12, stars=1000)
    path = written(tmp_path, name, catalogue)
    rows = catalogue.star == "HD 900777"
    found = bh.read_velocities(path, star="hd900777")
    assert_same(found, files.Series(*(values[rows] for values in vars(catalogue).values())))
    assert found.star == "HD 900777"


def test_a_row_that_lost_its_leading_spaces_is_not_cut_through_its_numbers(tmp_path):
    assert_same(bh.read_velocities(edited(written(tmp_path, "aas.txt"), "\n     1 HD", "\n1 HD")), SERIES)
    with pytest.raises(bh.InputError, match="line 21: the entries are not where the header says"):
        bh.read_velocities(edited(tmp_path / "aas.txt", "     2 HD 900001", "     2 HD 900001 A B C"))


def test_a_declared_null_and_an_empty_error_are_unknown(tmp_path):
    path = edited(written(tmp_path, "aas.txt"), "? Activity", f"?={SERIES.index[0]} Activity")
    found = bh.read_velocities(edited(path, f"{SERIES.rv[1]:9.2f} {SERIES.error[1]:5.2f}", f"{1:9.2f}      "))
    assert np.isnan(found.columns["s"][0]) and list(found.flag[:3]) == ["", "no error", ""]


@pytest.mark.parametrize(("unit", "factor"), [("mm/s", 1e-3), ("0.1km/s", 100), ("ms", 1), ("km.s-1", 1e3)])
def test_a_catalogues_rarer_units_are_converted(unit, factor, tmp_path):
    found = bh.read_velocities(edited(written(tmp_path, "aas.txt"), "m/s     RVel", f"{unit} RVel"))
    np.testing.assert_allclose([found.rv, found.error], [SERIES.rv * factor, SERIES.error])


def test_of_several_tables_with_velocities_the_user_chooses_one(tmp_path):
    other = files.simulated_series(5)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        files.data_frame(other).to_excel(writer, sheet_name="Old")
        files.data_frame(SERIES).to_excel(writer, sheet_name="New")
    with pytest.raises(bh.InputError, match="among 1 Old, 2 New with --table a.xlsx=NAME"):
        bh.read_velocities(tmp_path / "a.xlsx")
    assert_same(bh.read_velocities(tmp_path / "a.xlsx", table="new"), SERIES)
    assert_same(bh.read_velocities(tmp_path / "a.xlsx", table="a.xlsx=1"), other)

    both = written(tmp_path, "vizier.txt", other).read_text() + written(tmp_path, "vizier.txt").read_text()
    (tmp_path / "both.txt").write_text(both)
    assert_same(bh.read_velocities(tmp_path / "both.txt", table=2), SERIES)


def test_dates_in_single_precision_are_warned_of():
    table = files.astropy_table(SERIES)
    table["BJD"] = table["BJD"].astype("f4")
    assert "rounds dates to 6 hours" in bh.read_velocities(table).warnings[0]


def _cut(name):
    return lambda path: path.write_bytes(written(path.parent, name).read_bytes()[:-2900])


def _linked(path):
    stream = '<DATA><BINARY><STREAM href="rows.bin"/></BINARY></DATA>'
    path.write_text(
        f'<VOTABLE><RESOURCE><TABLE><FIELD name="a" datatype="int"/>{stream}</TABLE></RESOURCE></VOTABLE>'
    )


def _zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("rv.csv", "bjd,rv,err")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (_cut("astropy.fits"), "truncated"),
        (_cut("astropy.vot"), "this VOTable cannot be read"),
        (_cut("workbook.xlsx"), "this workbook cannot be read"),
        (lambda path: fits.PrimaryHDU(np.ones(50)).writeto(path), "no table. For spectra use run"),
        (lambda path: path.write_text("<html><body>404</body></html>"), "a web page without a table"),
        (lambda path: path.write_text(f"A\nFile Summary:\n{files.BYTES}"), "a catalogue's ReadMe"),
        (
            lambda path: path.write_text("# %ECSV 1.0\n# ---\n# datatype: 3\na\n1\n"),
            "ECSV file cannot be read",
        ),
        (_linked, "only links to its data"),
        (_zipped, "or a zip archive"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_by_its_format(write, cause, tmp_path):
    write(tmp_path / "table")
    with pytest.raises(bh.InputError, match=cause):
        bh.read_velocities(tmp_path / "table")
