"""One folder through several commands: nothing in it is left over from before, and no warning is lost."""

import json
import shutil
from pathlib import Path

import pytest

import bayeshgrv as bh
from tests.helpers import ORBIT, ROOT, T0, velocities_of, write_table

SECOND = {"period": 27.0, "k": 20.0, "t_conj": T0}
WLS = ("--method", "wls")


def content(path):
    return json.loads(Path(path).read_text())


@pytest.fixture
def table(command):
    return write_table(Path("star.csv"), velocities_of(ORBIT, SECOND, epochs=40))


def test_a_search_after_a_fit_draws_the_report_again_with_both(command, table):
    command("fit", table, "-o", "out", *WLS)
    assert "Signal 2" not in Path("out/report.html").read_text(encoding="utf-8")
    fit = Path("out/summary.json").read_bytes()
    command("search", "out", "-o", "out", "--particles", 256, "--max-planets", 2, "--circular")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "2 planets: " in page and "One planet was fitted" in page
    assert Path("out/summary.json").read_bytes() == fit
    command("search", "out", "-o", "out", *WLS, "--no-report")
    assert not any(Path("out", name).exists() for name in ("report.html", "search.json", "probabilities.png"))
    assert bh.load("out").orbit is not None


def test_each_automatic_fit_brings_its_own_search_but_leaves_one_that_was_asked_for(command, table):
    options = ("-o", "out", "--planets", "auto", "--circular", "--no-report", *WLS)
    command("fit", table, *options, "--max-planets", 1)
    command("fit", "out", *options, "--max-planets", 2)
    assert content("out/search.json")["log_evidence"] == content("out/summary.json")["log_evidence"]
    assert content("out/search.json")["count"] == 2
    command("fit", "out", "-o", "out", "--no-report", *WLS)
    assert not Path("out/search.json").exists()
    command("search", "out", "-o", "out", "--particles", 256, "--max-planets", 1, "--no-report")
    asked_for = content("out/search.json")
    command("fit", "out", *options, "--max-planets", 1)
    assert content("out/search.json") == asked_for


@pytest.mark.parametrize(("text", "count"), [("trend = 1", 2), ("trend = 1\nplanets = 1", 1)])
def test_a_model_file_stops_the_periodogram_search_only_if_it_says_so(command, table, text, count):
    Path("model.toml").write_text(text)
    command("search", table, "-o", "search", "--model", "model.toml", "--no-report", *WLS)
    command("fit", table, "-o", "fit", "--model", "model.toml", "--no-report", *WLS)
    assert len(bh.load("search").search.signals) == count and len(content("fit/summary.json")["planets"]) == 1


def test_so_does_a_specification(table):
    velocities = bh.read_velocities(table)
    specs = (None, bh.ModelSpec(), bh.ModelSpec(trend=1), bh.ModelSpec(planets=1))
    assert [len(bh.search_periods(velocities, spec).signals) for spec in specs] == [2, 2, 2, 1]
    assert bh.ModelSpec().planets == 1


@pytest.mark.parametrize(("planets", "codes"), [(2, []), (1, ["residual-peak"])])
def test_least_squares_is_ok_only_without_warnings(command, table, planets, codes):
    printed = command("fit", table, "-o", "out", "--planets", planets, "--no-report", *WLS)
    summary = content("out/summary.json")
    assert (summary["diagnostics"]["ok"], summary["warning_codes"]) == (not codes, codes)
    assert all(f"[{code}]" in printed for code in codes) and len(summary["warnings"]) == len(codes)


def test_least_squares_has_every_key_of_a_sampled_summary(posterior):
    def keys(summary):
        nested = ("diagnostics", "sampler")
        return {
            *summary,
            *summary["planets"][0],
            *(f"{name}.{key}" for name in nested for key in summary[name]),
        }

    assert keys(posterior.orbit.summary()) == keys(posterior.summary())


def test_a_fit_that_has_not_converged_is_not_ok(monkeypatch):
    monkeypatch.setattr("bayeshgrv.optimise.least_squares._CONVERGED", 0.0)
    summary = bh.fit_orbit(velocities_of(ORBIT), bh.ModelSpec(planets=[bh.Planet(period=4.23)])).summary()
    assert not summary["diagnostics"]["ok"] and summary["warning_codes"] == ["not-converged"]


def test_a_folders_warnings_come_with_its_velocities_however_it_is_read(command):
    table = write_table(Path("star.csv"), velocities_of(ORBIT))
    table.write_text(table.read_text() + table.read_text().splitlines()[-1])
    command("fit", table, "-o", "out", "--no-report", *WLS)
    for source in (
        "out",
        "out/rvs.csv",
        ["out", write_table(Path("more.csv"), velocities_of(ORBIT, seed=1))],
    ):
        assert [warning.code for warning in bh.read_velocities(source).warnings] == ["rows-repeated"]
    assert content("out/run.json")["warning_codes"] == ["rows-repeated"]


def test_an_automatic_fit_keeps_the_warnings_of_its_search(command, table):
    options = ("--planets", "auto", "--max-planets", 1, "--circular", "--no-report", *WLS)
    assert "[count-at-limit]" in command("fit", table, "-o", "out", *options)
    assert set(content("out/search.json")["warning_codes"]) <= set(
        content("out/summary.json")["warning_codes"]
    )


def test_a_search_of_format_1_opens_whole_and_saves_again(command):
    shutil.copytree(ROOT / "tests/store/format_1/search", "old")
    loaded, saved = bh.load("old"), content("old/search.json")
    assert {key: loaded.blind.summary()[key] for key in saved} == saved
    assert [warning.code for warning in loaded.blind.warnings] == ["uncoded"]
    assert loaded.blind.claimed == loaded.blind.detected and loaded.blind.sure_count == 1
    bh.save(loaded, "copy")
    assert Path("copy/signals.csv").read_bytes() == Path("old/signals.csv").read_bytes()
