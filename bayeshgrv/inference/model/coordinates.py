"""The sampler's coordinates. They are PyMC transforms: they decide how well NUTS mixes, not what it samples.

Each puts the least-squares fit at zero, with about unit width. The numbers that this takes are a variable's
*settings*: one array, which is the variable's last input. A transform can reach nothing but its variable's
inputs, and a constant in the graph would keep PyTensor's cache from serving other data.
"""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayeshgrv._core.units import Array

# `Radial`'s step, for shares of order 1 that are known to some per cent. The whitening mends a factor of 10.
_RADIAL_UNIT = 0.02
# The origin is no point of those coordinates, so a fit that found nothing starts this far from it.
_LEAST_START = 0.01


def _packed(*numbers: Any) -> Array:
    return np.stack(np.broadcast_arrays(*numbers), axis=-1, dtype=float)


def _unpacked(settings: Any, count: int) -> list[Any]:
    return [settings[..., index] for index in range(count)]


class Link(Enum):
    """How an unbounded number u becomes a parameter within its range."""

    LINEAR = auto()
    """u itself, for a parameter of either sign."""
    LOG = auto()
    """exp(u), under a log-normal prior."""
    SOFTPLUS = auto()
    """Linear, with a bend toward zero. A logarithm would give a long tail to a jitter that may be zero."""
    CAPPED = auto()
    """The same from a lower bound, and approaching an upper one. Unlike a logit, it stays linear across a
    posterior that is far narrower than its range."""

    @classmethod
    def for_range(cls, low: float, high: float, *, lognormal: bool) -> "Link":
        """Choose the link for a parameter's range and prior."""
        if low == -np.inf:
            return cls.LINEAR
        if high < np.inf:
            return cls.CAPPED
        return cls.LOG if lognormal else cls.SOFTPLUS


class _Scale(NamedTuple):
    """The settings of `Scaled`: the range, the bend's width, and u = zero + unit z for the sampler's z."""

    low: Any
    high: Any
    bend: Any
    zero: Any
    unit: Any


class Scaled(Transform):
    """The coordinate of a parameter, or of a vector of them."""

    name = "scaled"

    def __init__(self, link: Link) -> None:
        self.link = link

    def settings(self, *, low: Array, high: Array, start: Array, scale: Array) -> Array:
        """Return the settings for a range, a start and a width, all in the parameter's unit."""
        # The bend spans a posterior that touches the bound, and is out of sight of one that does not.
        numbers = _Scale(low, high, bend=2 * scale, zero=0.0, unit=1.0)
        below, zero, above = (self._unbounded(start + step * scale, numbers, np) for step in (-0.5, 0, 0.5))
        return _packed(*numbers._replace(zero=zero, unit=above - below))

    def forward(self, value: Any, *inputs: Any) -> Any:
        scale = _Scale(*_unpacked(inputs[-1], 5))
        return (self._unbounded(value, scale, pt) - scale.zero) / scale.unit

    def backward(self, value: Any, *inputs: Any) -> Any:
        low, high, bend, zero, unit = _unpacked(inputs[-1], 5)
        u = zero + unit * value
        if self.link is Link.LINEAR:
            return u
        if self.link is Link.LOG:
            return pt.exp(u)
        bent = bend * pt.softplus(u)
        if self.link is Link.SOFTPLUS:
            return bent
        return low - (high - low) * pt.expm1(-bent / (high - low))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Up to a constant."""
        low, high, bend, zero, unit = _unpacked(inputs[-1], 5)
        u = zero + unit * value
        if self.link is Link.LINEAR:
            return pt.zeros_like(u)
        if self.link is Link.LOG:
            return u
        log_slope_of_bend = -pt.softplus(-u)
        if self.link is Link.SOFTPLUS:
            return log_slope_of_bend
        return log_slope_of_bend - bend * pt.softplus(u) / (high - low)

    def _unbounded(self, parameter: Any, scale: _Scale, xp: Any) -> Any:
        """Invert the link, in NumPy or in PyTensor."""
        if self.link is Link.LINEAR:
            return parameter
        if self.link is Link.LOG:
            return xp.log(parameter)
        bent = parameter
        if self.link is Link.CAPPED:
            span = scale.high - scale.low
            bent = -span * xp.log1p((scale.low - parameter) / span)
        return bent / scale.bend + xp.log(-xp.expm1(-bent / scale.bend))


class Polar(Transform):
    """A size and a uniform angle as one point of the plane: no angle wraps, and zero is an ordinary point.

    The squared radius r^2 is the size itself or, in a bounded range, size = low + span (1 - exp(-r^2)). The
    least-squares fit lies on the first axis, so the angle counts from that fit's. The settings are the
    range, that fit's radius, and the length of a unit step.
    """

    name = "scaled"

    def __init__(self, low: float, high: float) -> None:
        self._range, self._bounded = (low, high), bool(np.isfinite(high))

    def settings(self, *, start: float, scale: float, angle_scale: float) -> Array:
        """Return the settings for the size's start and width, and the angle's width in radians."""
        low, high = self._range
        radius = float(self.radius(start))
        radial_scale = 2 * (float(self.radius(start + scale / 2)) - radius)
        # One unit serves both directions, so it is the smaller. Past half a radian the ring curves away.
        unit = min(radial_scale, radius * min(angle_scale, 0.5)) if start > low else 1.0
        return _packed(low, high, radius, unit)

    def radius(self, size: Any) -> Any:
        """Return the radius of a size, in NumPy."""
        low, high = self._range
        return np.sqrt(-np.log1p(-(size - low) / (high - low)) if self._bounded else size)

    def size(self, point: Any, settings: Any) -> Any:
        """Return the size of a point."""
        if not self._bounded:
            return _squared_radius(point)
        low, high = _unpacked(settings, 2)
        return low - (high - low) * pt.expm1(-_squared_radius(point))

    def angle(self, point: Any) -> Any:
        """Return its angle in radians."""
        return pt.arctan2(point[..., 1], point[..., 0])

    def log_area_factor(self, point: Any) -> Any:
        """Return what turns a log density in the size into one in the plane, whose area goes as r^2."""
        return -_squared_radius(point) if self._bounded else 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        start, unit = self._start_and_unit(inputs[-1])
        return (value - start) / unit

    def backward(self, value: Any, *inputs: Any) -> Any:
        start, unit = self._start_and_unit(inputs[-1])
        return start + unit * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value[..., 0])

    @staticmethod
    def _start_and_unit(settings: Any) -> tuple[Any, Any]:
        _, _, radius, unit = _unpacked(settings[..., None, :], 4)
        return radius * np.array([1.0, 0.0]), unit


def _squared_radius(point: Any) -> Any:
    return point[..., 0] ** 2 + point[..., 1] ** 2


class Radial(Transform):
    """A vector whose direction is known far better than its length, as the indicators' shares of the GP.

    Its posterior is a cone, whose width changes with the length. So the sampler's point z stands for z |z|,
    as in `Polar`. The settings are, for each entry, the least-squares fit's z and the length of a unit step.
    """

    name = "scaled"

    @staticmethod
    def settings(*, start: Array) -> Array:
        """Return the settings for the least-squares vector."""
        start = start if np.linalg.norm(start) > _LEAST_START else np.full(start.size, _LEAST_START)
        return _packed(start / np.sqrt(np.linalg.norm(start)), _RADIAL_UNIT)

    def forward(self, value: Any, *inputs: Any) -> Any:
        start, unit = _unpacked(inputs[-1], 2)
        return (value / pt.sqrt(_length(value)) - start) / unit

    def backward(self, value: Any, *inputs: Any) -> Any:
        start, unit = _unpacked(inputs[-1], 2)
        z = start + unit * value
        return z * _length(z)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Each entry's part of it, up to a constant."""
        start, unit = _unpacked(inputs[-1], 2)
        return pt.log(_length(start + unit * value)) + pt.zeros_like(value)


