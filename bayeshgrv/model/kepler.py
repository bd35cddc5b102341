"""Kepler's equation and the velocity curve, written once for NumPy and for PyTensor.

`xp` is `numpy` or `pytensor.tensor`. Nothing here loops or branches, so PyTensor compiles it natively.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array, as_days
from bayeshgrv.model.values import Values

MAX_ECCENTRICITY = 0.97
"""The largest that is fitted. Beyond it the curve is a spike that can hide between epochs."""
# The eccentric anomaly is rounded to 1 / _FINE radians: so fine that one Newton step restores every digit.
_FINE = 2.0**44

Solver = Callable[[Any, Any, Any], tuple[Any, Any]]
"""A function that does what `eccentric_anomaly` does."""


class CurveDerivatives(NamedTuple):
    """The velocity over K, and its derivatives with the time of conjunction kept. Angles are in radians."""

    value: Array
    by_phase: Array
    by_e: Array
    by_omega: Array


class Orbit(NamedTuple):
    """A planet's elements, in days, m/s and degrees: numbers, arrays or PyTensor variables."""

    period: Any
    k: Any
    eccentricity: Any
    omega: Any
    t_conj: Any

    def velocity(self, time: Any, eccentric: bool = True, xp: Any = np, solver: Solver | None = None) -> Any:
        """Return the star's velocity in m/s."""
        phase = 2 * np.pi * (time - self.t_conj) / self.period
        if not eccentric:
            return -self.k * xp.sin(phase)
        return self.k * curve(phase, self.eccentricity, self.omega * (np.pi / 180), xp, solver)


ELEMENTS = Orbit._fields


def orbit_of(values: Values, planet: int) -> Orbit:
    """Return one planet's elements, each with a last axis for the epochs."""
    period, k, e, omega, t_conj = (values[name][..., planet, None] for name in ELEMENTS)
    # Least squares lets e pass through zero, to the same orbit with omega turned round.
    return Orbit(period, k, np.abs(e), omega + 180.0 * (e < 0), t_conj)


def velocity_derivatives(values: Values, planet: int, time: Array, eccentric: bool) -> dict[str, Array]:
    """Return the derivatives of one planet's signal by each element, in the element's own unit."""
    period, k, e, omega, t_conj = (element.item() for element in orbit_of(values, planet))
    phase = 2 * np.pi * (time - t_conj) / period
    if eccentric:
        shape = curve_derivatives(phase, e, np.radians(omega))
    else:
        shape = CurveDerivatives(-np.sin(phase), -np.cos(phase), 0 * phase, 0 * phase)
    return {
        "period": -k * shape.by_phase * phase / period,
        "k": shape.value,
        "eccentricity": k * shape.by_e * (-1 if values["eccentricity"][planet] < 0 else 1),
        "omega": k * shape.by_omega * (np.pi / 180),
        "t_conj": -k * shape.by_phase * (2 * np.pi / period),
    }


def keplerian(
    time: Array, *, period: Any, k: Any, t_conj: Any, eccentricity: Any = 0.0, omega: Any = 90.0
) -> Array:
    """Return the star's velocity in m/s. The arguments broadcast against each other.

    Args:
        time: Barycentric Julian dates.
        period: In days.
        k: The semi-amplitude in m/s.
        t_conj: A time of inferior conjunction, when the planet would transit.
        eccentricity: From 0 to below 1.
        omega: The star's argument of periastron in degrees, as in RadVel.

    Returns:
        The radial velocity in m/s, positive when the star recedes.

    Example:
        >>> import bayeshgrv as bh
        >>> print(bh.orbits.keplerian([2460001.0], period=4.0, k=50.0, t_conj=2460000.0).round())
        [-50.]
    """
    period, e = as_array(period, "d", "period"), as_array(eccentricity, "", "eccentricity")
    if not (np.all(period > 0) and np.all((e >= 0) & (e < 1))):
        raise InputError("An orbit needs a positive period and an eccentricity from 0 to below 1.")
    k, omega = as_array(k, "m/s", "k"), as_array(omega, "deg", "omega")
    return Orbit(period, k, e, omega, as_days(t_conj, "t_conj")).velocity(as_days(time, "time"))


