"""Whole surveys of a few small simulated stars."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.surveys import SEARCHING, _finished
from tests.clusters import in_other_processes, in_this_process
from tests.helpers import ROOT, T0, velocities_of, write_table

FORMULA = "=1+1<b>"
PLANETS = {"HD 9": [5.3], "HD 10": [], FORMULA: [17.0]}
SPEC, QUICK = bh.ModelSpec(noise="white"), {"particles": 256}
OPTIONS = ("--noise", "white", "--particles", 256)
CATALOGUE = ("signals.csv", "stars.csv")


def star_with(periods, seed):
    return velocities_of(*({"period": one, "k": 9.0, "t_conj": T0} for one in periods), epochs=30, seed=seed)


def write_stars(folder):
    folder.mkdir()
    for seed, (name, periods) in enumerate(PLANETS.items()):
        write_table(folder / f"{name}.csv", star_with(periods, seed))
    return folder


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def written_at(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("stars/*/signals.csv")}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The inputs, with some that are no stars, and their survey."""
    folder = write_stars(tmp_path_factory.mktemp("survey") / "in")
    (folder / "empty.csv").touch()
    shutil.copy(ROOT / "docs/figures/51peg.png", folder / "picture.png")
    write_table(folder / "two rows.csv", velocities_of(epochs=2))
    return folder, bh.survey(folder, folder.parent / "out", SPEC, **QUICK, workers=1)


@pytest.fixture
def copies(first, tmp_path):
    """Both folders in another place, with new dates."""
    inputs, survey = first
    return shutil.copytree(inputs, tmp_path / "in"), shutil.copytree(survey.folder, tmp_path / "out")


def test_the_catalogue_has_each_planet_and_each_failure(first):
    survey = first[1]
    planets = survey.signals.query("verdict == 'planet'")
    assert dict(zip(planets.star, planets.period_d.round(), strict=True)) == {"HD 9": 5, FORMULA: 17}
    stars = {row["star"]: row for row in rows_of(survey.folder / "stars.csv")}
    assert list(stars) == [f"'{FORMULA}", "empty", "HD 9", "HD 10", "picture", "two rows"]
    assert [row["status"] for row in stars.values()] == ["ok", "failed", "ok", "ok", "failed", "failed"]
    assert [stars["HD 9"][name] for name in ("cause", "epochs", "planets", "warnings")] == [
        "",
        "30",
        "1",
        "0",
    ]
    for name, cause in {"empty": "is empty", "picture": "binary file", "two rows": "Too few epochs"}.items():
        assert cause in stars[name]["cause"] and stars[name]["planets"] == ""
    assert repr(survey) == "<Survey of 6 stars: 2 planets; 3 stars failed>"


def test_a_stars_folder_and_rows_are_those_of_a_search_by_itself(first, command):
    inputs, survey = first
    command("search", inputs / "HD 9.csv", "--out", "alone", *OPTIONS)
    folder = survey.folder / "stars/HD 9"
    assert {path.name for path in folder.iterdir()} == {path.name for path in Path("alone").iterdir()}
    for name in ("signals.csv", "search.json", "rvs.csv", "limits.csv", "report.html"):
        assert (folder / name).read_bytes() == Path("alone", name).read_bytes()
    in_catalogue = [row for row in rows_of(survey.folder / "signals.csv") if row.pop("star") == "HD 9"]
    assert in_catalogue == rows_of(folder / "signals.csv") and bh.load(folder).blind.planets


def test_a_survey_without_the_occurrence_waits_for_no_sampling_library():
    script = "import sys, bayeshgrv.cli._survey, bayeshgrv.report.survey_page; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "bayeshgrv.surveys._worker" in modules and not {"arviz", "pymc"} & set(modules)


