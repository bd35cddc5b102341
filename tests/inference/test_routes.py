"""Other ways to the same posterior: without the libraries' internals, and with `rv` written out."""

import logging
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import bayeshgrv as bh
from bayeshgrv._core.runner import no_progress
from bayeshgrv.inference import _internals, _nuts
from bayeshgrv.inference._density import Density
from bayeshgrv.inference._whitening import Whitening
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
        np.testing.assert_allclose(second[name].std(axis=0), spread, rtol=0.2, err_msg=name)


class WithoutInternals:
    """A compiled density that has only its public face."""

    def __init__(self, compiled):
        self._call = compiled

    def __call__(self, point):
        return self._call(point)


def test_the_installed_libraries_take_the_fast_route(measured, caplog):
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        bh.sample(measured, **QUICK)
    assert not [message for message in caplog.messages if message.startswith("This ")]


def test_without_pytensors_internals_the_draws_are_the_same_on_threads_too(measured, monkeypatch, caplog):
    fast, bare_density = bh.sample(measured, **QUICK), _internals.bare_density
    monkeypatch.setattr(_internals, "bare_density", lambda f, size: bare_density(WithoutInternals(f), size))
    monkeypatch.setattr(_nuts, "_WORTH_THREADS", 0)
    monkeypatch.setattr(_nuts, "thread_count", lambda: 2)
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        slow = bh.sample(measured, **QUICK)
    assert "hides its compiled function" in caplog.text
    np.testing.assert_array_equal(slow.trace["posterior"]["k"], fast.trace["posterior"]["k"])


def test_an_internal_that_has_changed_its_meaning_is_not_used():
    def compiled(point):
        return 1.0, point

    def inner(point):
        return inner.value, point

    inner.targetoptions = {}
    compiled._pytensor_function = SimpleNamespace(vm=SimpleNamespace(jit_fn=inner), input_storage=[None])
    inner.value = 1.0
    assert _internals.bare_density(compiled, 3) is not None
    inner.value = -1.0
    assert _internals.bare_density(compiled, 3) is None


def test_without_nutpies_internals_the_posterior_is_the_same(monkeypatch, caplog):
    table, spec, names = velocities_of(jitter=2.0), bh.ModelSpec(planets=0), ("offset", "jitter", "rv")
    fast = bh.sample(table, spec, **QUICK)
    monkeypatch.setitem(sys.modules, "nutpie.compiled_pyfunc", None)
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        afresh = bh.sample(table, spec, **QUICK)
    assert "compiled afresh" in caplog.text and afresh.diagnostics.ok
    assert_one_posterior(draws_of(fast, names), draws_of(afresh, names))


def test_a_table_with_its_true_velocities_written_out_gives_the_same_posterior():
    """The Student-t has to be sampled; for the other likelihoods test_model.py shows it exactly."""
    table = velocities_of(ORBIT, epochs=30, jitter=1.0)
    table, spec = replace(table, rv=table.rv + 6 * (np.arange(30) == 7)), bh.ModelSpec(likelihood="student")
    density = Density(bh.build_model(table, spec, marginalise=False))
    plan = _nuts.Plan(chains=2, draws=2000, tune=500, target_accept=0.9)
    chains = _nuts.run_chains(density, Whitening.at_mode(density), plan, 0, no_progress)
    written_out = density.variables_at(chains.points.reshape(-1, density.size), NAMES)
    assert_one_posterior(draws_of(bh.sample(table, spec)), written_out)