def curve(phase: Any, e: Any, omega: Any, xp: Any = np, solver: Solver | None = None) -> Any:
    """Return the velocity over K, at a mean anomaly counted from conjunction. Angles are in radians."""
    # v / K = cos(f + omega) + e cos(omega), with f the true anomaly.
    cos_f, sin_f = true_anomaly(phase + conjunction_anomaly(e, omega, xp), e, xp, solver)
    return xp.cos(omega) * (cos_f + e) - xp.sin(omega) * sin_f


def curve_derivatives(phase: Array, e: float, omega: float) -> CurveDerivatives:
    """Return `curve` and its exact derivatives."""
    cos_f, sin_f = true_anomaly(phase + conjunction_anomaly(e, omega), e)
    cos_omega, sin_omega = np.cos(omega), np.sin(omega)
    by_f = -(cos_omega * sin_f + sin_omega * cos_f)

    def f_by_mean(cos_f: Any) -> Any:
        return (1 + e * cos_f) ** 2 / (1 - e * e) ** 1.5

    def f_by_e(cos_f: Any, sin_f: Any) -> Any:
        return sin_f * (2 + e * cos_f) / (1 - e * e)

    # At conjunction f = pi / 2 - omega, so the mean anomaly there changes with e and with omega.
    conjunction_by_omega = -1 / f_by_mean(sin_omega)
    conjunction_by_e = f_by_e(sin_omega, cos_omega) * conjunction_by_omega
    by_phase = by_f * f_by_mean(cos_f)
    return CurveDerivatives(
        value=cos_omega * (cos_f + e) - sin_omega * sin_f,
        by_phase=by_phase,
        by_e=cos_omega + by_f * f_by_e(cos_f, sin_f) + by_phase * conjunction_by_e,
        by_omega=by_f - e * sin_omega + by_phase * conjunction_by_omega,
    )


def conjunction_anomaly(e: Any, omega: Any, xp: Any = np) -> Any:
    """Return the mean anomaly at conjunction, as a continuous function of omega in radians."""
    true = np.pi / 2 - omega
    # This form of the eccentric anomaly, unlike that with tan(f / 2), has no jump at apastron.
    beta = e / (1 + xp.sqrt(1 - e * e))
    eccentric = true - 2 * xp.arctan(beta * xp.sin(true) / (1 + beta * xp.cos(true)))
    return eccentric - e * xp.sin(eccentric)


def true_anomaly(mean: Any, e: Any, xp: Any = np, solver: Solver | None = None) -> Any:
    """Return the cosine and sine of the true anomaly, at a mean anomaly in radians."""
    sin, cos = (solver or eccentric_anomaly)(mean, e, xp)
    distance = 1 - e * cos  # In units of the semi-major axis.
    return (cos - e) / distance, xp.sqrt(1 - e * e) * sin / distance


def eccentric_anomaly(mean: Any, e: Any, xp: Any) -> tuple[Any, Any]:
    """Return the sine and cosine of the solution of Kepler's equation.

    Rounding the solution hides the solver from differentiation, as PyMC drops PyTensor's own markers for
    that. One Newton step undoes the rounding and carries the exact derivatives.
    """
    mean = mean - 2 * np.pi * xp.floor(mean / (2 * np.pi) + 0.5)
    rounded = xp.floor(_markley(mean, e, xp) * _FINE) / _FINE
    sin, cos = xp.sin(rounded), xp.cos(rounded)
    newton_step = (mean - rounded + e * sin) / (1 - e * cos)
    return sin + cos * newton_step, cos - sin * newton_step


def _markley(mean: Any, e: Any, xp: Any) -> Any:
    """Markley's (1995) cubic starter and a fourth-order correction, for a mean anomaly within ±pi.

    The letters are those of that paper.
    """
    alpha = (3 * np.pi**2 + 1.6 * np.pi * (np.pi - xp.abs(mean)) / (1 + e)) / (np.pi**2 - 6)
    d = 3 * (1 - e) + alpha * e
    q = 2 * alpha * d * (1 - e) - mean * mean
    r = 3 * alpha * d * (d - 1 + e) * mean + mean * mean * mean
    w = (xp.abs(r) + xp.sqrt(q * q * q + r * r)) ** (2 / 3)
    start = (2 * r * w / (w * w + w * q + q * q) + mean) / d
    sin, cos = e * xp.sin(start), e * xp.cos(start)
    miss = start - sin - mean
    step = -miss / (1 - cos - miss * sin / (2 * (1 - cos)))
    return start - miss / (1 - cos + step * sin / 2 + step * step * cos / 6)