def test_the_page_keeps_names_as_text_and_links_every_report(first):
    out = first[1].folder
    page = (out / "report.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="([^"]*)"', page))
    assert len(links) == 3 and all((out / unquote(link)).is_file() for link in links)
    assert "=1+1&lt;b&gt;" in page and "<b>" not in page and "http:" not in page and "https:" not in page
    assert "3 of 6 stars failed" in page and "The checks passed" not in page


@pytest.mark.slow
def test_the_page_sorts_and_its_links_work_in_a_browser_that_is_offline(first):
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.goto((first[1].folder / "report.html").as_uri())
        for expected in (["2", "30", "30", "30", "", ""], ["30", "30", "30", "2", "", ""]):
            page.click("#stars >> text=Epochs")
            assert page.locator("#stars td:nth-child(3)").all_inner_texts() == expected
        page.click("text=Planets only")
        page.click("#signals >> text=Period (d)")
        assert page.locator("#signals tr:visible td:first-child").all_inner_texts() == ["HD 9", FORMULA]
        page.locator("#signals tr:visible a").last.click()
        assert page.inner_text("h1") == FORMULA


def test_the_same_command_redoes_only_what_changed(first, copies, command):
    inputs, out = copies
    for name in ("empty.csv", "picture.png", "two rows.csv"):
        (inputs / name).unlink()
    before = written_at(out)
    assert "3 of 3 stars are already done" in command("survey", inputs, "--out", out, *OPTIONS, "--no-report")
    assert written_at(out) == before
    assert (out / "signals.csv").read_bytes() == (first[1].folder / "signals.csv").read_bytes()

    write_table(inputs / "HD 10.csv", star_with([8.0], seed=1))
    Path("masses.csv").write_text("star,mass\nHD9,0.5\n")
    (inputs / "empty.csv").touch()
    options = (*OPTIONS, "--no-report", "--stars", "masses.csv", "--workers", 1)
    said = command("survey", inputs, "--out", out, *options, code=4)
    assert "Warning: empty has no result" in said and "min left" in said
    assert {name for name, date in written_at(out).items() if date != before[name]} == {"HD 9", "HD 10"}
    planets = pd.read_csv(out / "signals.csv").query("verdict == 'planet'").set_index("star")
    assert planets.period_d["HD 10"] == pytest.approx(8.0, rel=0.01)
    # K = 0.0895 m/s for one Earth mass at a year around the Sun.
    expected = planets.k_m_s["HD 9"] / 0.0895 * (5.3 / 365.25) ** (1 / 3) * 0.5 ** (2 / 3)
    assert planets.msini_earth["HD 9"] == pytest.approx(expected, rel=0.02) and np.isnan(
        planets.msini_earth["HD 10"]
    )


def stars_to_do(inputs, out, spec=SPEC, **options):
    """Return how many stars a survey would search, without letting it."""

    def progress(stage, done, total):
        if stage == SEARCHING:
            raise StopIteration(total)

    with pytest.raises(StopIteration) as stopped:
        bh.survey(inputs, out, spec, **QUICK | options, progress=progress)
    return stopped.value.value - 3  # Those that fail are tried again.


def test_other_options_another_version_and_a_damaged_folder_are_changes(copies, monkeypatch):
    assert stars_to_do(*copies) == stars_to_do(*copies, workers=1, spectrum_options={"design": "slope"}) == 0
    assert stars_to_do(*copies, table_options={"rv_unit": "HD 9.csv=km/s"}) == 1
    for change in ({"seed": 1}, {"spec": bh.ModelSpec()}, {"completeness": True}, {"bin_nights": True}):
        assert stars_to_do(*copies, **change) == 3
    (copies[1] / "stars/HD 9/blind.npz").unlink()
    assert stars_to_do(*copies) == 1
    monkeypatch.setattr(_finished, "__version__", "99")
    assert stars_to_do(*copies) == 3


def test_nothing_of_the_users_is_lost(copies, command):
    inputs, out = copies
    star = out / "stars/HD 9"
    command("fit", star, "--out", star, "--method", "wls")
    assert stars_to_do(inputs, out) == 0
    assert stars_to_do(inputs, out, seed=1) == 2 and stars_to_do(inputs, out, seed=1, overwrite=True) == 3
    assert "holds a survey" in command("search", inputs / "HD 9.csv", "--out", out, code=2)
    assert "holds a whole survey" in command("report", out, code=2)
    assert "results of one star" in command("survey", inputs, "--out", shutil.copytree(star, "one"), code=2)
    assert "is an input" in command("survey", inputs, "--out", inputs, "--overwrite", code=2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--k-bins", "1,10"], "needs --completeness"),
        (["--completeness", "--k-bins", "10,1"], "above 0 and rise"),
        (["--completeness", "--period-bins", "short"], "between commas"),
        (["--completeness", "--mass-bins", "1,10"], "need the stars' masses"),
        (["--workers", 0], "at least 1"),
        (["--particles", 7], "multiple of"),
        (["--stars", "missing.csv"], "no such file"),
        (["--design", "hermit"], "Did you mean"),
    ],
)
def test_what_would_fail_every_star_is_refused_at_once(first, command, options, said):
    assert said in command("survey", first[0], "--out", "out", *options, code=2) and not Path("out").exists()


def test_one_table_several_tables_spectra_and_a_crash_on_a_cluster(first, command, monkeypatch):
    tables = [pd.read_csv(first[0] / f"{name}.csv").assign(star=name) for name in ("HD 9", "HD 10")]
    pd.concat(tables).sort_values("bjd").to_csv("all.csv", index=False)
    Path("in/two tables").mkdir(parents=True)
    for name in ("harps", "hires"):
        write_table(Path(f"in/two tables/{name}.csv"), star_with([7.0], seed=len(name) + ord(name[1])))
    shutil.copy("all.csv", "in/many.csv")
    command("simulate", "--out", "in/spectra", "--range", 5000, 5004, "--epochs", 20)
    shutil.copy(first[0] / "HD 9.csv", "in/crash.csv")
    # Every new Python process runs this, and dies when it opens that star's table.
    hook = "lambda event, args: event == 'open' and str(args[0]).endswith('crash.csv') and os.abort()"
    Path("sitecustomize.py").write_text(f"import os, sys\nsys.addaudithook({hook})\n")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)

    with in_this_process(workers=1) as cluster:
        survey = bh.survey(
            ["in", "all.csv"], "out", SPEC, **QUICK, report=False, scheduler=cluster.scheduler_address
        )
    stars, signals = survey.stars.set_index("star"), survey.signals
    assert "died twice, of signal 6" in stars.cause["crash"] and (stars.status == "ok").sum() == 4
    assert stars.cause["many"] == "many.csv has the rows of 2 stars. Give it as an input of its own."
    assert stars.epochs[["two tables", "spectra"]].tolist() == [60, 20]
    planets = signals.query("verdict == 'planet'").set_index("star").period_d
    assert planets.to_dict() == pytest.approx({"HD 9": 5.3, "spectra": 4.2308, "two tables": 7.0}, rel=0.01)
    same = [
        table.query("star in ('HD 9', 'HD 10')").reset_index(drop=True)
        for table in (signals, first[1].signals)
    ]
    pd.testing.assert_frame_equal(*same)

    # Another star's rows change, and move this one's to other lines.
    pd.concat([tables[1][1:], tables[0]]).to_csv("all.csv", index=False)
    assert stars_to_do(["in", "all.csv"], "out", report=False) + 3 == len(["HD 10", "crash", "many"])


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_stopped_continues(first, tmp_path, sent):
    inputs, out = first[0], tmp_path / "out"
    command = list(
        map(
            str, [sys.executable, "-m", "bayeshgrv", "survey", inputs, "--out", out, *OPTIONS, "--workers", 1]
        )
    )
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job ignores it.
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heeding) as process:
        while not written_at(out):
            assert process.stderr.readline()
        process.send_signal(sent)
        assert "Traceback" not in process.stderr.read()
    before = written_at(out)
    assert process.returncode == (130 if sent == signal.SIGINT else -9) and len(before) < 3
    assert (
        subprocess.run(command, capture_output=True).returncode == 4
        and before.items() < written_at(out).items()
    )
    assert all((out / name).read_bytes() == (first[1].folder / name).read_bytes() for name in CATALOGUE)
    assert not (out / ".work").exists()


