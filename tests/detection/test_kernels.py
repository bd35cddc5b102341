"""The blind posterior's compiled parts, against plain versions."""

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

from bayeshgrv import Prior
from bayeshgrv.model.kepler import true_anomaly
from bayeshgrv.model.kepler_compiled import set_keplerian_pair
from bayeshgrv.model.parameters import truncated
from bayeshgrv.model.priors.compiled import log_prior, prior_table


@numba.njit
def pair(days, frequency, e, anomaly):
    scratch = np.empty((4, days.size))
    set_keplerian_pair(days, frequency, e, anomaly, scratch)
    return scratch[:2]


@numba.njit
def density(row, value):
    return np.exp(log_prior(row, value))


@pytest.mark.parametrize("e", [0, 0.1, 0.2499, 0.25, 0.7499, 0.75, 0.9199, 0.92, 0.97])
@given(anomaly=st.floats(-7, 7), omega=st.floats(0, 7))
def test_the_quick_curves_are_keplers(e, anomaly, omega):
    days = np.linspace(-900, 900, 4001)
    cos, sin = true_anomaly(2 * np.pi * 0.0137 * days + anomaly, e)
    plain = np.cos(omega) * (cos + e) - np.sin(omega) * sin
    quick = [np.cos(anomaly + omega), np.sin(anomaly + omega)] @ pair(days, 0.0137, float(e), anomaly)
    np.testing.assert_allclose(quick, plain, atol=1e-7, rtol=0)


@pytest.mark.parametrize(
    ("prior", "plain"),
    [
        (Prior("jeffreys", 0.1, 2), stats.loguniform(0.1, 2.1, loc=-0.1)),
        (Prior("loguniform", 0.01, 2), stats.loguniform(0.01, 2)),
        (Prior("uniform", -1, 0.5), stats.uniform(-1, 1.5)),
        (Prior("beta", 0.867, 3.03), stats.beta(0.867, 3.03)),
        (Prior("normal", 0.2, 0.4), stats.norm(0.2, 0.4)),
        (Prior("halfnormal", 0.6), stats.halfnorm(0, 0.6)),
        (Prior("lognormal", 0.4, 0.8), stats.lognorm(0.8, scale=0.4)),
        (Prior("rayleigh", 0.5), stats.rayleigh(scale=0.5)),
    ],
    ids=lambda item: getattr(item, "kind", ""),
)
def test_a_prior_that_is_cut_off_is_scipys_and_adds_up_to_one(prior, plain):
    cut = truncated(prior, "eccentricity")
    row, within = prior_table([cut])[0], plain.cdf(0.97) - plain.cdf(0)
    assert density(row, 0.3) == pytest.approx(plain.pdf(0.3) / within) and density(row, 0.98) == 0
    assert integrate.quad(lambda e: density(row, e), cut.low, cut.high)[0] == pytest.approx(1)
    assert cut.quantile(0.7) == pytest.approx(plain.ppf(plain.cdf(0) + 0.7 * within))
    assert cut.cdf(cut.quantile(0.7)) == pytest.approx(0.7)
