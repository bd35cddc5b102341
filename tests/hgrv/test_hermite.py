"""The closed forms against quadrature."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special

from bayeshgrv import InputError
from bayeshgrv.hgrv import approximation_error, hermite_gaussian, shift_coefficient
from tests.helpers import C

Z = np.linspace(-30, 30, 12_001)


def difference(velocity, centre, width):
    x = centre + width * Z
    return x, np.exp(-(Z**2) / 2) - np.exp(-(((x / (1 + velocity / C) - centre) / width) ** 2) / 2)


@given(st.integers(0, 20))
def test_the_functions_are_scipys_polynomials_times_a_gaussian(n):
    plain = (
        special.eval_hermite(n, Z) * np.exp(-(Z**2) / 2) / math.sqrt(2**n * math.factorial(n) * math.pi**0.5)
    )
    np.testing.assert_allclose(hermite_gaussian(n, Z), plain, atol=1e-12)


@given(st.integers(0, 200), st.integers(-2, 2))
def test_the_functions_are_orthonormal_to_high_degree(n, step):
    x, m = 5000 + 0.05 * Z, abs(n + step)
    first, second = (hermite_gaussian(degree, x, centre=5000, width=0.05) for degree in (n, m))
    assert np.trapezoid(first * second, x) == pytest.approx(float(n == m), abs=1e-8)


@given(st.integers(0, 8), st.floats(-2e4, 2e4), st.floats(4000, 7000), st.floats(0.03, 0.2))
def test_the_coefficients_of_a_shifted_gaussian(n, velocity, centre, width):
    x, g = difference(velocity, centre, width)
    integral = np.trapezoid(g * hermite_gaussian(n, x, centre=centre, width=width), x)
    assert shift_coefficient(n, velocity, centre=centre, width=width) == pytest.approx(integral, abs=1e-9)


@pytest.mark.parametrize("velocity", [-500.0, 10.0, 100.0, 3000.0, 20_000.0])
def test_the_approximation_error(velocity):
    x, g = difference(velocity, 5000, 0.05)
    psi = hermite_gaussian(1, x, centre=5000, width=0.05)
    share = np.trapezoid((g - np.trapezoid(g * psi, x) * psi) ** 2, x) / np.trapezoid(g * g, x)
    assert approximation_error(velocity, centre=5000, width=0.05) == pytest.approx(share, rel=1e-5)


def test_the_error_tends_to_the_theorems_limit():
    at_rest, nearly = approximation_error([0.0, 1e-6], centre=5000, width=0.05)
    assert at_rest == pytest.approx(1.5e-10, rel=1e-6, abs=0) and nearly == pytest.approx(
        at_rest, rel=1e-3, abs=0
    )


def test_a_negative_degree_is_refused():
    with pytest.raises(InputError, match="degree"):
        hermite_gaussian(-1, Z)
