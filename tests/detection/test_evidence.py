"""The search's evidences, against plain averages of the likelihood over draws from the priors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayeshgrv as bh
from bayeshgrv import Blind, GaussianProcess, ModelSpec, Planet, Prior
from bayeshgrv.model.kepler import ELEMENTS
from tests.helpers import T0, rms

DRAWS, EPOCHS = 100_000, 12
BLIND = Blind(
    period=Prior("loguniform", 5, 50), k=Prior("jeffreys", 1, 6), eccentricity=Prior("rayleigh", 0.25)
)
SPEC = ModelSpec(
    blind=BLIND,
    max_planets=2,
    offset=Prior("uniform", -3, 3),
    jitter=Prior("halfnormal", 1.5),
    nightly_jitter=False,
)
SHAPE = {"period": Prior("fixed", 9), "decay": Prior("fixed", 20), "smoothness": Prior("fixed", 0.6)}
TRANSITING = Planet(
    period=Prior("normal", 11, 0.2), t_conj=Prior("normal", T0 + 3, 0.5), k=Prior("uniform", 0, 6)
)


def series():
    """Six nights of two exposures, with a planet that barely shows."""
    rng = np.random.default_rng(4)
    time = T0 + np.repeat([0, 3, 8, 14, 21, 30], 2) + rng.uniform(0, 0.2, EPOCHS)
    time, error = np.sort(time), rng.uniform(1.5, 2.5, EPOCHS)
    rv = bh.orbits.keplerian(time, period=11, k=3, t_conj=T0 + 3) + rng.normal(0, error)
    return bh.Velocities(time, rv, error, columns={"s": rng.normal(size=EPOCHS)})


def blind_curves(time, rng, circular=False):
    period = np.exp(rng.uniform(np.log(5), np.log(50), (DRAWS, 1)))
    e = stats.rayleigh(scale=0.25).ppf(rng.uniform(0, stats.rayleigh(scale=0.25).cdf(0.97), (DRAWS, 1)))
    return bh.orbits.keplerian(
        time,
        period=period,
        k=7 ** rng.random((DRAWS, 1)) - 1,
        eccentricity=0.0 if circular else e,
        omega=rng.uniform(0, 360, (DRAWS, 1)),
        t_conj=T0 + period * rng.random((DRAWS, 1)),
    )


def normal_log_likelihood(residual, covariance):
    root = np.linalg.cholesky(covariance)
    white = np.linalg.solve(root, residual[..., None])[..., 0]
    return stats.norm.logpdf(white).sum(axis=1) - np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)


def activity(time):
    lag = time[:, None] - time
    return np.exp(-((lag / 20) ** 2) - np.sin(np.pi * lag / 9) ** 2 / (2 * 0.6**2))


def model(case, rng):
    """Return the data, the specification, the known planets' curves, and the likelihood of any curves."""
    data, spec, known = series(), SPEC, []
    mean, variance = rng.uniform(-3, 3, (DRAWS, 1)), np.ones(EPOCHS) * rng.normal(0, 1.5, (DRAWS, 1)) ** 2
    shared, nu = 0.0, None
    if case == "two instruments and a trend":
        second = np.arange(EPOCHS) >= 6
        data = replace(data, instrument=np.where(second, "B", "A"), group=None)
        spec = replace(spec, trend=1, slope=Prior("normal", 0, 0.05))
        mean = np.where(second, rng.uniform(-3, 3, (DRAWS, 1)), mean)
        mean = mean + rng.normal(0, 0.05, (DRAWS, 1)) * (data.time - data.time[[0, -1]].mean())
        variance = np.where(second, rng.normal(0, 1.5, (DRAWS, 1)) ** 2, variance)
    elif case == "regressor":
        spec = replace(spec, regressors=["s"], coefficient=Prior("lognormal", 0.5, 0.7))
        mean = mean + rng.lognormal(np.log(0.5), 0.7, (DRAWS, 1)) * (
            data.columns["s"] - data.columns["s"].mean()
        )
    elif case == "regressor with errors":
        data = replace(data, columns={"s": data.columns["s"], "s_err": np.full(EPOCHS, 0.5)})
        spec = replace(spec, regressors=["s"], coefficient=Prior("normal", 0, 2))
        coefficient, column = rng.normal(0, 2, (DRAWS, 1)), data.columns["s"] - data.columns["s"].mean()
        reliability = 1 - 0.25 / column.var()
        mean, variance = (
            mean + coefficient * reliability * column,
            variance + coefficient**2 * 0.25 * reliability,
        )
    elif case == "student":
        data = replace(data, rv=data.rv + 25 * (np.arange(EPOCHS) == 4))
        spec, nu = (
            replace(spec, likelihood="student", nu=Prior("uniform", 2, 10)),
            rng.uniform(2, 10, (DRAWS, 1)),
        )
    elif case == "nightly jitter":
        spec, night = replace(spec, nightly_jitter=Prior("uniform", 0, 4)), np.arange(EPOCHS) // 2
        shared = rng.uniform(0, 4, (DRAWS, 1, 1)) ** 2 * (night[:, None] == night)
    elif case == "fixed activity":
        spec, shared = (
            replace(spec, gp=GaussianProcess(amplitude=Prior("fixed", 2), **SHAPE)),
            4 * activity(data.time),
        )
    elif case == "activity of a free amplitude":
        spec = replace(spec, gp=GaussianProcess(amplitude=Prior("uniform", 0, 4), **SHAPE))
        shared = rng.uniform(0, 4, (DRAWS, 1, 1)) ** 2 * activity(data.time)
    elif case == "transiting planet":
        spec = replace(spec, planets=[replace(TRANSITING, eccentric=False)])
        elements = {"period": rng.normal(11, 0.2, (DRAWS, 1)), "t_conj": rng.normal(T0 + 3, 0.5, (DRAWS, 1))}
        known = [bh.orbits.keplerian(data.time, k=rng.uniform(0, 6, (DRAWS, 1)), **elements)]
    elif case == "circular":
        spec = replace(spec, blind=replace(BLIND, eccentricity=Prior("fixed", 0)))

    def log_likelihood(planets):
        residual, white = data.rv - mean - planets, data.error**2 + variance
        if nu is not None:
            return stats.t.logpdf(residual, nu, scale=np.sqrt(white)).sum(axis=1)
        if np.ndim(shared) == 0:
            return stats.norm.logpdf(residual, scale=np.sqrt(white)).sum(axis=1)
        return normal_log_likelihood(residual, white[:, :, None] * np.eye(EPOCHS) + shared)

    return data, spec, known, log_likelihood


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        "plain",
        "circular",
        "two instruments and a trend",
        "regressor",
        "regressor with errors",
        "student",
        "nightly jitter",
        "fixed activity",
        "activity of a free amplitude",
        "transiting planet",
    ],
)
def test_the_evidences_and_the_posterior_are_those_of_plain_sampling(case):
    rng = np.random.default_rng(0)
    data, spec, curves, log_likelihood = model(case, rng)
    blind = bh.search_planets(data, spec, particles=1024)
    curves += [blind_curves(data.time, rng, case == "circular") for _ in range(2 - len(curves))]
    # A free amplitude is sampled in the frame of the least-squares covariance, which is not exact.
    approximation = 0.05 if case == "activity of a free amplitude" else 0.0
    for count in range(3):
        logs = log_likelihood(sum(curves[:count]))
        weights = special.softmax(logs)
        error = np.hypot(blind.log_evidence_error[count], np.linalg.norm(weights))
        miss = blind.log_evidence[count] - special.logsumexp(logs) + np.log(DRAWS)
        assert abs(miss) < 4 * error + approximation < 0.3

    # The draws' elements give the curves that the plain weights do.
    elements = {name: blind.draws[2][name].T[..., None] for name in ELEMENTS}
    ours, plain = bh.orbits.keplerian(data.time, **elements).sum(axis=0), sum(curves)
    np.testing.assert_allclose(ours.mean(axis=0), weights @ plain, atol=0.2 * ours.std(axis=0).max())
    assert (blind.count_probability[0] == 0) == (case == "transiting planet")


