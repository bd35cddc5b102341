"""Free variables in coordinates where NUTS does well.

Each variable is shifted and scaled so that the least-squares fit lies at zero with unit width. Every number
sits in `pm.Data`, so the graph depends on the model's form alone and PyTensor's cache serves other data too.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import stats

from bayeshgrv._core.units import Array
from bayeshgrv.inference._defaults import Parameter
from bayeshgrv.orbits._priors import Prior, support

# The last axis of a variable's settings: the prior's two numbers, its range, the starting value, the
# width of the bend at zero, and the start and the scale of the unbounded coordinate.
_A, _B, _LOW, _HIGH, _START, _BEND, _ZERO, _UNIT = range(8)
_RING = Prior("lognormal", 1.0, 0.3)
_DISTRIBUTIONS: dict[str, Callable[[Any, Any], Any]] = {
    "normal": stats.norm,
    "halfnormal": lambda a, b: stats.halfnorm(0, a),
    "lognormal": lambda a, b: stats.lognorm(b, 0, a),
    "uniform": lambda a, b: stats.uniform(a, b - a),
    "loguniform": stats.loguniform,
    "beta": stats.beta,
}
# Up to a constant, which also leaves out the mass that the parameter's range cuts off.
_LOG_DENSITIES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "normal": lambda x, a, b: -0.5 * ((x - a) / b) ** 2,
    "halfnormal": lambda x, a, b: -0.5 * (x / a) ** 2,
    "lognormal": lambda x, a, b: -0.5 * (pt.log(x / a) / b) ** 2 - pt.log(x),
    "uniform": lambda x, a, b: pt.zeros_like(x),
    "loguniform": lambda x, a, b: -pt.log(x),
    "beta": lambda x, a, b: (a - 1) * pt.log(x) + (b - 1) * pt.log1p(-x),
}


def draw_prior(kind: str, settings: Array, rng: np.random.Generator, size: Any) -> Array:
    """Draw from a prior cut to its range; `settings` ends in (a, b, low, high, ...)."""
    a, b, low, high = np.moveaxis(settings, -1, 0)[:4]
    if kind == "fixed":
        return np.broadcast_to(a, size).copy()
    distribution = _DISTRIBUTIONS[kind](a, b)
    return distribution.ppf(rng.uniform(distribution.cdf(low), distribution.cdf(high), size))


def prior_numbers(prior: Prior, name: str) -> list[float]:
    """Return (a, b, low, high)."""
    return [prior.numbers[0], prior.numbers[-1], *support(prior, name)]


class _Scaled(Transform):
    """From a unit coordinate to the parameter: linear, log, softplus (a bend at zero), or capped.

    The last bends at the lower bound and approaches the upper one. Unlike a logit, it stays linear across a
    posterior that is far narrower than its range, and so gives no long tail to one that touches the bound.
    """

    name = "scaled"

    def __init__(self, link: str) -> None:
        self.link = link

    def backward(self, value: Any, *inputs: Any) -> Any:
        s, u = self._unbounded(value, inputs)
        if self.link in ("linear", "log"):
            return pt.exp(u) if self.link == "log" else u
        bent, span = s[..., _BEND] * pt.softplus(u), s[..., _HIGH] - s[..., _LOW]
        return s[..., _LOW] - span * pt.expm1(-bent / span) if self.link == "capped" else bent

    def forward(self, value: Any, *inputs: Any) -> Any:
        s = inputs[-1]
        return (_link(self.link, value, s, pt) - s[..., _ZERO]) / s[..., _UNIT]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        s, u = self._unbounded(value, inputs)
        if self.link in ("linear", "log"):
            return u if self.link == "log" else pt.zeros_like(u)
        cap = s[..., _BEND] * pt.softplus(u) / (s[..., _HIGH] - s[..., _LOW])
        return -pt.softplus(-u) - (cap if self.link == "capped" else 0)

    @staticmethod
    def _unbounded(value: Any, inputs: Sequence[Any]) -> tuple[Any, Any]:
        return inputs[-1], inputs[-1][..., _ZERO] + inputs[-1][..., _UNIT] * value


def _link(link: str, x: Any, s: Any, xp: Any) -> Any:
    if link == "capped":
        span = s[..., _HIGH] - s[..., _LOW]
        x = -span * xp.log1p((s[..., _LOW] - x) / span)
    if link in ("softplus", "capped"):
        return x / s[..., _BEND] + xp.log(-xp.expm1(-x / s[..., _BEND]))
    return xp.log(x) if link == "log" else x


def _form(item: Parameter) -> tuple[str, str]:
    assert item.prior is not None
    low, high = support(item.prior, item.name)
    link = "linear" if low == -np.inf else "capped" if high < np.inf else "softplus"
    return item.prior.kind, "log" if (item.prior.kind, link) == ("lognormal", "softplus") else link


def free(name: str, items: Sequence[Parameter], dim: str | None = None) -> Any:
    """Add parameters under one name: a vector along `dim`, or else one number."""
    forms = [_form(item) for item in items]
    if len(set(forms)) > 1:
        return pm.Deterministic(
            name, pt.stack([free(f"{name}_{i}", [item]) for i, item in enumerate(items)]), dims=dim
        )
    (kind, link), pick = forms[0], slice(None) if dim else 0
    rows = np.array([[*prior_numbers(p.prior, p.name), p.start, 2 * p.scale, 0, 0] for p in items if p.prior])
    if kind == "fixed":
        return pm.Deterministic(name, pm.Data(f"{name}_value", rows[pick, _A]) * 1.0, dims=dim)
    ends = [_link(link, rows[:, _START] + share * rows[:, _BEND], rows, np) for share in (0, -0.25, 0.25)]
    rows[:, _ZERO], rows[:, _UNIT] = ends[0], ends[2] - ends[1]

    def logp(value: Any, s: Any) -> Any:
        return _LOG_DENSITIES[kind](value, s[..., _A], s[..., _B])

    def random(s: Array, rng: np.random.Generator, size: Any) -> Array:
        return draw_prior(kind, s, rng, size)

    settings, options = pm.Data(f"{name}_settings", rows[pick]), {"signature": "(s)->()", "dims": dim}
    start = lambda rv, size, s: pt.zeros_like(rv) + s[..., _START]  # noqa: E731
    return pm.CustomDist(
        name, settings, logp=logp, random=random, support_point=start, transform=_Scaled(link), **options
    )


class _Plane(Transform):
    name = "scaled"

    def backward(self, value: Any, *inputs: Any) -> Any:
        return inputs[-1][..., _ZERO, None] * np.array([1.0, 0.0]) + inputs[-1][..., _UNIT, None] * value

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value - inputs[-1][..., _ZERO, None] * np.array([1.0, 0.0])) / inputs[-1][..., _UNIT, None]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value[..., 0])


def polar(name: str, size: Parameter, angle_scale: float) -> tuple[Any, Any]:
    """Add a size and a uniform angle as one point of the plane, and return them; the angle starts at zero.

    The squared radius is the size, or approaches its upper bound. So the angle never wraps, and zero is an
    ordinary point that the chains can cross. A fixed size leaves the angle on a ring.
    """
    assert size.prior is not None
    prior, start, scale = (_RING, 1.0, 0.3) if size.fixed else (size.prior, size.start, size.scale)
    numbers = prior_numbers(prior, "k" if size.fixed else size.name)
    low, span = numbers[_LOW], numbers[_HIGH] - numbers[_LOW]
    bounded = bool(np.isfinite(span))

    def radius(value: Any, s: Any) -> Any:
        return np.sqrt(
            -np.log1p(-(value - s[..., _LOW]) / (s[..., _HIGH] - s[..., _LOW])) if bounded else value
        )

    def magnitude(point: Any, s: Any) -> tuple[Any, Any]:
        square = point[..., 0] ** 2 + point[..., 1] ** 2
        return s[..., _LOW] - (s[..., _HIGH] - s[..., _LOW]) * pt.expm1(
            -square
        ) if bounded else square, square

    def logp(point: Any, s: Any) -> Any:
        value, square = magnitude(point, s)
        return _LOG_DENSITIES[prior.kind](value, s[..., _A], s[..., _B]) - (square if bounded else 0)

    def random(s: Array, rng: np.random.Generator, size: Any) -> Array:
        length, angle = radius(draw_prior(prior.kind, s, rng, size), s), rng.uniform(-np.pi, np.pi, size)
        return np.stack([length * np.cos(angle), length * np.sin(angle)], axis=-1)

    zero, further = (float(radius(value, np.array(numbers))) for value in (start, start + scale / 2))
    unit = min(2 * (further - zero), zero * min(angle_scale, 0.5)) if start > low else 1.0
    settings = pm.Data(f"{name}_settings", np.array([*numbers, start, 0.0, zero, unit]))
    origin = lambda rv, size, s: pt.zeros_like(rv) + s[..., _ZERO, None] * np.array([1.0, 0.0])  # noqa: E731
    options = {"signature": "(s)->(2)", "transform": _Plane()}
    point = pm.CustomDist(name, settings, logp=logp, random=random, support_point=origin, **options)
    value = pm.Data(f"{name}_size", size.start) * 1.0 if size.fixed else magnitude(point, settings)[0]
    return value, pt.arctan2(point[1], point[0])
