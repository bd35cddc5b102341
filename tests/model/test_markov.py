"""The terms of noise auto in linear time, against their covariance written out as a matrix."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

import bayeshgrv as bh
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.numerics import wave_columns
from bayeshgrv.detection.periodogram.grid import FrequencyGrid
from bayeshgrv.detection.periodogram.sinusoids import wave_sums
from bayeshgrv.model.indicator_parts import indicator_parts
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.likelihood.whitening import log_likelihood, whitener
from bayeshgrv.model.noise.semiseparable.lanes import LANES, vector_innovations
from bayeshgrv.model.noise.semiseparable.markov import markov_log_likelihood_and_gradient
from bayeshgrv.model.noise.semiseparable.recursions import plain_innovations
from bayeshgrv.model.spec import NoiseChoice
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.noise_curves import noise_curves
from tests.helpers import spotted, survey_nights

NUMBERS = {
    "jitter": [0.7, 1.1],
    "nightly_jitter": [0.9, 0.4],
    "red_amplitude": [1.8],
    "red_timescale": [3.0],
    "spot_amplitude": [2.2],
    "spot_period": [26.0],
    "spot_lifetime": [70.0],
    "slow_coupling": [1.5],
    "fast_coupling": [0.6],
    "yearly_amplitude": [0.8],
}
VALUES = {name: np.array(numbers) for name, numbers in NUMBERS.items()}


def two_instruments(nights=60, seed=0):
    """Both observe twice in each night, by turns, and epoch 5 is an outlier."""
    rng = np.random.default_rng(seed)
    time = np.repeat(survey_nights(rng, nights), 4) + np.tile([0, 0.01, 0.02, 0.03], nights)
    columns = {"fwhm": np.sin(time / 400) + rng.normal(0, 0.5, time.size)}
    rv, error = rng.normal(0, 3, time.size), rng.uniform(0.5, 1.5, time.size)
    data = bh.Velocities(time, rv, error, instrument=np.tile(["A", "B"], 2 * nights), columns=columns)
    choice = NoiseChoice(indicators=("fwhm",), rotation=26.0, outliers=((5, 30.0, 90.0),))
    return make_problem(data, bh.ModelSpec(noise=choice), Messages())


def by_hand(problem):
    """Return each term's matrix, as docs/noise.md writes it."""
    lag, parts = np.abs(problem.days[:, None] - problem.days), indicator_parts(problem, "fwhm")
    is_same, instrument = problem.instrument[:, None] == problem.instrument, problem.instrument
    harmonics = sum(
        share * np.cos(2 * np.pi * n * lag / 26) for n, share in enumerate((0.4, 0.4, 0.2), start=1)
    )
    white = problem.data.error**2 + VALUES["jitter"][instrument] ** 2 + 90.0**2 * (np.arange(len(lag)) == 5)
    return {
        "white": np.diag(white),
        "nightly_jitter": is_same * (lag < 0.1) * VALUES["nightly_jitter"][instrument] ** 2,
        "red_amplitude": 1.8**2 * np.exp(-lag / 3),
        "spot_amplitude": 2.2**2 * np.exp(-lag / 70) * harmonics,
        "slow_coupling": 1.5**2 * np.outer(parts.slow, parts.slow),
        "fast_coupling": 0.6**2 * np.outer(parts.fast, parts.fast),
        "yearly_amplitude": 0.8**2 * is_same * sum(np.cos(2 * np.pi * n * lag / 365.25) for n in (1, 2)),
    }


def test_the_likelihood_and_each_terms_curve_are_those_of_the_matrix():
    problem = two_instruments()
    matrices, rv = by_hand(problem), problem.data.rv
    covariance = sum(matrices.values())
    plain = stats.multivariate_normal(cov=covariance).logpdf(rv)
    assert log_likelihood(problem.noise, VALUES, rv) == pytest.approx(plain, abs=1e-6)
    np.testing.assert_allclose(problem.noise.covariance(VALUES), covariance, atol=1e-7)

    curves = noise_curves(LocalFit(problem, VALUES | {"offset": np.zeros(2)}, np.nan))
    assert set(curves) == set(matrices) - {"white"}
    for name, curve in curves.items():
        np.testing.assert_allclose(curve, matrices[name] @ np.linalg.solve(covariance, rv), atol=1e-6)


