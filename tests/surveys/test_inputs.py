"""From folders and tables to stars, and what `--stars` says of them."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, strategies as st

import bayeshgrv as bh
from bayeshgrv._core.messages import Messages
from bayeshgrv.surveys._inputs import find_stars
from bayeshgrv.surveys._names import folder_names
from bayeshgrv.surveys._star_table import StarFacts, facts_by_star
from tests.helpers import velocities_of


def made(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("")
    return folder


def found(*paths, ignored=(), **options):
    stars, _ = find_stars(paths, ignored, options, Messages())
    return {
        star.name: [file.name for file in star.files] + [len(one.rows) for one in star.rows] for star in stars
    }


def table_of(*stars):
    """Each star's velocities are offset by its number, and its rows lie among the others'."""
    tables = (velocities_of(epochs=6 + n, seed=n).to_pandas().iloc[:, :3] for n in range(len(stars)))
    return pd.concat(table.assign(star=star) for star, table in zip(stars, tables, strict=True)).sort_values(
        "bjd"
    )


def test_each_table_and_each_subfolder_is_a_star(tmp_path):
    names = [
        "HD 1000.csv",
        "HD 999.rdb.gz",
        "GJ 667.1",
        "a.b.txt",
        "two/x.csv",
        "two/old/y.csv",
        "two/plot.png",
    ]
    made(tmp_path, *names, ".hidden", "~$open.xlsx", "Thumbs.db", "out/run.json", "masses.csv")
    assert list(found(tmp_path, ignored=[tmp_path / "out", tmp_path / "masses.csv"]).items()) == [
        ("a.b", ["a.b.txt"]),
        ("GJ 667.1", ["GJ 667.1"]),
        ("HD 999", ["HD 999.rdb.gz"]),
        ("HD 1000", ["HD 1000.csv"]),
        ("two", ["y.csv", "x.csv"]),
    ]


def test_files_of_one_name_in_one_folder_stay_apart(tmp_path):
    made(tmp_path, "A.csv", "A.png", "B.csv", "B.dat", "C 1.csv", "C_1.csv")
    assert set(found(tmp_path)) == {"A", "A.png", "B.csv", "B.dat", "C 1", "C_1"}
    assert found(*tmp_path.iterdir()) == found(tmp_path)


def test_a_star_in_several_inputs_is_one_whatever_their_order(tmp_path):
    made(tmp_path, "harps/HD 10.csv", "harps/HD 11.csv", "hires/hd010.txt")
    table_of("HD10", "GJ 1").to_csv(tmp_path / "survey.csv", index=False)
    inputs = [tmp_path / name for name in ("harps", "hires", "survey.csv")]
    expected = {"GJ 1": [7], "HD 10": ["HD 10.csv", "hd010.txt", 6], "HD 11": ["HD 11.csv"]}
    assert found(*inputs) == found(*inputs[::-1], inputs[0]) == expected


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_stars_rows_are_read_as_star_reads_them(tmp_path, ending):
    path = tmp_path / f"survey.{ending}"
    getattr(table_of("HD 1", "GJ 2", "hd_1"), "to_csv" if ending == "csv" else "to_excel")(path, index=False)
    stars, _ = find_stars([path], (), {}, Messages())
    assert [len(star.rows[0].rows) for star in stars] == [7, 14]
    for star in stars:
        ours, alone = bh.read_velocities([star.rows[0].selected()]), bh.read_velocities(path, star=star.name)
        assert ours.to_pandas().equals(alone.to_pandas()) and ours.star == alone.star


def test_an_option_for_a_file_holds_for_each_star_that_has_it(tmp_path):
    made(tmp_path, "A/old.csv", "A/new.csv", "B/old.csv", "C/new.csv")
    stars, options = find_stars([tmp_path], (), {"rv_unit": {"old.csv": "km/s"}}, Messages())
    units = [options.of(star.files)["rv_unit"] for star in stars]
    assert units == [[f"{tmp_path / name / 'old.csv'}=km/s"] for name in "AB"] + [None]
    with pytest.raises(bh.InputError, match="not among the inputs"):
        found(tmp_path, rv_unit="other.csv=km/s")
    with pytest.raises(bh.InputError, match="Did you mean 'rv_unit'"):
        found(tmp_path, rv_units="km/s")


def test_a_stars_own_folder_of_spectra_is_one_star(command):
    command("simulate", "--out", "sky/A", "--range", 5000, 5001, "--epochs", 3)
    assert list(found(Path("sky/A"))) == list(found(Path("sky"))) == ["A"]


def test_a_table_that_names_its_files_is_no_manifest(tmp_path):
    for name in "AB":
        velocities_of().to_pandas().assign(file="A.csv").to_csv(tmp_path / f"{name}.csv", index=False)
    assert list(found(tmp_path)) == ["A", "B"]


def test_no_input_and_no_star_are_refused(tmp_path):
    with pytest.raises(bh.InputError, match="no such file"):
        found(tmp_path / "missing")
    with pytest.raises(bh.InputError, match="no star in"):
        found(tmp_path)


@given(
    st.lists(
        st.text(min_size=1, max_size=300) | st.sampled_from(["..", "a", "A", "con", "a/b", "a_b"]),
        unique=True,
    )
)
def test_every_star_gets_a_folder_of_its_own_within_the_survey(stars):
    folders = folder_names(stars)
    assert len({folder.casefold() for folder in folders}) == len(stars)
    for folder in folders:
        assert Path(folder).name == folder != "con" and folder[0] not in ".=-" and len(folder.encode()) < 256


def facts(tmp_path, text, stars=("HD004308_HARPS_TERRA", "GJ 436")):
    (tmp_path / "stars.csv").write_text(text)
    messages = Messages()
    return facts_by_star(tmp_path / "stars.csv", stars, messages), [message.code for message in messages]


@pytest.mark.parametrize(
    "text",
    [
        "star,mass,rotation,period\nGl 436,,44,\nHD 4308,0.9,,15.6 300\n",
        "Name;Mass [Msun];Prot (days);Periods\nHD4308;0,9;;15,6 300\nGJ436;;44;\n",
        "hostname,pl_orbper,st_mass,st_rotp\nHD 4308,15.6,0.9,\nHD 4308,300,0.9,\nHD 4308,15.61,,\n"
        "GJ 436,,,44\n",
        "# From a paper\nstar mass prot period\nHD4308 0.9 - 15.6;300\nGJ436 nan 44 -\n",
    ],
)
def test_a_table_of_stars_is_read_as_people_write_it(tmp_path, text):
    expected = {"HD004308_HARPS_TERRA": StarFacts(0.9, periods=[15.6, 300]), "GJ 436": StarFacts(rotation=44)}
    assert facts(tmp_path, text) == (expected, ["star-table-used"])


def test_a_table_of_stars_may_be_in_memory_or_a_spreadsheet(tmp_path):
    table = pd.DataFrame({"star": ["A", "B"], "mass": [0.5, 1], "mass_error": [0.1, None]})
    table.to_excel(tmp_path / "stars.xlsx", index=False)
    for source in (table, tmp_path / "stars.xlsx"):
        assert facts_by_star(source, ["A", "B"], Messages()) == {"A": StarFacts(0.5, 0.1), "B": StarFacts(1)}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("star,colour\nGJ 436,1\n", "needs a column 'star', and one of"),
        ("0.4,1\n", "needs a header"),
        ("star,mass\nGJ 436,-1\n", "line 2: '-1' in 'mass' is not above zero"),
        ("star,mass\nGJ 436,heavy\n", "is not a number"),
        ("star,mass\nGJ 436,2e30\n", "no star's mass"),
        ("star,mass [Mjup]\nGJ 436,20\n", "must be in solar masses"),
        ("star,prot (h)\nGJ 436,20\n", "must be in days"),
        ("star,mass\nGJ 436,0.4\nGl 436,0.5\n", "differs from this star's 0.4"),
        ("star,planets\nGJ 436,2\n", "may be a number of planets"),
        ("star,mass\nHD 1,1\n", "names none of the survey's stars"),
    ],
)
def test_a_table_of_stars_that_cannot_be_right_is_refused(tmp_path, text, said):
    with pytest.raises(bh.InputError, match=said):
        facts(tmp_path, text)


def test_a_companion_or_another_number_is_another_star(tmp_path):
    stars = ["HD_20781_B_harps", "K2_131", "HD 20781.harps", "HD 207810"]
    matched, codes = facts(tmp_path, "star,mass\nHD 20781,0.7\nK2,1\n", stars)
    assert list(matched) == ["HD 20781.harps"] and codes == ["star-names-unmatched"]


def test_the_facts_take_the_place_of_the_surveys_options():
    star, known = StarFacts(0.5, rotation=30.0, periods=[4.0]), bh.Planet(period=9.0)
    spec = star.applied_to(bh.ModelSpec(known=[known], stellar_mass=1.0, stellar_mass_error=0.6))
    assert spec == bh.ModelSpec(known=[known, bh.Planet(period=4.0)], stellar_mass=0.5, rotation=30.0)
    assert star.applied_to(bh.ModelSpec(noise="white")).gp == bh.GaussianProcess(period=30.0)
