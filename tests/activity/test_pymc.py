"""The Gaussian process inside the PyMC model."""

import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import GaussianProcess, ModelSpec, Planet
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.model.coordinates import Radial
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.optimise.solution import model_of
from tests.activity.simulated import PLANET, active_star, dense, in_two_instruments
from tests.helpers import agrees
from tests.inference.test_model import UNCOMPILED, at_start, pm, pt, pytensor

SPEC = ModelSpec(planets=[Planet(period=9.1)], gp=GaussianProcess(period=23), indicators=["s", "bis"])


@pytest.mark.parametrize("indicators", [(), ("s", "bis")])
def test_the_models_likelihood_is_that_of_the_full_matrix(indicators):
    velocities = in_two_instruments(active_star(epochs=40, days=90), 0)
    gp = GaussianProcess(period=23, by_instrument=True)
    spec = ModelSpec(planets=0, gp=gp, indicators=indicators, nightly_jitter=True)
    model, problem = bh.build_model(velocities, spec), model_of(bh.fit_orbit(velocities, spec)).problem
    names = [name for name, priors in problem.priors.items() if priors]
    found, *values = at_start(model, [model.logp(vars=[model["rv_wls"]]), *(model[name] for name in names)])
    values = dict(zip(names, map(np.atleast_1d, values), strict=True))
    everything, covariance = dense(problem, values)
    assert found == pytest.approx(stats.multivariate_normal.logpdf(everything, cov=covariance), abs=1e-2)
    assert "rv_wls ~ GaussianProcess(" in model.str_repr()
    with quietly():
        held = pm.do(
            model, {name: values[name].reshape(model[name].eval(mode=UNCOMPILED).shape) for name in names}
        )
        draws = pm.draw(held["rv_wls"], 400, random_seed=0, mode=UNCOMPILED)
    np.testing.assert_allclose(draws.std(axis=0), np.sqrt(np.diag(covariance)[:40]), rtol=0.2)


def test_written_out_velocities_have_the_same_kernel_and_indicators_refuse_them():
    velocities, spec = active_star(epochs=30), ModelSpec(planets=0, gp=GaussianProcess(period=23))
    model, problem = (
        bh.build_model(velocities, spec, marginalise=False),
        model_of(bh.fit_orbit(velocities, spec)).problem,
    )
    names = [name for name, priors in problem.priors.items() if priors]
    covariance, *values = at_start(model, [model["rv"].owner.inputs[-2], *(model[name] for name in names)])
    expected = dense(problem, dict(zip(names, map(np.atleast_1d, values), strict=True)))[1]
    np.testing.assert_allclose(covariance + np.diag(velocities.error**2), expected, atol=1e-4)
    with pytest.raises(bh.InputError, match="always integrated out"):
        bh.build_model(velocities, SPEC, marginalise=False)


def test_the_radial_coordinates_have_their_inverse_and_their_jacobian():
    radial, z = Radial(), pt.dvector()
    settings = pt.as_tensor(Radial.settings(start=np.array([0.5, -1.0, 0.1, 2.0])))
    x = radial.backward(z, settings)
    with quietly():
        outputs = [x, radial.forward(x, settings), radial.log_jac_det(z, settings).sum()]
        function = pytensor.function([z], outputs, mode=UNCOMPILED)
    np.testing.assert_allclose(function(np.zeros(4))[0], [0.5, -1.0, 0.1, 2.0])
    misses = []
    for point in np.random.default_rng(0).normal(0, 40, (5, 4)):
        value, back, log_jacobian = function(point)
        np.testing.assert_allclose(back, point)
        slopes = [function(point + 1e-5 * axis)[0] - value for axis in np.eye(4)]
        misses.append(log_jacobian - np.linalg.slogdet(slopes)[1])
    assert np.ptp(misses) < 1e-4


@pytest.mark.slow
def test_the_compiled_gradient_is_exact_and_the_chains_find_the_planet():
    velocities = active_star(PLANET)
    density, rng = Density(bh.build_model(velocities, SPEC)), np.random.default_rng(0)
    point = rng.normal(0, 0.3, density.size)
    changes = [
        (density(point + 1e-5 * axis)[0] - density(point - 1e-5 * axis)[0]) / 2e-5
        for axis in np.eye(point.size)
    ]
    np.testing.assert_allclose(density(point)[1], changes, atol=1e-3)

    posterior = bh.sample(velocities, SPEC, chains=2, draws=300, tune=200, target_accept=0.9)
    summary = posterior.summary()
    assert agrees(summary["planets"][0]["k_m_s"], 2.0) and summary["planets"][0]["k_m_s"]["sd"] < 0.25
    assert agrees(summary["gp_period_d"], 23) and agrees(
        summary["gp_phase_deg"], np.degrees(np.arctan2(2, 4))
    )
    assert posterior.diagnostics.r_hat_max < 1.06
    assert list(posterior.trace["posterior"]["indicator_level"]["indicator"].values) == ["s", "bis"]
