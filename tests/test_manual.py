"""The examples, the model files and the manual's snippets run, and the manual is complete."""

import importlib
import json
import re
import runpy
import sys
import warnings
from dataclasses import fields, replace
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import bayeshgrv as bh
from bayeshgrv._core import limits
from bayeshgrv.cli._app import app
from tests.helpers import ROOT, agrees, snippets, value
from tests.interface.describe import PACKAGES

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES += sorted((ROOT / "docs/tutorials").glob("*.md"))
EXTENSION = ROOT / "examples/extend_model.py"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(command, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example"])
    yield
    plt.close("all")


def run_example(path):
    # ArviZ 0 announces its successor on import, and the libraries remark on their own estimates and set-up.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="arviz|pymc|pytensor|nutpie|numba")
        return runpy.run_path(str(path))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted({*EXTENSION.parent.glob("*.py")} - {EXTENSION}), ids=lambda path: path.stem
)
def test_an_example_finds_51_peg_b_and_draws_a_figure(path):
    posterior = run_example(path)["posterior"]
    assert value(posterior, "k_m_s") == pytest.approx(56.4, abs=1) and len(list(Path().glob("*.png"))) == 1


@pytest.mark.slow
def test_the_term_that_an_example_adds_to_the_model_agrees_with_least_squares():
    names = run_example(EXTENSION)
    with_column = replace(names["velocities"], columns={"faintness": names["faintness"]})
    plain = bh.fit_orbit(with_column, replace(names["spec"], regressors=["faintness"])).summary()
    draws, expected = names["trace"]["posterior"]["snr_effect"].values, plain["coefficients"]["faintness"]
    assert agrees(expected, draws.mean(), sigmas=0.3) and draws.std() == pytest.approx(
        expected["sd"], rel=0.2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "table", "options", "amplitudes"),
    [
        ("51peg", "../51peg_expres/reference/published_47.csv", [], [56.49]),
        ("eccentric", "HD20868_Moutou2009.txt", ["--method", "wls"], [100.34]),
        ("two_planets", "epic203771098.csv", ["--time-offset", 2454833], [4.5, 4.5]),
        ("active_star", "corot7.txt", ["--method", "wls"], [4.0]),
    ],
)
def test_a_model_file_gives_the_published_amplitudes(command, data, model, table, options, amplitudes):
    command(
        "fit",
        data / "rv_tables" / table,
        "--model",
        ROOT / f"models/{model}.toml",
        *options,
        "-o",
        "out",
        "--no-report",
    )
    planets = json.loads(Path("out/summary.json").read_text())["planets"]
    for planet, k in zip(planets, amplitudes, strict=False):
        assert agrees(planet["k_m_s"], k, sigmas=1) and planet["k_m_s"]["sd"] < 1.2


def test_the_manuals_model_files_are_valid_and_name_every_key():
    for text in snippets("docs/model-files.md", "toml"):
        Path("model.toml").write_text(text)
        assert bh.read_model("model.toml") != bh.ModelSpec()
    page = (ROOT / "docs/model-files.md").read_text(encoding="utf-8")
    keys = [
        field.name
        for kind in (bh.ModelSpec, bh.Planet, bh.Blind, bh.GaussianProcess)
        for field in fields(kind)
    ]
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", page)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_reference(package):
    reference = runpy.run_path(str(ROOT / "docs/_extensions/api_reference.py"))
    module = importlib.import_module(f"bayeshgrv{package}")
    page = reference["page"](module.__name__)
    assert module.__name__ in reference["PACKAGES"]
    assert [name for name in module.__all__ if not re.search(rf"[.`]{name}(`|$)", page, re.MULTILINE)] == []


def test_every_option_is_in_the_reference_under_its_command():
    page = runpy.run_path(str(ROOT / "docs/_extensions/option_reference.py"))["page"]()
    for name, command in typer.main.get_command(app).commands.items():
        section = page.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
        flags = [flag for one in command.params for flag in (*one.opts, *one.secondary_opts)]
        options = [flag for flag in flags if flag.startswith("-")]
        assert section and [flag for flag in options if not re.search(f"`{flag}[ `]", section)] == []


# What docs/conventions.md calls each limit.
LIMITS = {
    "MAX_FITS_BYTES": "A FITS file, unpacked or as its header claims",
    "MAX_FITS_EXTENSIONS": "Extensions in a FITS file",
    "MAX_HEADER_CARDS": "Cards in a FITS header",
    "MAX_TEXT_BYTES": "A text file, unpacked",
    "MAX_TABLE_BYTES": "A velocity table, unpacked",
    "MAX_PIXELS": "Pixels in a spectrum",
    "MAX_TEMPLATE_POINTS": "Points in a template",
    "MAX_SPECTRA": "Spectra",
    "MAX_FIT_EPOCHS": "Epochs in a fit",
    "MAX_SEARCH_EPOCHS": "Epochs in `search_planets`; the commands then use the iterative periodogram search",
    "MAX_NIGHTLY_PAIRS": "Pairs of exposures that share a night, for a nightly jitter",
    "MAX_GP_EPOCHS": "Epochs under a Gaussian process",
    "MAX_EXACT_GP_EPOCHS": "The same under its exact kernel",
    "MAX_STORED_VALUES": "Epochs times draws of all chains",
    "MAX_FREQUENCIES": "Frequencies in a search",
    "MAX_PLANETS": "Planets",
    "MAX_MODEL_PIXELS": "Pixels for `--keep-pixels`",
}


def test_the_manuals_table_of_limits_is_the_codes_row_for_row():
    table = (ROOT / "docs/conventions.md").read_text(encoding="utf-8").partition("| What | Limit |")[2]
    assert dict(re.findall(r"^\| (.*) \| (.*) \|$", table, re.MULTILINE)) == {
        LIMITS[name]: f"{limit // 2**20:,} MiB" if "BYTES" in name else f"{limit:,}"
        for name, limit in vars(limits).items()
        if name.startswith("MAX")
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if file.startswith("generated/"):  # The site's build makes these pages, and checks the links to them.
            continue
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
