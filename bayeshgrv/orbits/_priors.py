"""Prior distributions, as plain descriptions that need no sampler."""

import math
from dataclasses import dataclass
from typing import Any

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import as_days, as_float, assign
from bayeshgrv.orbits._kepler import MAX_ECCENTRICITY

KINDS = {
    "fixed": ("value",),
    "normal": ("mean", "sd"),
    "halfnormal": ("scale",),
    "lognormal": ("median", "sd of the logarithm"),
    "uniform": ("lower", "upper"),
    "loguniform": ("lower", "upper"),
    "beta": ("a", "b"),
}
_POSITIVE, _REAL = (0.0, math.inf), (-math.inf, math.inf)
PARAMETERS = {
    "period": ("d", _POSITIVE),
    "k": ("m/s", _POSITIVE),
    "eccentricity": ("", (0.0, MAX_ECCENTRICITY)),
    "omega": ("deg", _REAL),
    "t_conj": ("d", _REAL),
    "offset": ("m/s", _REAL),
    "slope": ("m/s/d", _REAL),
    "curvature": ("m/s/d2", _REAL),
    "coefficient": ("", _REAL),
    "jitter": ("m/s", _POSITIVE),
    "nu": ("", _POSITIVE),
    "gp_amplitude": ("m/s", _POSITIVE),
    "gp_period": ("d", _POSITIVE),
    "gp_decay": ("d", _POSITIVE),
    "gp_smoothness": ("", _POSITIVE),
    "noise_scale": ("", _POSITIVE),
}
"""Each parameter's unit and the values it can take."""

_NEVER_ZERO = ("period", "nu", "gp_period", "gp_decay", "gp_smoothness", "noise_scale")


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior in the parameter's own unit, cut off where the parameter's range ends.

    One of `Prior("fixed", value)`, `Prior("normal", mean, sd)`, `Prior("halfnormal", scale)`,
    `Prior("lognormal", median, sd_of_log)`, `Prior("uniform", lower, upper)`,
    `Prior("loguniform", lower, upper)` and `Prior("beta", a, b)`. Quantities are converted when the prior is
    given to a `Planet` or a `ModelSpec`.
    """

    kind: str
    numbers: tuple[Any, ...]

    def __init__(self, kind: str, *numbers: Any) -> None:
        require_choice("kind of prior", kind, KINDS)
        if len(numbers) != len(KINDS[kind]):
            raise InputError(
                f"A {kind} prior takes {' and '.join(KINDS[kind])}, but {len(numbers)} numbers were given."
            )
        assign(self, kind=kind, numbers=numbers)
        if any(hasattr(number, "unit") or hasattr(number, "jd1") for number in numbers):
            return
        if any(isinstance(number, bool | str) for number in numbers):
            raise InputError(f"A {kind} prior takes numbers, not {numbers}.")
        plain = tuple(
            as_float(number, "", f"The {name} of a {kind} prior")
            for name, number in zip(KINDS[kind], numbers, strict=True)
        )
        if kind.endswith("uniform") and not plain[0] < plain[1]:
            raise InputError(f"A {kind} prior needs a lower bound below its upper bound, not {plain}.")
        for name, number in zip(KINDS[kind], plain, strict=True):
            if number <= 0 and kind not in ("fixed", "uniform") and name != "mean":
                raise InputError(f"The {name} of a {kind} prior must be positive, not {number:g}.")
        assign(self, numbers=plain)

    def __repr__(self) -> str:
        return f"Prior({self.kind!r}, {', '.join(map(str, self.numbers))})"

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(f'{n:.12g}' if abs(n) > 1e5 else f'{n:.7g}' for n in self.numbers)})"


def checked(prior: Any, name: str) -> Prior | None:
    """Return a prior in the unit of parameter `name`, having made sure that the parameter can follow it."""
    if prior is None:
        return None
    if not isinstance(prior, Prior):
        raise InputError(
            f"{name} must be a prior, not {prior!r}. To fix it write {name} = {{ fixed = VALUE }} in a model "
            "file, or Prior('fixed', VALUE) in Python."
        )
    unit, (low, high) = PARAMETERS[name]
    numbers = [as_days(n, name) if hasattr(n, "jd1") else n for n in prior.numbers]
    prior = Prior(prior.kind, *(as_float(number, unit, name) for number in numbers))
    first, last = support(prior, name)
    if first > last or (first == last and prior.kind != "fixed") or (name in _NEVER_ZERO and last <= 0):
        raise InputError(f"The prior {prior} lies outside the range of {name}, {low:g} to {high:g}.")
    if (
        prior.kind == "normal"
        and not low - 4 * prior.numbers[1] < prior.numbers[0] < high + 4 * prior.numbers[1]
    ):
        raise InputError(f"The prior {prior} lies outside the range of {name}, {low:g} to {high:g}.")
    return prior


def is_fixed(prior: Any) -> bool:
    """Tell whether a prior fixes its parameter."""
    return isinstance(prior, Prior) and prior.kind == "fixed"


def support(prior: Prior | None, name: str) -> tuple[float, float]:
    """Return the least and the greatest value that a parameter can take."""
    low, high = PARAMETERS[name][1]
    if prior is None or prior.kind == "normal":
        return low, high
    own = {"halfnormal": _POSITIVE, "lognormal": _POSITIVE, "beta": (0.0, 1.0)}.get(prior.kind, prior.numbers)
    return max(low, own[0]), min(high, own[-1])


def bulk(prior: Prior, name: str) -> tuple[float, float, float]:
    """Return the start, a middle value and the end of the range that holds nearly all of a prior."""
    (low, high), a, b = support(prior, name), prior.numbers[0], prior.numbers[-1]
    if prior.kind == "normal":
        low, high = max(low, a - 4 * b), min(high, a + 4 * b)
    elif prior.kind == "lognormal":
        low, high = max(low, a * math.exp(-4 * b)), min(high, a * math.exp(4 * b))
    elif prior.kind == "halfnormal":
        high = min(high, 4 * a)
    return low, math.sqrt(low * high) if prior.kind.startswith("log") else (low + high) / 2, high


def pull(prior: Prior | None, value: float) -> float:
    """Return a prior's residual in a least-squares fit; those that are not bell-shaped act only as bounds."""
    if prior is None or prior.kind not in ("normal", "halfnormal", "lognormal"):
        return 0.0
    a, b = prior.numbers[0], prior.numbers[-1]
    if prior.kind == "lognormal":
        return math.log(max(value, 1e-300) / a) / b
    return (value - a * (prior.kind == "normal")) / b