@pytest.mark.parametrize("nights", [40, 200], ids=["all pairs", "linear terms apart"])
def test_a_periodograms_sums_are_those_of_the_matrix(nights):
    problem, grid = two_instruments(nights), FrequencyGrid(1e-4, 0.0011, 400)
    whiten = whitener(problem.noise, VALUES)
    assert bool(whiten.lost_precision.size) == (nights == 200)
    cos, sin = np.hsplit(wave_columns(problem.days, grid.frequency), 2)
    wave = cos + 1j * sin
    divided = np.linalg.solve(sum(by_hand(problem).values()), wave)
    sums = wave_sums(whiten, problem.days, grid)
    np.testing.assert_allclose(sums.norm, np.sum(wave.conj() * divided, axis=0).real, atol=1e-5)
    np.testing.assert_allclose(sums.square, np.sum(wave * divided, axis=0), atol=1e-5)


def test_the_gradient_agrees_with_differences():
    problem, rng = two_instruments(), np.random.default_rng(1)
    loads, ages = problem.noise.states(VALUES)
    arguments = [problem.data.rv.copy(), problem.noise.variance(VALUES), loads, ages]
    _, *gradient = markov_log_likelihood_and_gradient(*arguments)
    for place, argument in enumerate(arguments):
        # Ages can only be stretched, as they must keep rising.
        step = 1e-6 * argument * rng.standard_normal(ages.shape[1] if argument is ages else argument.shape)
        above, below = (
            markov_log_likelihood_and_gradient(
                *arguments[:place], argument + sign * step, *arguments[place + 1 :]
            )[0]
            for sign in (1, -1)
        )
        assert np.sum(gradient[place] * step) == pytest.approx((above - below) / 2, rel=1e-3, abs=1e-11)


@pytest.mark.parametrize("step", [plain_innovations, vector_innovations], ids=["portable", "vector"])
def test_curves_side_by_side_are_solved_as_a_triangular_system(step):
    @numba.njit
    def solved(values, u, w):
        left_over, state = np.empty_like(values), np.zeros((u.shape[1], LANES))
        step(values, left_over, u, w, state, (0, 7))
        step(values, left_over, u, w, state, (7, len(values)))
        return left_over

    rng = np.random.default_rng(0)
    values, (u, w) = rng.normal(size=(20, LANES)), rng.normal(0, 0.2, size=(2, 20, 3 * LANES))
    lower = np.eye(20) + np.tril(u @ w.T, -1)
    np.testing.assert_allclose(solved(values, u, w), np.linalg.solve(lower, values), atol=1e-12)


def with_indicator(make):
    rng = np.random.default_rng(2)
    time = survey_nights(rng, 200)
    cycle, (rotation, _) = np.sin(2 * np.pi * time / 2000), spotted(time, rng)
    column = make(cycle, rotation, rng.standard_normal(time.size))
    data = bh.Velocities(time, 0 * time, np.ones(time.size), columns={"fwhm": column})
    return make_problem(data, None, Messages()), cycle, rotation


def test_an_indicator_is_split_into_its_cycle_and_its_rotation_despite_flares_and_fillers():
    def make(cycle, rotation, noise):
        column = 6 + 0.03 * cycle + 0.01 * rotation + 0.002 * noise
        column[[20, 90]], column[::7], column[150] = 9.0, 6.0, np.nan
        return column

    problem, cycle, rotation = with_indicator(make)
    parts = indicator_parts(problem, "fwhm")
    assert np.flatnonzero(parts.is_outlier).tolist() == [20, 90]
    assert np.flatnonzero(~parts.is_known).tolist() == sorted({*range(0, 200, 7), 20, 90, 150})
    assert np.corrcoef(parts.slow, cycle)[0, 1] > 0.97
    assert np.corrcoef(parts.fast[parts.is_known], rotation[parts.is_known])[0, 1] > 0.9


def test_an_indicator_of_noise_has_next_to_no_slow_part_and_a_constant_one_no_parts():
    problem, *_ = with_indicator(lambda cycle, rotation, noise: noise)
    assert indicator_parts(problem, "fwhm").slow.std() < 0.25
    for constant in (3.0, np.nan):
        data = replace(problem.data, columns={"fwhm": np.full(200, constant)})
        assert indicator_parts(replace(problem, data=data), "fwhm") is None
