"""The noise term that CONTRIBUTING.md adds works in least squares, the search and PyMC."""

import ast
import json
import re
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv.model import parameters, spec
from bayeshgrv.model.noise import total
from bayeshgrv.optimise.solution import model_of
from tests.helpers import ROOT, T0, agrees, write_table

PAGE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").partition("## Adding a noise term")[2]
ROWS, FIELDS, TERM = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
AMPLITUDE, TIMESCALE, PLANET = 4.0, 6.0, {"period": 3.1, "k": 6.0, "t_conj": T0}


def covariance(time, amplitude, timescale, white):
    return amplitude**2 * np.exp(-np.abs(time[:, None] - time) / timescale) + white * np.eye(time.size)


def star(epochs=90):
    rng = np.random.default_rng(0)
    time = T0 + np.sort(rng.uniform(0, 150, epochs))
    noise = rng.multivariate_normal(np.zeros(epochs), covariance(time, AMPLITUDE, TIMESCALE, 1.0))
    return bh.Velocities(time, bh.orbits.keplerian(time, **PLANET) + noise, np.ones(epochs))


def finds_the_truth(summary):
    """The series spans 25 timescales, which give the amplitude to a factor of 1.15."""
    amplitude = summary["ou_amplitude_m_s"]["value"]
    return agrees(summary["planets"][0]["k_m_s"], 6.0) and 1 / 1.6 < amplitude / AMPLITUDE < 1.6


@pytest.fixture
def with_term(monkeypatch):
    """Make the four edits in memory, and return the specification's class."""
    for name, row in eval(ROWS, vars(parameters)).items():
        monkeypatch.setitem(parameters.PARAMETERS, name, row)
    names = vars(spec) | {"__name__": __name__}
    exec(f"class Spec(ModelSpec):\n{textwrap.indent(FIELDS, '    ')}\n{TERM}", names)
    monkeypatch.setattr(total, "TERMS", [*total.TERMS, names["OrnsteinUhlenbeck"]])
    return dataclass(frozen=True, kw_only=True)(names["Spec"])


def test_least_squares_has_its_likelihood_and_finds_the_truth(with_term):
    fit = bh.fit_orbit(star(), with_term(ou=True, planets=[bh.Planet(period=3.1)], nightly_jitter=False))
    summary, best = fit.summary(), model_of(fit).best
    matrix = covariance(star().time, best["ou_amplitude"], best["ou_timescale"], 1 + best["jitter"] ** 2)
    assert fit.log_likelihood == pytest.approx(stats.multivariate_normal(cov=matrix).logpdf(fit.residuals))
    assert finds_the_truth(summary)


def test_the_search_has_its_evidence(with_term):
    """With all else fixed, the evidence is a plain integral over the term's amplitude."""
    data, zero = star(40), bh.Prior("fixed", 0)
    priors = {"ou_amplitude": bh.Prior("uniform", 0, 20), "ou_timescale": bh.Prior("fixed", TIMESCALE)}
    model = with_term(ou=True, offset=zero, jitter=zero, max_planets=1, nightly_jitter=False, **priors)
    found = bh.search_planets(data, model, particles=512)
    likelihoods = [
        stats.multivariate_normal(cov=covariance(data.time, amplitude, TIMESCALE, 1.0)).pdf(data.rv)
        for amplitude in np.arange(0.05, 20, 0.1)
    ]
    assert found.log_evidence[0] == pytest.approx(np.log(np.mean(likelihoods)), abs=0.1)


def test_pymc_has_its_likelihood(with_term):
    data = star(25)
    model = bh.build_model(data, with_term(ou=True, planets=0, nightly_jitter=False))
    wanted = [model[name] for name in ("offset", "jitter", "ou_amplitude", "ou_timescale")]
    outputs = [*model.replace_rvs_by_values(wanted), model.observedlogp]
    shapes = {value.name: (1,) * value.ndim for value in model.value_vars}
    offset, jitter, amplitude, timescale, found = model.compile_fn(
        outputs, inputs=model.value_vars, mode="FAST_COMPILE"
    )({name: np.full(shape, 0.3) for name, shape in shapes.items()})
    matrix = covariance(data.time, amplitude, timescale, 1 + jitter**2)
    assert found == pytest.approx(stats.multivariate_normal(cov=matrix).logpdf(data.rv - offset))


def insert(path, text, after):
    """Add text to a file, below the line that `after` finds in its syntax tree."""
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    lines.insert(after(ast.parse("".join(lines)).body), textwrap.indent(text, "    "))
    path.write_text("".join(lines), encoding="utf-8")


@pytest.mark.slow
def test_the_four_edits_give_the_commands_the_term(tmp_path):
    model = shutil.copytree(ROOT / "bayeshgrv", tmp_path / "bayeshgrv") / "model"

    def end_of_table(body):
        return next(one for one in body if ast.unparse(one).startswith("PARAMETERS =")).end_lineno - 1

    def last_field(body):
        fields = next(one for one in body if getattr(one, "name", "") == "ModelSpec").body
        return max(one.end_lineno for one in fields if isinstance(one, ast.AnnAssign))

    insert(model / "parameters.py", textwrap.dedent(ROWS.strip("{}\n")) + "\n", end_of_table)
    insert(model / "spec.py", FIELDS, last_field)
    (model / "noise/ou.py").write_text(TERM)
    listing = "from bayeshgrv.model.noise.ou import OrnsteinUhlenbeck\nTERMS = [\\1, OrnsteinUhlenbeck]"
    source = (model / "noise/total.py").read_text(encoding="utf-8")
    (model / "noise/total.py").write_text(
        re.sub(r"(?m)^TERMS.* = \[(.*)\]$", listing, source), encoding="utf-8"
    )

    write_table(tmp_path / "star.csv", star())
    (tmp_path / "ou.toml").write_text("ou = true\nou_timescale = { lognormal = [5, 0.7] }")

    def run(*arguments):
        subprocess.run([sys.executable, "-m", "bayeshgrv", *arguments], cwd=tmp_path, check=True)

    run("search", "star.csv", "--model", "ou.toml", "--out", "out", "--max-planets", "2")
    signals = json.loads((tmp_path / "out/search.json").read_text())["signals"]
    assert [round(one["period_d"], 1) for one in signals if one["probability"] > 0.9] == [3.1]
    for method in ("wls", "nuts"):
        run("fit", "star.csv", "--model", "ou.toml", "--out", method, "--method", method)
        run("report", method)
        summary = json.loads((tmp_path / method / "summary.json").read_text())
        assert finds_the_truth(summary)
        assert "OU timescale" in (tmp_path / method / "report.html").read_text(encoding="utf-8")
