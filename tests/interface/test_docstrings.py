"""Each public function describes its arguments and its result, and has an example that runs."""

import doctest
import functools
import importlib
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from bayeshgrv.spectra import _readers
from tests.helpers import ORBIT, velocities_of
from tests.interface.describe import PACKAGES

MODULES = [importlib.import_module(f"bayeshgrv{package}") for package in PACKAGES if package != ".cli"]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
FUNCTIONS = sorted(name for name, value in PUBLIC.items() if inspect.isfunction(value))
WITH_EXAMPLE = sorted(name for name, one in PUBLIC.items() if callable(one) and ">>>" in inspect.getdoc(one))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(name):
    signature, text = inspect.signature(PUBLIC[name]), inspect.getdoc(PUBLIC[name])
    described = re.findall(r"^    (\w+): ", text.partition("Args:")[2], re.MULTILINE)
    assert described == list(signature.parameters)
    assert bool(re.search("^(Returns|Yields):", text, re.MULTILINE)) == (
        signature.return_annotation is not None
    )
    assert re.search(rf">>> .*\b{name}\(", text)


@pytest.fixture
def users_files(command, monkeypatch):
    """The folders that some examples take to exist."""
    command("simulate", "--out", "spectra", "--range", 5000, 5008, "--epochs", 12)
    year = ("--berv", "--days", 365, "--tellurics", 10, "--range", 5000, 5015, "--epochs", 16)
    command("simulate", "--out", "year-of-spectra", *year)
    star = velocities_of(ORBIT)
    columns = {"bjd": star.time, "rv": star.rv, "rv_err": star.error, "s_index": np.sin(star.time / 4)}
    Path("stars").mkdir()
    pd.DataFrame(columns).to_csv("stars/active.csv", index=False)
    # Many examples start with the same search.
    monkeypatch.setattr(bh.simulate, "published_51peg", functools.cache(bh.simulate.published_51peg))
    monkeypatch.setattr(bh, "search_planets", functools.cache(bh.search_planets))
    monkeypatch.setattr(_readers, "_readers", list(_readers.BUILT_IN))  # One example registers a reader.


@pytest.mark.slow
def test_the_examples_run_and_print_what_they_show(users_files):
    pytest.importorskip("specutils")
    runner = doctest.DocTestRunner()
    for name in WITH_EXAMPLE:
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0))
        plt.close("all")
    assert runner.failures == 0 and runner.tries > 3 * len(FUNCTIONS) / 2
