"""The semiseparable kernel against full matrices, against spleaf, and against the exact kernel."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bayeshgrv import GaussianProcess, ModelSpec, Prior
from bayeshgrv._core.messages import Messages
from bayeshgrv.detection.periodogram.grid import frequency_grid
from bayeshgrv.detection.periodogram.sinusoids import wave_sums
from bayeshgrv.inference.results.predictive import by_epoch
from bayeshgrv.model.likelihood.problem import make_problem, prior_residuals
from bayeshgrv.model.likelihood.whitening import log_likelihood, whitener
from bayeshgrv.model.noise.semiseparable.kernels import exact_correlation, semiseparable_correlation
from bayeshgrv.optimise.activity_curves import FittedActivity
from bayeshgrv.optimise.noise import NoiseFit
from tests.activity.simulated import active_star, dense, in_two_instruments, random_values

EPOCHS = 40
SPECS = {
    "alone": ModelSpec(planets=0, gp=GaussianProcess(), nightly_jitter=False),
    "nights": ModelSpec(planets=0, gp=GaussianProcess(by_instrument=True), nightly_jitter=True),
    "one indicator": ModelSpec(planets=0, indicators=["s"], nightly_jitter=False),
    "all": ModelSpec(
        planets=0, gp=GaussianProcess(by_instrument=True), indicators=["s", "bis"], nightly_jitter=True
    ),
}
every_case = pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in SPECS for seed in range(3)])


def case(kind, seed):
    velocities = in_two_instruments(active_star(epochs=EPOCHS, days=90, seed=seed), seed)
    problem = make_problem(velocities, SPECS[kind], Messages(quiet=True))
    values = random_values(problem, seed)
    return problem, values, velocities.rv - problem.mean(values)


@every_case
def test_the_likelihood_is_that_of_the_full_matrix_given_the_indicators(kind, seed):
    problem, values, residual = case(kind, seed)
    everything, covariance = dense(problem, values)
    expected = stats.multivariate_normal.logpdf(everything, cov=covariance)
    if problem.noise.indicators:
        expected -= stats.multivariate_normal.logpdf(everything[EPOCHS:], cov=covariance[EPOCHS:, EPOCHS:])
    assert log_likelihood(problem.noise, values, residual) == pytest.approx(expected, abs=1e-3)


@every_case
def test_the_gradient_is_that_of_the_full_matrix(kind, seed):
    problem, values, residual = case(kind, seed)
    noise = NoiseFit(problem, values, residual)

    def cost(point):
        everything, covariance = dense(problem, values | noise.decode(point))
        priors = np.sum(prior_residuals(noise.free, noise._natural(point)) ** 2) / 2
        return priors - stats.multivariate_normal.logpdf(everything, cov=covariance)

    value, gradient = noise.cost_and_gradient(noise.start)
    assert value == pytest.approx(cost(noise.start), abs=1e-3)
    for direction in np.random.default_rng(seed).standard_normal((3, gradient.size)):
        change = (cost(noise.start + 1e-5 * direction) - cost(noise.start - 1e-5 * direction)) / 2e-5
        assert gradient @ direction == pytest.approx(change, rel=1e-4, abs=2e-3)


@pytest.mark.parametrize("kind", SPECS)
def test_each_epoch_is_scored_given_all_else_and_its_true_velocity_drawn(kind):
    problem, values, _ = case(kind, 1)
    everything, covariance = dense(problem, values)
    whole = stats.multivariate_normal.logpdf(everything, cov=covariance)
    others = ~np.eye(everything.size, dtype=bool)[:EPOCHS]
    without = [stats.multivariate_normal.logpdf(everything[k], cov=covariance[np.ix_(k, k)]) for k in others]
    draws = {name: np.tile(column, (4000, 1)) for name, column in values.items()}
    true, scores, replicates = by_epoch(problem, draws, np.random.default_rng(0))
    inverse, variance = np.linalg.inv(covariance)[:EPOCHS], problem.data.error**2
    np.testing.assert_allclose(scores[0], whole - np.array(without), atol=1e-4)
    np.testing.assert_allclose(
        true.mean(axis=0), problem.data.rv - variance * (inverse @ everything), atol=0.05
    )
    np.testing.assert_allclose(true.var(axis=0), variance - variance**2 * np.diag(inverse), rtol=0.15)
    np.testing.assert_allclose(replicates.var(axis=0), np.diag(covariance)[:EPOCHS], rtol=0.15)


@every_case
def test_a_periodograms_sums_are_those_of_each_whitened_wave(kind, seed):
    problem, values, _ = case(kind, seed)
    precision = np.linalg.inv(dense(problem, values)[1])[:EPOCHS, :EPOCHS]
    for grid in (frequency_grid(0.7, 300, problem.baseline), frequency_grid(9, 9.1, problem.baseline)):
        waves = np.exp(2j * np.pi * np.outer(problem.days, grid.frequency))
        norm, square = wave_sums(whitener(problem.noise, values), problem.days, grid)
        np.testing.assert_allclose(norm, np.sum(waves.conj() * (precision @ waves), axis=0).real, atol=1e-4)
        np.testing.assert_allclose(square, np.sum(waves * (precision @ waves), axis=0), atol=1e-4)


def test_the_inverse_of_a_long_series_is_cut_only_where_it_has_vanished():
    problem = make_problem(active_star(epochs=400, days=4000), SPECS["alone"], Messages(quiet=True))
    values = random_values(problem, 0) | {"gp_decay": np.array([20.0])}
    diagonal, pieces = whitener(problem.noise, values).precision()
    inverse = np.diag(diagonal)
    for later, earlier, entries in pieces:
        inverse[later, earlier] = inverse[earlier, later] = entries
    assert np.mean(inverse == 0) > 0.3
    np.testing.assert_allclose(inverse, np.linalg.inv(dense(problem, values)[1]), atol=1e-6)


@pytest.mark.parametrize("kind", ["alone", "one indicator"])
def test_the_drawn_curves_leave_just_the_white_noise(kind):
    problem, values, residual = case(kind, 2)
    everything, covariance = dense(problem, values)
    alpha, activity = np.linalg.solve(covariance, everything), FittedActivity(problem, values, residual)
    white = problem.noise.variance(values) * alpha[:EPOCHS]
    np.testing.assert_allclose(residual - activity.in_velocities(), white, atol=1e-3)
    if indicators := problem.noise.indicators:
        left = indicators.values - activity.in_indicators(problem.data.time) - activity.indicator_offsets()
        known = np.isfinite(left)
        white = (indicators.error[known] ** 2 + values["indicator_jitter"] ** 2) * alpha[EPOCHS:]
        np.testing.assert_allclose(left[known], white, atol=1e-3)


@pytest.mark.parametrize(("smoothness", "largest"), [(1.0, 0.01), (0.5, 0.01), (0.3, 0.025)])
@pytest.mark.parametrize("decay", [10, 50, 500])
def test_the_approximation_is_near_the_exact_kernel(smoothness, largest, decay):
    shape = (23.0, decay, smoothness, np.linspace(0, 3 * decay, 3000), np.zeros(1))
    assert np.abs(semiseparable_correlation(*shape) - exact_correlation(*shape)).max() < largest


@pytest.mark.parametrize("seed", range(3))
def test_spleaf_agrees_on_velocities_and_an_indicator(seed):
    cov, term = (pytest.importorskip(f"spleaf.{name}") for name in ("cov", "term"))
    velocities = active_star(epochs=EPOCHS, seed=seed)
    problem = make_problem(
        velocities, replace(SPECS["one indicator"], indicators=["bis"]), Messages(quiet=True)
    )
    values = random_values(problem, seed) | {"gp_untraced": np.zeros(4), "gp_drift": np.zeros(1)}
    values["indicator_drift"] = np.zeros(1)
    period, decay, smoothness = (values[f"gp_{name}"][0] for name in ("period", "decay", "smoothness"))
    phase, amplitude = np.radians(values["gp_phase"][0]), values["gp_amplitude"][0]
    indicator, residual = problem.noise.indicators, velocities.rv - values["offset"]
    sigmas = [
        np.sqrt(problem.noise.variance(values)),
        np.hypot(indicator.error[:, 0], values["indicator_jitter"]),
    ]
    time, y, sigma, series = cov.merge_series([problem.days] * 2, [residual, indicator.values[:, 0]], sigmas)
    process = term.MultiSeriesKernel(
        term.ESPKernel(1.0, period, decay / np.sqrt(2), smoothness, nharm=4),
        series,
        np.r_[amplitude * np.cos(phase), values["indicator_level"]],
        np.r_[amplitude * np.sin(phase), values["indicator_rate"]] * period / (2 * np.pi),
    )
    offset = term.MultiSeriesKernel(term.ExponentialKernel(25.0, 0.0), series, np.array([0.0, 1.0]))
    theirs = cov.Cov(time, error=term.Error(sigma), process=process, offset=offset)
    noise = NoiseFit(problem, values, residual, held=list(values))
    assert -noise.cost(noise.start) == pytest.approx(theirs.loglike(y), rel=1e-8)


def test_the_exact_kernel_serves_when_asked_for_or_wholly_fixed():
    fixed = {name: Prior("fixed", 9.0) for name in ("amplitude", "period", "decay", "smoothness")}

    def is_exact(epochs=EPOCHS, **arguments):
        velocities = active_star(epochs=EPOCHS)
        time = np.linspace(velocities.time[0], velocities.time[-1], epochs)
        velocities = type(velocities)(time, np.sin(time), np.ones(epochs))
        return (
            make_problem(
                velocities, ModelSpec(gp=GaussianProcess(**arguments)), Messages(quiet=True)
            ).noise.layout
            is None
        )

    assert is_exact(**fixed) and is_exact(kernel="exact")
    assert not is_exact(**fixed | {"decay": None}) and not is_exact(**fixed, kernel="semiseparable")
    assert not is_exact(1001, **fixed)
    assert is_exact(**fixed | {"amplitude": dict.fromkeys(set(active_star().instrument), fixed["amplitude"])})

    time, messages = np.arange(1001.0), Messages(quiet=True)
    make_problem(
        type(active_star())(time, np.sin(time), np.ones(1001)),
        ModelSpec(gp=GaussianProcess(**fixed)),
        messages,
    )
    assert any("semiseparable approximation" in remark for remark in messages.notes)
