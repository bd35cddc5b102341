"""`search`, and what `fit` and `compare` take from it, as a user runs them."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from tests.cli.test_commands import imported
from tests.helpers import ORBIT, in_nights, velocities_of, write_table


def test_a_search_writes_its_counts_signals_limits_and_draws(command):
    table = write_table(Path("star.csv"), velocities_of(ORBIT | {"k": 5}))
    printed = command(
        "search", table, "--out", "out", "--particles", 512, "--stellar-mass", 1, "--noise", "white"
    )
    assert "jeffreys(1, 1000)" in printed and "most probable number of planets is 1" in printed
    found, signals = json.loads(Path("out/search.json").read_text()), pd.read_csv("out/signals.csv")
    assert np.argmax(found["count_probability"]) == 1 and "Warning" not in printed
    assert len(found["log_evidence"]) == len(found["log_evidence_error"]) == len(found["count_probability"])
    assert list(signals)[:5] == ["period_d", "k_m_s", "eccentricity", "false_alarm", "probability"]
    assert signals.query("probability >= 0.9").period_d.tolist() == pytest.approx([4.2308], abs=0.02)
    assert list(pd.read_csv("out/limits.csv")) == ["period_d", "k_m_s", "msini_earth"]
    assert signals.verdict[0] == "planet" and "Noise:" not in printed
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.index("most probable number") < page.index("The checks passed") < page.index("<img")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ 0 announces its successor.
        import arviz

        trace = arviz.from_netcdf("out/search.nc")
        mean_count = float(arviz.summary(trace, var_names=["count"])["mean"].iloc[0])
    assert mean_count == pytest.approx(
        np.arange(len(found["count_probability"])) @ found["count_probability"], abs=0.02
    )

    loaded = bh.load("out")
    assert loaded.blind.summary() == found and loaded.search.signals[0].probability > 0.99
    bh.save(loaded, "copy")
    assert Path("copy/signals.csv").read_bytes() == Path("out/signals.csv").read_bytes()


def test_a_tables_search_loads_neither_pymc_nor_the_code_for_spectra(command):
    write_table(Path("star.csv"), velocities_of())
    arguments = "search star.csv -o out --no-report --max-planets 1 --particles 256"
    modules = imported(f"from bayeshgrv.cli import main; sys.argv[1:] = '{arguments}'.split(); main()")
    assert Path("out/search.nc").exists() and not {"pymc", "pytensor", "arviz"} & modules
    assert not {"bayeshgrv.spectra", "bayeshgrv.hgrv.template"} & modules


def test_when_nothing_is_found_each_route_says_so(command):
    table = write_table(Path("star.csv"), velocities_of())
    assert "No planet was found" in command("search", table, "-o", "quick", "--method", "wls", "--no-report")
    assert not Path("quick/search.json").exists() and Path("quick/limits.csv").exists()
    options = ("--method", "wls", "--no-report", "--max-planets", 1)
    assert "none was fitted" in command("fit", table, "-o", "none", "--planets", "auto", *options)
    loaded = bh.load("none")
    assert loaded.blind is loaded.orbit.blind and loaded.search is loaded.orbit.search
    assert json.loads(Path("none/search.json").read_text())["count"] == loaded.blind.count == 0
    assert "is not detected" in command("fit", table, "-o", "white", *options)
    assert "[noise-differs]" in command("compare", "white", "none")
    assert "is not detected" in command("fit", table, "-o", "one", "--noise", "auto", *options)
    printed = command("compare", "one", "none")
    assert printed.index("none") < printed.index(" one") and "no penalty for the search" in printed


def test_binning_fits_the_nights_and_keeps_the_exposures(command):
    table = write_table(Path("star.csv"), in_nights(ORBIT))
    printed = command("fit", table, "-o", "out", "--bin-nights", "--method", "wls", "--no-report")
    results = bh.load("out")
    assert "binned into 30 nights" in printed and (
        len(results.velocities),
        len(results.orbit.velocities),
    ) == (120, 30)
    assert "nightly_jitter_m_s" not in results.orbit.summary()


def test_a_model_file_can_forbid_eccentric_orbits(command):
    table = write_table(Path("star.csv"), velocities_of())
    Path("model.toml").write_text("eccentric = false\nmax_planets = 1")
    command("search", table, "-o", "out", "--model", "model.toml", "--particles", 256, "--no-report")
    assert not bh.load("out").blind.draws[1]["eccentricity"].any()
    assert "both circular and eccentric" in command(
        "search", table, "-o", "b", "--circular", "--eccentric", code=2
    )


def test_too_many_epochs_for_the_posterior_get_the_periodogram_search_and_a_warning(command):
    table = write_table(Path("star.csv"), velocities_of(ORBIT, epochs=5001, days=20))
    options = ("--no-nightly-jitter", "--no-report")
    assert "[too-many-epochs]" in command("search", table, "-o", "search", *options)
    command("fit", table, "-o", "fit", "--planets", "auto", "--method", "wls", *options)
    for search in (bh.load("search").search, bh.load("fit").search):
        assert "limit of 5,000" in " ".join(search.warnings)
        assert search.signals[0].k == pytest.approx(56, abs=0.1)


def test_bad_rows_are_named_and_a_known_planet_joins_the_search(command):
    data = velocities_of(ORBIT | {"k": 5}, {"period": 17.0, "k": 6.0, "t_conj": ORBIT["t_conj"]}, epochs=60)
    rv = data.rv + np.bincount([9, 33], [40, -900], minlength=60)
    table = write_table(Path("star.csv"), bh.Velocities(data.time - 2_400_000, rv, data.error))
    table.write_text(table.read_text().replace("bjd", "time"))
    Path("known.toml").write_text("[[planets]]\nperiod = { fixed = 4.2308 }\n")
    options = ("--model", "known.toml", "--planets", "auto", "--max-planets", 3, "--method", "wls")
    printed = command("fit", table, "-o", "out", *options, "--no-report")
    assert "Noise: the model allows for a jitter, red noise" in printed
    assert "JD - 2400000" in printed and "Warning" not in printed
    assert pd.read_csv("out/outliers.csv").epoch.tolist() == [10, 34]
    planets = pd.read_csv("out/signals.csv").query("verdict == 'planet'").sort_values("period_d")
    assert planets.period_d.tolist() == pytest.approx([4.2308, 17], rel=0.02)
    assert "known" in planets.reason.iloc[0] and len(bh.load("out").orbit.spec.planets) == 2

    # Half a day matters once a conjunction is given.
    Path("known.toml").write_text(f"[[planets]]\nperiod = 4.23\nt_conj = {{ fixed = {ORBIT['t_conj']} }}\n")
    printed = command(
        "fit", table, "-o", "transit", "--model", "known.toml", "--method", "wls", "--no-report"
    )
    assert "[time-zero-guessed]" in printed and not Path("transit/outliers.csv").exists()
