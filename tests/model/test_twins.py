"""Each compiled twin, against the formula that it stands beside."""

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

from bayeshgrv import ModelSpec, Prior
from bayeshgrv._core.messages import Messages
from bayeshgrv.model.kepler import eccentric_anomaly, true_anomaly
from bayeshgrv.model.kepler_compiled import set_eccentric_anomaly, set_keplerian_pair
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.likelihood.whitening import whitener
from bayeshgrv.model.noise.nightly_compiled import set_remaining_variance, set_whitened
from bayeshgrv.model.noise.semiseparable.lanes import LANES, vector_add_and_multiply
from bayeshgrv.model.noise.semiseparable.recursions import plain_add_and_multiply
from bayeshgrv.model.parameters import truncated
from bayeshgrv.model.priors.compiled import log_prior, prior_table
from bayeshgrv.model.priors.prior import FAMILIES
from tests.helpers import in_nights


@numba.njit
def pair(days, frequency, e, anomaly):
    scratch = np.empty((4, days.size))
    set_keplerian_pair(days, frequency, e, anomaly, scratch)
    return scratch[:2]


@numba.njit
def density(row, value):
    return np.exp(log_prior(row, value))


@numba.njit
def anomaly(turns, e, extra_steps):
    sin, cos = np.empty(turns.size), np.empty(turns.size)
    set_eccentric_anomaly(turns, e, extra_steps, sin, cos)
    return sin, cos


@numba.njit
def whitened_by_night(starts_night, variance, shared, residual):
    white = np.empty(residual.size)
    set_remaining_variance(starts_night, 1 / variance, shared)
    set_whitened(starts_night, 1 / variance, shared, (variance + shared) ** -0.5, residual, white)
    return white


@pytest.mark.parametrize(("extra_steps", "tolerance"), [(0, 1e-7), (1, 1e-9)])
def test_the_compiled_solver_of_keplers_equation_is_as_exact_as_it_says(extra_steps, tolerance):
    turns = np.linspace(-1.5, 1.5, 6001)
    for e in [*np.linspace(0, 0.97, 98), 0.2499, 0.7499, 0.9199]:
        plain = eccentric_anomaly(2 * np.pi * turns, e, np)
        np.testing.assert_allclose(anomaly(turns, e, extra_steps), plain, atol=tolerance, rtol=0)


@pytest.mark.parametrize("seed", range(3))
def test_both_nightly_recursions_whiten_the_full_covariance(seed):
    data = in_nights(nights=8, exposures=3, seed=seed)
    noise = make_problem(data, ModelSpec(planets=0), Messages(quiet=True)).noise
    values = {"jitter": np.array([0.7]), "nightly_jitter": np.array([2.0])}
    night = np.repeat(np.arange(8), 3)
    covariance = np.diag(data.error**2 + 0.49) + 4 * np.equal.outer(night, night)
    expected = np.linalg.solve(np.linalg.cholesky(covariance), data.rv)
    starts_night = np.diff(night, prepend=-1) > 0
    compiled = whitened_by_night(starts_night, noise.variance(values), np.full(24, 4.0), data.rv.copy())
    np.testing.assert_allclose([compiled, whitener(noise, values)(data.rv)], [expected] * 2, atol=1e-12)


@pytest.mark.parametrize(
    "step", [plain_add_and_multiply, vector_add_and_multiply], ids=["portable", "vector"]
)
def test_either_inner_step_of_the_gaussian_process_is_numpys(step):
    @numba.njit
    def twice(product, matrix, vector, a, b):
        step(product, matrix, vector, (a, a))
        step(product, matrix, vector, (a, b, b, a))

    for size in (LANES, 5 * LANES):
        vector, a, b = np.random.default_rng(size).normal(size=(3, size))
        product, matrix = np.full(size, np.nan), np.outer(b, b)
        twice(product, matrix, vector, a, b)
        np.testing.assert_allclose(product, np.outer(a + b, a + b) @ vector, atol=1e-11)


@pytest.mark.parametrize("e", [0, 0.1, 0.2499, 0.25, 0.7499, 0.75, 0.9199, 0.92, 0.97])
@given(anomaly=st.floats(-7, 7), omega=st.floats(0, 7))
def test_the_compiled_curves_are_keplers(e, anomaly, omega):
    days = np.linspace(-900, 900, 4001)
    cos, sin = true_anomaly(2 * np.pi * 0.0137 * days + anomaly, e)
    plain = np.cos(omega) * (cos + e) - np.sin(omega) * sin
    quick = [np.cos(anomaly + omega), np.sin(anomaly + omega)] @ pair(days, 0.0137, float(e), anomaly)
    np.testing.assert_allclose(quick, plain, atol=1e-7, rtol=0)


PRIORS = [
    (Prior("jeffreys", 0.1, 2), stats.loguniform(0.1, 2.1, loc=-0.1)),
    (Prior("loguniform", 0.01, 2), stats.loguniform(0.01, 2)),
    (Prior("uniform", -1, 0.5), stats.uniform(-1, 1.5)),
    (Prior("beta", 0.867, 3.03), stats.beta(0.867, 3.03)),
    (Prior("normal", 0.2, 0.4), stats.norm(0.2, 0.4)),
    (Prior("halfnormal", 0.6), stats.halfnorm(0, 0.6)),
    (Prior("lognormal", 0.4, 0.8), stats.lognorm(0.8, scale=0.4)),
    (Prior("rayleigh", 0.5), stats.rayleigh(scale=0.5)),
]


def test_every_family_is_among_those():
    assert {prior.kind for prior, _ in PRIORS} == set(FAMILIES)


@pytest.mark.parametrize(("prior", "plain"), PRIORS, ids=lambda item: getattr(item, "kind", ""))
def test_a_prior_that_is_cut_off_is_scipys_and_adds_up_to_one(prior, plain):
    cut = truncated(prior, "eccentricity")
    row, within = prior_table([cut])[0], plain.cdf(0.97) - plain.cdf(0)
    assert density(row, 0.3) == pytest.approx(plain.pdf(0.3) / within) and density(row, 0.98) == 0
    assert integrate.quad(lambda e: density(row, e), cut.low, cut.high)[0] == pytest.approx(1)
    assert cut.quantile(0.7) == pytest.approx(plain.ppf(plain.cdf(0) + 0.7 * within))
    assert cut.cdf(cut.quantile(0.7)) == pytest.approx(0.7)