@pytest.mark.slow
def test_a_cluster_gives_the_same_catalogue_when_a_worker_is_killed(first, tmp_path):
    with in_other_processes(tmp_path, workers=2) as cluster:

        def progress(stage, done, total):
            if stage == SEARCHING and done == 1:
                cluster.workers[0].kill()

        bh.survey(first[0], tmp_path / "out", SPEC, **QUICK, scheduler=cluster.address, progress=progress)
    assert all(
        (tmp_path / "out" / name).read_bytes() == (first[1].folder / name).read_bytes() for name in CATALOGUE
    )


def test_completeness_and_occurrence_of_a_survey(command):
    inputs = write_stars(Path("in"))
    Path("masses.csv").write_text(f"star,mass\nHD9,0.5\nHD10,1\n{FORMULA},1\n")
    options = ("--stars", "masses.csv", "--period-bins", "1,10,100", "--mass-bins", "10,100", "--workers", 1)
    assert "planets per star" in command(
        "survey", inputs, "--out", "out", *OPTIONS, "--completeness", *options
    )
    folders = pd.read_csv("out/stars.csv").folder
    each = [pd.read_csv(f"out/{folder}/completeness.csv").probability for folder in folders]
    assert pd.read_csv("out/completeness.csv").probability.to_numpy() == pytest.approx(np.mean(each, axis=0))
    table = pd.read_csv("out/occurrence.csv")
    assert table.signals.tolist() == pytest.approx([1, 1], abs=0.05) and table.msini_from_earth.tolist() == [
        10,
        10,
    ]
    assert Path("out/occurrence.png").is_file() and "How common" in Path("out/report.html").read_text("utf-8")
    assert json.loads(Path("out/run.json").read_text())["warnings"] == []
