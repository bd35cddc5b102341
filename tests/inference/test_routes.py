"""Other ways to the same posterior: without nutpie's internal, and with `rv` written out."""

import logging
from dataclasses import replace

import numpy as np
import nutpie.compile_pymc

import bayeshgrv as bh
from bayeshgrv._core.runner import no_progress
from bayeshgrv.inference.nuts.chains import Plan, run_chains
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.nuts.whitening import Whitening
from tests.helpers import ORBIT, velocities_of

QUICK = {"chains": 2, "draws": 1000, "tune": 300}
NAMES = ("period", "k", "t_conj", "offset", "jitter", "rv")


def draws_of(posterior, names=NAMES):
    trace = posterior.trace["posterior"]
    return {
        name: trace[name].values.reshape(trace.sizes["chain"] * trace.sizes["draw"], -1) for name in names
    }


def assert_one_posterior(first, second):
    """With 500 effective draws each, these bounds are four Monte Carlo errors."""
    for name in first:
        spread = first[name].std(axis=0)
        assert np.all(np.abs(second[name].mean(axis=0) - first[name].mean(axis=0)) < 0.25 * spread), name
        # A standard deviation would hang on the few draws in a Student-t's tails.
        widths = [np.ptp(np.quantile(one[name], [0.16, 0.84], axis=0), axis=0) for one in (first, second)]
        np.testing.assert_allclose(*widths, rtol=0.2, err_msg=name)


def test_the_installed_libraries_take_the_fast_route(measured, caplog):
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        bh.sample(measured, **QUICK)
    assert not [message for message in caplog.messages if message.startswith("This ")]


def test_without_nutpies_internal_the_posterior_is_the_same_and_the_user_is_told(monkeypatch, caplog):
    table, spec, names = velocities_of(jitter=2.0), bh.ModelSpec(planets=0), ("offset", "jitter", "rv")
    fast = bh.sample(table, spec, draws=1500, chains=2)
    monkeypatch.delattr(nutpie.compile_pymc, "CompiledPyMCModel")
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        through_python = bh.sample(table, spec, draws=1500, chains=2)
    assert through_python.diagnostics.ok and "slower than usual" in caplog.text
    assert_one_posterior(draws_of(fast, names), draws_of(through_python, names))


def test_a_table_with_its_true_velocities_written_out_gives_the_same_posterior():
    """The Student-t has to be sampled; for the other likelihoods test_model.py shows it exactly."""
    table = velocities_of(ORBIT, epochs=30, jitter=1.0)
    table, spec = replace(table, rv=table.rv + 6 * (np.arange(30) == 7)), bh.ModelSpec(likelihood="student")
    density = Density(bh.build_model(table, spec, marginalise=False))
    plan = Plan(chains=2, draws=6000, tune=500, target_accept=0.9)
    chains = run_chains(density, Whitening.at_mode(density), plan, 0, no_progress)
    written_out = density.variables_at(chains.points.reshape(-1, density.size), NAMES)
    assert_one_posterior(draws_of(bh.sample(table, spec, draws=3000)), written_out)
