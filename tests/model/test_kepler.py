import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G
from hypothesis import given, strategies as st
from scipy import optimize

from bayeshgrv import InputError
from bayeshgrv.model.kepler import curve, curve_derivatives, true_anomaly
from bayeshgrv.orbits import keplerian, minimum_mass, semi_major_axis

TIME = np.linspace(0, 30, 400)


@given(st.floats(-50, 50), st.floats(0, 0.97))
def test_the_solver_agrees_with_bisection(mean, e):
    solved = optimize.brentq(lambda x: x - e * np.sin(x) - mean, mean - 1.1, mean + 1.1, xtol=1e-14)
    f = 2 * np.arctan2(np.sqrt(1 + e) * np.sin(solved / 2), np.sqrt(1 - e) * np.cos(solved / 2))
    np.testing.assert_allclose(true_anomaly(mean, e), [np.cos(f), np.sin(f)], atol=1e-10)


@pytest.mark.parametrize("e", [0.0, 0.3, 0.75, 0.97])
@pytest.mark.parametrize("omega", [0.0, 100.0, 215.0, 356.0])
def test_the_curve_agrees_with_radvel(e, omega):
    with warnings.catch_warnings(action="ignore"):
        radvel = pytest.importorskip("radvel", reason="RadVel comes with the extra 'peers'")
    periastron = radvel.orbit.timetrans_to_timeperi(2.0, 7.3, e, np.radians(omega))
    theirs = radvel.kepler.rv_drive(TIME, np.array([7.3, periastron, e, np.radians(omega), 10.0]))
    np.testing.assert_allclose(
        keplerian(TIME, period=7.3, k=10, t_conj=2.0, eccentricity=e, omega=omega), theirs, atol=1e-6
    )


def test_the_star_recedes_before_a_transit_and_quantities_convert():
    before, at = keplerian([1.0, 2.0] * u.d, period=96 * u.h, k=0.05 * u.km / u.s, t_conj=2.0)
    assert (before, at) == pytest.approx((50, 0))


def test_an_unbound_orbit_is_refused():
    with pytest.raises(InputError, match="eccentricity"):
        keplerian(TIME, period=3, k=1, t_conj=0, eccentricity=1.0)


@given(st.floats(-1, 6), st.floats(0.1, 3), st.floats(0, 0.9))
def test_the_mass_function_inverts_newtons_laws(log_mass, star, e):
    planet, period = 10**log_mass * u.Mearth, 40 * u.d
    total = planet + star * u.Msun
    a = np.cbrt(G * total * (period / (2 * np.pi)) ** 2)
    k = 2 * np.pi * a * planet / total / period / np.sqrt(1 - e * e)
    assert minimum_mass(period=period, k=k, stellar_mass=star, eccentricity=e) == pytest.approx(planet.value)
    assert semi_major_axis(period=period, stellar_mass=star, planet_mass=planet) == pytest.approx(
        a.to_value("au")
    )


def test_the_curves_derivatives_are_its_differences():
    rng = np.random.default_rng(0)
    for e, omega in zip(rng.uniform(0, 0.9, 20), rng.uniform(-7, 7, 20), strict=True):
        phase = rng.uniform(-20, 20, 30)
        for derivative, (a, b, c) in zip(
            curve_derivatives(phase, e, omega)[1:], 1e-6 * np.eye(3), strict=True
        ):
            change = curve(phase + a, e + b, omega + c) - curve(phase - a, e - b, omega - c)
            np.testing.assert_allclose(derivative, change / 2e-6, rtol=1e-5, atol=1e-5)