def error_of_the_log_odds(seed):
    """The exact evidences are means over the shape's prior, of which each draw is sampled exactly."""
    rng = np.random.default_rng(seed)
    time = T0 + np.sort(rng.uniform(0, 80, 40))
    star = rng.multivariate_normal(np.zeros(40), 9 * activity(time) + np.eye(40))
    data = bh.Velocities(time, star + bh.orbits.keplerian(time, period=6.3, k=2.5, t_conj=T0), np.ones(40))
    priors = {"period": Prior("normal", 9, 0.2), "decay": Prior("lognormal", 20, 0.3)}
    gp = GaussianProcess(amplitude=Prior("uniform", 1, 6), smoothness=Prior("lognormal", 0.6, 0.2), **priors)
    spec = replace(SPEC, gp=gp, max_planets=1)
    approximate = bh.search_planets(data, spec, particles=512)

    exact = []
    for a, b, c, d in stats.qmc.Sobol(4, seed=0).random(64):
        shape = {
            "amplitude": 1 + 5 * a,
            "period": stats.norm.ppf(b, 9, 0.2),
            "decay": stats.lognorm.ppf(c, 0.3, scale=20),
            "smoothness": stats.lognorm.ppf(d, 0.2, scale=0.6),
        }
        fixed = GaussianProcess(**{name: Prior("fixed", value) for name, value in shape.items()})
        exact.append(bh.search_planets(data, replace(spec, gp=fixed), particles=256).log_evidence)
    exact_odds = np.diff(special.logsumexp(exact, axis=0)).item()
    assert "holds the Gaussian process's period, lifetime and smoothness" in approximate.search.notes[0]
    return np.diff(approximate.log_evidence).item() - exact_odds


@pytest.mark.slow
def test_holding_the_activitys_shape_moves_a_planets_log_odds_by_about_one():
    """The planets' exact log odds are about 7."""
    assert rms([error_of_the_log_odds(seed) for seed in range(6)]) < 1.8


def test_two_planets_that_only_fit_together_reach_the_challenges_evidence(data):
    folder = data / "evidence_challenge"
    spec = replace(bh.read_model(folder / "model.toml"), max_planets=2)
    found = bh.search_planets(bh.read_velocities(folder / "rvs_0006.txt"), spec).log_evidence / np.log(10)
    known = pd.read_csv(folder / "log10_evidence.csv").query("dataset == 6").set_index("planets")
    assert abs(found[0] - known.longest_run[0]) < 0.02 and abs(found[1] - known.longest_run[1]) < 0.1
    assert abs(found[2] - known.floor[2]) < 0.2
