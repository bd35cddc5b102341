"""The commands, as a user runs them."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from tests.helpers import ORBIT, STAR, agrees, spectra_of, velocities_of, write_table

SMALL = ("--range", 5000, 5008, "--epochs", 20)


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def imported(code):
    probe = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-c", probe], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_help_and_import_load_nothing_heavy():
    for code in ("import bayeshgrv", "from bayeshgrv.cli import main; sys.argv[1:] = ['--help']; main()"):
        assert not {"numpy", "pymc", "astropy"} & imported(code)


def test_measure_never_loads_pymc(command):
    command("simulate", "--out", "sky", *SMALL)
    modules = imported("from bayeshgrv.cli import main; sys.argv[1:] = 'measure sky -o out'.split(); main()")
    assert "numba" in modules and not {"pymc", "pytensor", "arviz", "matplotlib"} & modules
    table = pd.read_csv("out/rvs.csv")
    assert list(table)[:7] == ["bjd", "rv_m_s", "rv_err_m_s", "instrument", "group", "file", "flag"]
    assert np.std(table.rv_m_s - pd.read_csv("sky/truth.csv").rv_m_s) < 1.6 * table.rv_err_m_s.mean()


def test_from_simulated_spectra_step_by_step(command):
    faults = ("--blaze", "--berv", "--tellurics", 1, "--cosmic-rays", 2, "--orders", 2)
    command("simulate", "--out", "sky", *SMALL, *faults)
    command("measure", "sky/observations.csv", "--out", "out", "--by-line")
    measured = Path("out/rvs.csv").read_bytes()
    printed = command("search", "out", "--out", "out", "--no-report")
    period = pd.read_csv("out/signals.csv").period_d[0]
    assert period == pytest.approx(4.2308, abs=0.02) and f"{period:.6g} d" in printed
    command("fit", "out", "--out", "out", "--method", "wls", "--no-report")
    assert summary()["method"] == "wls" and agrees(summary()["planets"][0]["k_m_s"], 56)
    assert not Path("out/report.html").exists()
    command("report", "out")
    assert {"report.html", "phase_b.png", "template.png", "parameters.tex", "signals.csv"} <= {
        p.name for p in Path("out").iterdir()
    }
    assert Path("out/rvs.csv").read_bytes() == measured
    command("measure", "sky", "--template", "out", "--out", "again")
    np.testing.assert_allclose(
        pd.read_csv("again/rvs.csv").rv_m_s, pd.read_csv("out/rvs.csv").rv_m_s, atol=0.3
    )
    command("fit", "out", "--out", "none", "--method", "wls", "--planets", 0, "--no-report")
    assert "BIC prefers out" in command("compare", "none", "out")


def test_the_demo_recovers_its_truth_and_the_published_orbit(command):
    printed = command("demo")
    assert "Truth" in printed and "warning" not in printed.lower()
    assert agrees(summary("bayeshgrv-demo")["planets"][0]["k_m_s"], 56.5)
    assert summary("bayeshgrv-demo/published")["planets"][0]["k_m_s"]["value"] == pytest.approx(
        56.38, abs=0.1
    )
    assert Path("bayeshgrv-demo/report.html").stat().st_size > 100_000


def test_the_main_job_on_the_papers_spectra(command, data):
    command(
        "run", data / "51peg_expres/observations.csv", "--split", "2019-08-01", "--out", "out", "--no-report"
    )
    (planet,), checks = summary()["planets"], summary()["diagnostics"]
    assert planet["period_d"]["value"] == pytest.approx(4.2308, abs=0.003)
    assert planet["k_m_s"]["value"] == pytest.approx(56.3, abs=2.5)
    assert checks["ok"] and checks["r_hat_max"] <= 1.01 and checks["divergences"] == 0
    assert len(pd.read_csv("out/comparison.csv")) == 56 and len(summary()["offsets_m_s"]) == 2
    assert "cannot be fitted" in command("fit", "out/comparison.csv", "--out", "twice", code=2)


@pytest.mark.slow
def test_failed_chains_are_saved_with_exit_code_3(command):
    table = write_table(Path("star.csv"), velocities_of(ORBIT))
    assert "raise --draws" in command("fit", table, "--out", "out", "--draws", 20, "--no-report", code=3)
    assert summary()["diagnostics"]["ok"] is False and Path("out/posterior.nc").exists()


def test_a_refused_fit_keeps_the_measured_velocities(command):
    command("simulate", "--out", "sky", *SMALL)
    assert "velocities are saved" in command("run", "sky", "--split", "2019-08-01", "--out", "out", code=2)
    assert len(pd.read_csv("out/rvs.csv")) == 20


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("measure nowhere", "no such file"),
        ("measure empty.csv", "empty"),
        ("measure star.csv", "No readable spectrum"),
        ("measure star.csv --design hermit", "Did you mean"),
        ("fit empty.csv", "empty"),
        ("fit star.csv --split 1990-01-01", "leaves a group empty"),
        ("fit star.csv --split yesterday", "not a date"),
        ("fit star.csv --planets many", "whole number or auto"),
        ("fit star.csv --period -3", "positive"),
        ("fit star.csv --rv-unit mph", "velocity unit"),
        ("fit star.csv --model star.csv", "not valid TOML"),
        ("fit star.csv --shape-terms", "come from spectra"),
        ("simulate --epochs 0", "--epochs must be"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_nothing(command, arguments, cause):
    write_table(Path("star.csv"), velocities_of(ORBIT))
    Path("empty.csv").touch()
    printed = command(*arguments.split(), "--out", "out", code=2)
    assert printed.count("Error:") == 1 and cause in printed and not Path("out").exists()


def test_a_warning_of_the_measurement_follows_its_velocities_and_takes_away_the_green(command):
    rv = 30 * np.sin(np.arange(12.0))
    spectra = spectra_of(rv)
    spectra[4] = replace(spectra[4], flux=spectra[4].flux + 0.05 * STAR(spectra[4].wavelength, 5000))
    Path("sky").mkdir()
    for number, one in enumerate(spectra):
        columns = np.column_stack([one.wavelength[0], one.flux[0], one.uncertainty[0]])
        np.savetxt(f"sky/s{number}.txt", columns, header=f"BJD = {one.time}")
    printed = command("measure", "sky", "--out", "out", "--report")
    assert "km/s wide" in printed and "Warning: spectrograph: the lines change shape" in printed
    top = Path("out/report.html").read_text().partition("<h2>")[0]
    assert "s4.txt" in top and "The checks passed" not in top
    (warning,) = bh.load("out").velocities.warnings

    for inputs in (["out"], ["out", "--rv-column", "rv_m_s"]):
        printed = command("fit", *inputs, "--out", "fit", "--method", "wls", "--no-report", "--overwrite")
        assert (
            printed.count("Warning: spectrograph: the lines") == 1 and warning in summary("fit")["warnings"]
        )


def test_each_table_takes_its_own_options_and_a_warning_reaches_the_report(command):
    time = np.sort(np.random.default_rng(0).uniform(2000, 2100, 40)).round(4)
    rv = 12 * np.sin(2 * np.pi * time / 7.3) + np.random.default_rng(1).normal(0, 1, 40)
    survey = pd.DataFrame({"time": time[::2], "rv": rv[::2], "err": 1.0})
    pd.concat([survey.assign(name="A"), survey.assign(name="B", rv=-rv[::2])]).to_csv("survey.csv")
    pd.DataFrame({"time": time[1::2], "rv": rv[1::2] / 1000, "err": 0.001}).to_excel("old.xlsx")
    options = ("--star", "A", "--rv-unit", "old.xlsx=km/s", "--method", "wls")
    command("fit", "survey.csv", "old.xlsx", *options, "--out", "short")
    assert agrees(summary("short")["planets"][0]["k_m_s"], 12)
    page = Path("short/report.html").read_text(encoding="utf-8")
    assert "unknown zero" in page and "days, as in the input" in page and "BJD" not in page.split("base64")[0]

    offsets = ("--time-offset", "survey.csv=2457000", "--time-offset", "old.xlsx=2457000")
    command("fit", "survey.csv", "old.xlsx", *options, *offsets, "--no-report", "--out", "full")
    saved = bh.load("full")
    assert saved.velocities.warnings == () and saved.velocities.star == "A"
    assert list(saved.orbit.to_pandas().query("parameter == 't_conj'").unit) == ["BJD"]
