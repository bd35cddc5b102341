"""The tape's log densities and gradients, against PyTensor's own evaluation of the same graphs."""

from dataclasses import replace

import numba.core.event
import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv import GaussianProcess, ModelSpec, Planet, Prior
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.model.equations import model_around
from bayeshgrv.inference.model.parameters import parameters_of
from bayeshgrv.inference.model.pixels import regression_pixels
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.occurrence.equations import occurrence_model
from bayeshgrv.inference.tape import instructions
from bayeshgrv.optimise.solution import model_of
from tests.helpers import ORBIT, in_nights, velocities_of

with quietly():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

ECCENTRIC = ORBIT | {"eccentricity": 0.6, "omega": 40.0}
SECOND = {"period": 31.0, "k": 20.0, "t_conj": 5.0, "eccentricity": 0.3, "omega": 200.0}
KNOWN = [Planet(period=4.23)]


def as_sampled(velocities, spec, **options):
    orbit = bh.fit_orbit(velocities, spec)
    fit, pixels = model_of(orbit), regression_pixels(orbit.velocities, orbit.spec)
    return model_around(fit.problem, parameters_of(fit), pixels, for_tape=True, **options)


def library_calls(density):
    return np.sum(density.tape.instructions[:, instructions.OPERATION] == instructions.LIBRARY_CALL)


def checked(model):
    """Return the density, after comparing its values with PyTensor's, and its gradient with their changes."""
    density, rng = Density(model), np.random.default_rng(0)
    with quietly():
        function = pytensor.function(model.value_vars, model.logp(), mode=pytensor.Mode("py", None))

    def plain(point):
        pieces = density._pieces(point, ())
        return function(*(pieces[variable] for variable in model.value_vars))

    for point in rng.normal(0, 1.5, (2, density.size)):
        value, gradient = density(point)
        # A Julian date rounds to 5e-10 d, in which these stars' velocities change by 4e-8 m/s.
        assert value == pytest.approx(plain(point), rel=1e-8, abs=1e-5)
        for direction in rng.standard_normal((2, density.size)):
            near, far = (
                (plain(point + s * direction) - plain(point - s * direction)) / (2 * s) for s in (4e-3, 8e-3)
            )
            assert gradient @ direction == pytest.approx((4 * near - far) / 3, rel=1e-4, abs=1e-3)
    return density


def three_instruments(*orbits):
    velocities = velocities_of(*orbits, epochs=60, error=5.0)
    return replace(velocities, instrument=["A", "B", "C"] * 20, group=None)


@pytest.mark.parametrize(
    "velocities, spec",
    [
        (three_instruments(ECCENTRIC, SECOND), ModelSpec(planets=2, eccentric=True, trend=2)),
        (in_nights(ORBIT, nights=10), ModelSpec(planets=KNOWN, likelihood="student")),
        (in_nights(ORBIT, nights=15), ModelSpec(planets=KNOWN, noise="auto")),
        (velocities_of(ORBIT, epochs=30), ModelSpec(planets=KNOWN, gp=GaussianProcess(period=23))),
    ],
    ids=["two eccentric planets", "nights and a Student-t", "noise auto", "a Gaussian process"],
)
def test_the_usual_models_need_no_python(velocities, spec):
    assert library_calls(checked(as_sampled(velocities, spec))) == 0


def test_the_occurrence_needs_no_python():
    rng = np.random.default_rng(0)
    model = occurrence_model(rng.random(6), 30 * rng.random(6), rng.random((9, 6)), rng.random(9))
    assert library_calls(checked(model)) == 0


@pytest.mark.parametrize("likelihood", ["pixel-normal", "pixel-student"])
def test_the_summed_pixel_likelihood_is_that_of_each_pixel(measured, likelihood):
    spec = ModelSpec(likelihood=likelihood)
    summed, by_pixel = checked(as_sampled(measured, spec)), Density(bh.build_model(measured, spec))
    point = np.random.default_rng(0).standard_normal(summed.size)
    for found, expected in zip(summed(point), by_pixel(point), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("marginalise", [True, False])
def test_a_full_covariance(marginalise):
    spec = ModelSpec(planets=KNOWN, gp=GaussianProcess(period=23, kernel="exact"))
    checked(as_sampled(velocities_of(ORBIT, epochs=20, jitter=2.0), spec, marginalise=marginalise))


def test_every_function_and_one_that_the_tape_lacks():
    with pm.Model() as model:
        x = pm.Normal("x", shape=(3, 4))
        y, size = x[::-1, [1, 1, 0, 3]], 0.5 + x**2
        of_one = [pt.exp(x), pt.expm1(x), pt.softplus(x), pt.sin(x), pt.cos(x), pt.arctan(x), abs(x), 3 - x]
        of_one += [pt.log(size), pt.log1p(size), pt.sqrt(size), pt.gammaln(size), pt.sin(x[0]), 2 / size]
        of_two = [size**y, pt.arctan2(y, size), x / size[0, 0], x - y[:, :1], pt.switch(y <= 9, x, y)]
        of_two += [pt.maximum(x, y - 9), pt.minimum(x, y - 9), pt.cumsum(x[1]), x.sum(axis=0) * y]
        lacking = [pt.tanh(x), x @ y.T @ x]
        terms = enumerate([*of_one, *of_two, *lacking], start=1)
        pm.Potential("all", sum(pt.sum(term * np.arange(1, 5)) / weight for weight, term in terms))
    assert library_calls(checked(model)) == 3


def test_a_matrix_that_cannot_be_factorised_gives_no_density():
    with pm.Model() as model:
        pm.Potential("root", pt.linalg.cholesky((1 + pm.Normal("x")) * np.eye(2)).sum())
    density = Density(model)
    assert np.isfinite(density(np.array([3.0]))[0]) and np.isnan(density(np.array([-2.0]))[0])


def test_other_planets_instruments_epochs_and_priors_compile_nothing():
    quick = {"chains": 2, "draws": 50, "tune": 50}
    bh.sample(velocities_of(ORBIT), **quick)
    stated = Planet(period=Prior("normal", 4.23, 0.01), k=Prior("uniform", 0, 200))
    with numba.core.event.install_recorder("numba:compile") as recorder:
        bh.sample(three_instruments(ECCENTRIC, SECOND), ModelSpec(planets=2, eccentric=True), **quick)
        bh.sample(
            in_nights(ORBIT), ModelSpec(planets=[stated], jitter=Prior("rayleigh", 2), trend=1), **quick
        )
    assert not recorder.buffer
