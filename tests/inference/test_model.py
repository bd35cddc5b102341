"""The PyMC model and the log likelihoods, against plain versions."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import ModelSpec, Planet, Prior
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.model.coordinates import Link, Scaled
from bayeshgrv.inference.results.predictive import by_epoch
from bayeshgrv.model.kepler import curve
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.optimise.solution import model_of
from tests.helpers import ORBIT, in_nights, velocities_of

with quietly():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph.traversal import graph_inputs

UNCOMPILED = pytensor.Mode("py", None)


def at_start(model, outputs):
    with quietly():
        function = pytensor.function(
            model.value_vars, model.replace_rvs_by_values(outputs), mode=UNCOMPILED, on_unused_input="ignore"
        )
        return function(**model.initial_point())


@pytest.mark.parametrize("point", [(0.3, 1e-6, 1.0), (2.0, 0.5, 4.0), (-0.01, 0.97, 1.6), (9.5, 0.9, -2.0)])
def test_keplers_equation_has_exact_gradients(point):
    x = pt.dvector()
    with quietly():
        gradient = pytensor.grad(curve(x[0], x[1], x[2], pt), x)
        found = pytensor.function([x], gradient, mode=UNCOMPILED)(np.array(point))
    steps = [(curve(*(point + 1e-7 * axis)) - curve(*(point - 1e-7 * axis))) / 2e-7 for axis in np.eye(3)]
    np.testing.assert_allclose(found, steps, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("link", Link)
def test_each_coordinate_has_its_inverse_and_its_jacobian(link):
    scaled, z, settings = Scaled(link), pt.dvector(), pt.as_tensor([2.0, 5.0, 0.7, 0.4, 1.3])
    x, points = scaled.backward(z, settings), np.linspace(-5, 8, 14)
    with quietly():
        outputs = [x, scaled.forward(x, settings), scaled.log_jac_det(z, settings)]
        function = pytensor.function([z], outputs, mode=UNCOMPILED)
    (values, back, log_jacobian), slope = function(points), function(points + 1e-4)[0] - function(points)[0]
    np.testing.assert_allclose(back, points, atol=1e-9)
    assert np.ptp(log_jacobian - np.log(slope)) < 1e-3
    assert link is not Link.CAPPED or (2 < values.min() < 2.01 and 4.5 < values.max() < 5)


def test_the_model_is_plain_pymc_with_named_dimensions():
    model = bh.build_model(velocities_of(ORBIT))
    assert isinstance(model, pm.Model) and model.named_vars_to_dims["rv_wls"] == ("epoch",)
    with model, quietly(), pytensor.config.change_flags(mode="FAST_COMPILE"):
        pm.Deterministic("frequency", 1 / model["period"])
        trace = pm.sample(
            60, tune=60, chains=1, progressbar=False, random_seed=0, compute_convergence_checks=False
        )
    assert np.mean(trace["posterior"]["frequency"].values) == pytest.approx(1 / ORBIT["period"], rel=1e-3)
    assert np.mean(trace["posterior"]["k"].values) == pytest.approx(ORBIT["k"], abs=1)


def test_the_student_t_pixel_likelihood_is_scipys(measured):
    model = bh.build_model(measured, bh.ModelSpec(likelihood="pixel-student"))
    pixels = model.logp(vars=[model["difference"]], sum=False)[0]
    found, rv, scale, nu = at_start(model, [pixels, model["rv"], model["noise_scale"], model["nu"]])
    epoch, x, y, sigma = (model[f"pixel_{name}"].get_value() for name in ("epoch", "x", "y", "sigma"))
    np.testing.assert_allclose(found, stats.t.logpdf(y, nu, rv[epoch] * x, scale[epoch] * sigma))
    np.testing.assert_allclose(
        np.bincount(epoch, x * y / sigma**2) / np.bincount(epoch, (x / sigma) ** 2), measured.usable().rv
    )


def test_the_exact_kernel_scores_each_epoch_given_all_the_others():
    velocities = velocities_of(ORBIT, {"period": 23, "k": 6, "t_conj": 0}, epochs=30)
    fit = bh.fit_orbit(
        velocities,
        bh.ModelSpec(gp=bh.GaussianProcess(period=23, kernel="exact"), planets=[bh.Planet(period=4.23)]),
    )
    p, lag, residual = model_of(fit).best, velocities.time[:, None] - velocities.time, fit.residuals
    wave = np.sin(np.pi * lag / p["gp_period"]) ** 2 / (2 * p["gp_smoothness"] ** 2)
    activity = p["gp_amplitude"] ** 2 * np.exp(-((lag / p["gp_decay"]) ** 2) - wave) + p[
        "jitter"
    ] ** 2 * np.eye(30)
    covariance = activity + np.eye(30)
    whole = stats.multivariate_normal.logpdf(residual, cov=covariance)
    without = [
        stats.multivariate_normal.logpdf(residual[k], cov=covariance[np.ix_(k, k)])
        for k in ~np.eye(30, dtype=bool)
    ]
    true, scores, _ = by_epoch(
        model_of(fit).problem, {n: np.tile(v, (1500, 1)) for n, v in p.items()}, np.random.default_rng(0)
    )
    assert fit.log_likelihood == pytest.approx(whole)
    np.testing.assert_allclose(scores[0], whole - np.array(without), atol=1e-8)
    np.testing.assert_allclose(
        true.mean(axis=0), velocities.rv - np.linalg.solve(covariance, residual), atol=0.1
    )
    np.testing.assert_allclose(true.var(axis=0), 1 - np.diag(np.linalg.inv(covariance)), rtol=0.15)


@pytest.mark.parametrize("likelihood", ["normal", "student"])
def test_a_nightly_jitter_gives_the_likelihood_of_least_squares(likelihood):
    velocities = in_nights(ORBIT, nights=10)
    velocities = replace(velocities, instrument=["A", "B"] * 20, group=None)
    spec = ModelSpec(planets=[Planet(period=4.23)], likelihood=likelihood)
    model, problem = bh.build_model(velocities, spec), model_of(bh.fit_orbit(velocities, spec)).problem
    names = list(problem.priors)
    found, *values = at_start(model, [model.logp(vars=[model["rv_wls"]]), *(model[name] for name in names)])
    values = dict(zip(names, map(np.atleast_1d, values), strict=True))
    assert found == pytest.approx(log_likelihood(problem.noise, values, velocities.rv - problem.mean(values)))


def test_a_nightly_jitter_scores_each_exposure_given_all_the_others():
    velocities = in_nights(nights=8, exposures=3)
    fit = bh.fit_orbit(velocities, ModelSpec(planets=0))
    best, night, residual = model_of(fit).best, np.arange(24) // 3, fit.residuals
    covariance = (
        np.diag(velocities.error**2 + best["jitter"] ** 2)
        + (night[:, None] == night) * best["nightly_jitter"] ** 2
    )
    whole = stats.multivariate_normal.logpdf(residual, cov=covariance)
    without = [
        stats.multivariate_normal.logpdf(residual[k], cov=covariance[np.ix_(k, k)])
        for k in ~np.eye(24, dtype=bool)
    ]
    draws = {name: np.tile(values, (4000, 1)) for name, values in best.items()}
    true, scores, replicates = by_epoch(model_of(fit).problem, draws, np.random.default_rng(0))
    np.testing.assert_allclose(scores[0], whole - np.array(without), atol=1e-8)
    expected = velocities.rv - velocities.error**2 * np.linalg.solve(covariance, residual)
    np.testing.assert_allclose(true.mean(axis=0), expected, atol=0.06)
    np.testing.assert_allclose(np.cov(replicates.T), covariance, atol=0.1 * covariance.max())


def test_a_pixel_likelihood_needs_pixels():
    with pytest.raises(bh.InputError, match="keep_pixels"):
        bh.build_model(velocities_of(ORBIT), bh.ModelSpec(likelihood="pixel-normal"))


def test_the_printed_model_names_each_prior_with_its_numbers():
    planet = Planet(period=Prior("loguniform", 4, 5), k=Prior("uniform", 0, 90), eccentric=True)
    offsets = {"A": Prior("normal", -1, 7), "B": Prior("normal", 2, 7)}
    spec = ModelSpec(planets=[planet], offset=offsets, jitter=Prior("halfnormal", 4.3), nightly_jitter=False)
    model = bh.build_model(velocities_of(ORBIT, group=["A", "B"] * 25), spec, marginalise=False)
    with model:
        pm.Exponential("mine", 1.0)
    text = model.str_repr()
    assert {
        "period_b ~ LogUniform(4, 5)",
        "shape_b ~ BetaWithAngle(1, 3)",
        "amplitude_b ~ UniformWithAngle(0, 90)",
        "offset ~ Normal([-1, 2], 7)",
        "jitter ~ HalfNormal(0, 4.3)",
    } <= {line.strip() for line in text.splitlines()}
    for line in (
        r"rv ~ Normal\(rv_model, f\([^)]*jitter[^)]*\)\)",
        r"rv_wls ~ Normal\(rv, ",
        "mine ~ Exponential",
    ):
        assert re.search(line, text), line
    assert "CustomDist" not in text + model.str_repr(formatting="latex")


@pytest.mark.parametrize(
    ("prior", "plain"),
    [
        (Prior("normal", 1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (Prior("halfnormal", 3), stats.halfnorm(0, 3)),
        (Prior("lognormal", 2, 0.5), stats.lognorm(0.5, 0, 2)),
        (Prior("uniform", -1, 4), stats.uniform(0, 4)),
        (Prior("loguniform", 0.1, 5), stats.loguniform(0.1, 5)),
        (Prior("beta", 2, 5), stats.beta(2, 5)),
        (Prior("rayleigh", 2), stats.rayleigh(scale=2)),
        (Prior("jeffreys", 1, 9), stats.loguniform(1, 10, loc=-1)),
    ],
    ids=lambda item: getattr(item, "kind", ""),
)
def test_each_prior_has_scipys_density_and_draws_within_its_parameters_range(prior, plain):
    jitter = bh.build_model(velocities_of(), ModelSpec(planets=0, jitter=prior, min_period=20))["jitter"]
    values = plain.ppf([0.1, 0.5, 0.9])
    with quietly():
        densities = [pm.logp(jitter, [value]).eval(mode=UNCOMPILED)[0] for value in values]
        draws = pm.draw(jitter, draws=300, random_seed=0, mode=UNCOMPILED).ravel()
    assert np.ptp(densities - plain.logpdf(values)) < 1e-9
    assert stats.kstest(draws, plain.cdf).pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"jitter": Prior("fixed", 0)}, {"gp": bh.GaussianProcess(period=23)}, {"nightly_jitter": True}],
    ids=["", "no jitter", "gp", "nights"],
)
def test_writing_out_the_true_velocities_only_adds_independent_unit_normals(options):
    """So the two forms have exactly one posterior for everything else."""
    velocities = velocities_of(ORBIT, {"period": 23, "k": 1, "t_conj": 0}, epochs=20)
    if "nightly_jitter" in options:
        velocities = in_nights(ORBIT, nights=8, exposures=3)
    spec, rng = ModelSpec(planets=[Planet(period=4.23)], **options), np.random.default_rng(0)
    short, long = (bh.build_model(velocities, spec, marginalise=choice) for choice in (True, False))
    with quietly(), pytensor.config.change_flags(mode="FAST_COMPILE"):
        marginal, joint, origin = short.compile_logp(), long.compile_logp(), long.initial_point()
    differences = []
    for _ in range(5):
        point = {name: rng.normal(size=value.shape) for name, value in origin.items()}
        rest = {name: value for name, value in point.items() if name != "rv_z__"}
        differences.append(joint(point) - marginal(rest) - stats.norm.logpdf(point["rv_z__"]).sum())
    assert "rv" not in short.named_vars and long.named_vars_to_dims["rv"] == ("epoch",)
    np.testing.assert_allclose(differences, 0, atol=1e-3)


def test_the_graph_holds_none_of_the_data_so_that_its_compiled_form_serves_other_stars():
    def constants(velocities):
        spec = ModelSpec(eccentric=True, trend=1, nightly_jitter=False)
        model = bh.build_model(velocities, spec, marginalise=False)
        with quietly():
            inputs = graph_inputs([model.logp()])
        return sorted(str(node.data) for node in inputs if isinstance(node, pt.TensorConstant))

    other = velocities_of({"period": 17, "k": 9, "t_conj": 0}, epochs=41, error=2, seed=1)
    assert constants(velocities_of(ORBIT)) == constants(other) != []


@pytest.mark.parametrize("amplitude", [0, 4])
def test_the_written_out_velocities_are_drawn_with_the_jitter_and_the_activity(amplitude):
    fixed = {
        name: Prior("fixed", value) for name, value in (("period", 23), ("decay", 1e4), ("smoothness", 1e3))
    }
    gp = bh.GaussianProcess(amplitude=Prior("fixed", amplitude), **fixed) if amplitude else None
    spec = ModelSpec(planets=0, jitter=Prior("fixed", 3), gp=gp, min_period=20)
    model = bh.build_model(velocities_of(epochs=6), spec, marginalise=False)
    with quietly():
        scatter = pm.draw(model["rv"] - model["rv_model"], draws=2000, random_seed=0, mode=UNCOMPILED)
    # Activity this slow and smooth is one value that all epochs share.
    np.testing.assert_allclose(
        np.cov(scatter.T), 9 * np.eye(6) + amplitude**2, atol=0.12 * (9 + amplitude**2)
    )
