"""Fixtures that several parts of the suite share. The slow ones are made once."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings
from typer.testing import CliRunner

import bayeshgrv as bh
from bayeshgrv._tuning import tune_memory
from bayeshgrv.cli._app import app
from tests.helpers import ORBIT, T0, spectra_of

matplotlib.use("Agg")
tune_memory()  # As the command does. Compiling otherwise spends much of its time on garbage collection.
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift", type=int, default=0, help="Simulate other data, to try the statistical tests."
    )


def pytest_configure(config):
    """Give the tests' and the simulator's generators other seeds. Those of the methods stay as they are."""
    shift, default_rng = config.getoption("--seed-shift"), np.random.default_rng

    def shifted_rng(seed=None):
        caller = sys._getframe(1).f_globals["__name__"]
        simulates = caller.startswith(("tests", "benchmarks", "bayeshgrv.simulate"))
        return default_rng([*np.ravel(seed), shift] if simulates else seed)

    if shift:
        np.random.default_rng = shifted_rng


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("BAYESHGRV_DATA"):
        pytest.skip("BAYESHGRV_DATA does not name the folder of public data (see docs/validation.md)")
    return Path(os.environ["BAYESHGRV_DATA"]).resolve()


@pytest.fixture(scope="session")
def measured():
    """Simulated spectra of `ORBIT`, measured. The last of the 25 epochs is clouded out."""
    time = T0 + np.sort(np.random.default_rng(1).uniform(0, 100, 25))
    snr = np.r_[np.full(24, 200.0), 3.0]
    spectra = spectra_of(
        bh.orbits.keplerian(time, **ORBIT), time=time, snr=snr, wavelength_range=(5000, 5003)
    )
    return bh.measure(spectra, by_line=True, keep_pixels=True)


@pytest.fixture(scope="session")
def posterior(measured):
    return bh.sample(measured, bh.ModelSpec(stellar_mass=1.0, stellar_mass_error=0.05, nightly_jitter=False))


@pytest.fixture(scope="session")
def table_1():
    """The 47 published velocities behind the paper's Table 1."""
    real = bh.simulate.published_51peg()
    return replace(real, flag=np.where(real.columns["in_table_1"] == 1, "", "not in Table 1")).usable()


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command line in an empty folder, check its exit code and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run
