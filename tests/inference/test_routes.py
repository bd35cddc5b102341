"""Other ways to the same posterior: without the libraries' internals, and with `rv` written out."""

import logging
from dataclasses import replace

import numpy as np
import nutpie.compile_pymc
import pytest

import bayeshgrv as bh
from bayeshgrv._core.runner import no_progress
from bayeshgrv.inference.model.equations import model_around
from bayeshgrv.inference.model.kepler_op import compiled_anomaly
from bayeshgrv.inference.model.parameters import parameters_of
from bayeshgrv.inference.nuts import density as density_module, internals
from bayeshgrv.inference.nuts.chains import Plan, run_chains
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.nuts.whitening import Whitening
from bayeshgrv.optimise.solution import model_of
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


def test_machine_code_is_compiled_once_and_serves_another_star(measured, monkeypatch):
    first = bh.build_model(measured)
    other = bh.build_model(velocities_of(ORBIT, epochs=31, jitter=2.0))
    Density(first)
    monkeypatch.setattr(internals, "numba_function", lambda compiled: pytest.fail("It compiled again."))
    for model in (first, other):
        density = Density(model)
        points = np.random.default_rng(0).normal(size=(3, density.size))
        plain = [density.graph(point).eval(mode="FAST_COMPILE") for point in points]
        # A Julian date rounds to 5e-10 d, in which this star's velocity changes by 4e-8 m/s.
        np.testing.assert_allclose([density(point)[0] for point in points], plain, rtol=0, atol=2e-6)


def test_the_compiled_solver_of_keplers_equation_gives_the_plain_density_and_its_gradient():
    table = velocities_of(ORBIT | {"eccentricity": 0.6, "omega": 40.0}, error=10.0)
    orbit = bh.fit_orbit(table, bh.ModelSpec(planets=[bh.Planet(period=4.23)], eccentric=True))
    density = Density(
        model_around(model_of(orbit).problem, parameters_of(model_of(orbit)), solver=compiled_anomaly)
    )
    for point in np.random.default_rng(0).normal(0, 3, (5, density.size)):
        value, gradient = density(point)
        # Outside compiled code the operation runs the plain formulas.
        np.testing.assert_allclose(value, density.graph(point).eval(mode="FAST_COMPILE"), rtol=1e-6)
        steps = 1e-3 * np.eye(density.size)
        changes = [(density(point + step)[0] - density(point - step)[0]) / 2e-3 for step in steps]
        np.testing.assert_allclose(gradient, changes, atol=1e-3 * np.abs(gradient).max())


def test_internals_that_have_gone_are_reported(monkeypatch, caplog):
    monkeypatch.delattr(nutpie.compile_pymc, "CompiledPyMCModel")
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        assert internals.numba_function(object()) is None and internals.nutpie_model(None, None) is None
    assert caplog.text.count("compiled afresh") == 2


@pytest.mark.slow
def test_without_the_internals_the_posterior_is_the_same(monkeypatch):
    table, spec, names = velocities_of(jitter=2.0), bh.ModelSpec(planets=0), ("offset", "jitter", "rv")
    fast = bh.sample(table, spec, **QUICK)
    monkeypatch.setattr(density_module, "entry_points_of", lambda *_, **__: None)
    afresh = bh.sample(table, spec, **QUICK)
    assert afresh.diagnostics.ok
    assert_one_posterior(draws_of(fast, names), draws_of(afresh, names))


@pytest.mark.slow
def test_a_table_with_its_true_velocities_written_out_gives_the_same_posterior():
    """The Student-t has to be sampled; for the other likelihoods test_model.py shows it exactly."""
    table = velocities_of(ORBIT, epochs=30, jitter=1.0)
    table, spec = replace(table, rv=table.rv + 6 * (np.arange(30) == 7)), bh.ModelSpec(likelihood="student")
    density = Density(bh.build_model(table, spec, marginalise=False))
    plan = Plan(chains=2, draws=6000, tune=500, target_accept=0.9)
    chains = run_chains(density, Whitening.at_mode(density), plan, 0, no_progress)
    written_out = density.variables_at(chains.points.reshape(-1, density.size), NAMES)
    assert_one_posterior(draws_of(bh.sample(table, spec, draws=3000)), written_out)