def _length(vector: Any) -> Any:
    return pt.sqrt(pt.sum(vector**2, axis=-1, keepdims=True))


class Conditional(Transform):
    """The true velocities, as sigmas from their conditional normal given the orbit and the measurements.

    In the velocities themselves the posterior is a funnel that closes at zero jitter; in these it is a unit
    normal at any jitter. The variable's inputs end in its mean, its standard deviation and the settings.
    """

    name = "z"

    @staticmethod
    def settings(*, measured: Array, error: Array) -> Array:
        """Return the settings for the measured velocities and their errors, in m/s."""
        return _packed(measured, error)

    def forward(self, value: Any, *inputs: Any) -> Any:
        mean, sd = self._conditional(*inputs[-3:])
        return (value - mean) / sd

    def backward(self, value: Any, *inputs: Any) -> Any:
        mean, sd = self._conditional(*inputs[-3:])
        return mean + sd * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        _, sd = self._conditional(*inputs[-3:])
        return pt.log(sd)

    def _conditional(self, model: Any, sigma: Any, settings: Any) -> tuple[Any, Any]:
        measured, error = _unpacked(settings, 2)
        measurements_share = sigma**2 / (sigma**2 + error**2)
        return model + measurements_share * (measured - model), error * pt.sqrt(measurements_share)


class CorrelatedConditional(Conditional):
    """The same under a Gaussian process, with a covariance in place of the standard deviation."""

    def forward(self, value: Any, *inputs: Any) -> Any:
        mean, root = self._conditional(*inputs[-3:])
        return pt.linalg.solve_triangular(root, value - mean, lower=True, b_ndim=1)

    def backward(self, value: Any, *inputs: Any) -> Any:
        mean, root = self._conditional(*inputs[-3:])
        return mean + pt.sum(root * value[..., None, :], axis=-1)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        _, root = self._conditional(*inputs[-3:])
        return pt.sum(pt.log(pt.diagonal(root, axis1=-2, axis2=-1)), axis=-1)

    def _conditional(self, model: Any, covariance: Any, settings: Any) -> tuple[Any, Any]:
        """Return the mean and the Cholesky factor of N - N (C + N)^-1 N, where N holds the squared errors."""
        measured, error = _unpacked(settings, 2)
        variance = error**2
        noise = pt.diag(variance)
        precision = pt.linalg.inv(covariance + noise)
        mean = measured - variance * pt.sum(precision * (measured - model)[..., None, :], axis=-1)
        return mean, pt.linalg.cholesky(noise - variance[:, None] * precision * variance)
