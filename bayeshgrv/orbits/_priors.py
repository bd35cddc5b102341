"""Prior distributions, as plain descriptions that need no sampler."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    "rayleigh": ("scale",),
    "jeffreys": ("knee", "upper"),
}
"""Each kind of prior, and what its numbers mean."""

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
    "nightly_jitter": ("m/s", _POSITIVE),
    "nu": ("", _POSITIVE),
    "gp_amplitude": ("m/s", _POSITIVE),
    "gp_amplitudes": ("m/s", _POSITIVE),
    "gp_period": ("d", _POSITIVE),
    "gp_decay": ("d", _POSITIVE),
    "gp_smoothness": ("", _POSITIVE),
    "gp_phase": ("deg", _REAL),
    "gp_untraced": ("m/s", _POSITIVE),
    "gp_drift": ("m/s", _POSITIVE),
    "indicator_level": ("", _REAL),
    "indicator_rate": ("", _REAL),
    "indicator_jitter": ("", _POSITIVE),
    "indicator_drift": ("", _POSITIVE),
    "noise_scale": ("", _POSITIVE),
}
"""Each parameter's unit and the values it can take."""

_NEVER_ZERO = ("period", "nu", "gp_period", "gp_decay", "gp_smoothness", "noise_scale")
# A bell-shaped prior holds all but 1 part in 10,000 within this many standard deviations.
_BULK_SIGMAS = 4


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior in the parameter's own unit, cut off where the parameter's range ends.

    One of `Prior("fixed", value)`, `Prior("normal", mean, sd)`, `Prior("halfnormal", scale)`,
    `Prior("lognormal", median, sd_of_log)`, `Prior("uniform", lower, upper)`,
    `Prior("loguniform", lower, upper)`, `Prior("beta", a, b)`, `Prior("rayleigh", scale)` and
    `Prior("jeffreys", knee, upper)`, whose density is 1 / (knee + x) from 0 to `upper`. Quantities are
    converted when the prior is given to a `Planet` or a `ModelSpec`.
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
            return  # `checked` comes back with plain numbers, once the parameter's unit is known.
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
        # A Julian date needs more digits than anything else.
        numbers = (f"{number:.12g}" if abs(number) > 1e5 else f"{number:.7g}" for number in self.numbers)
        return f"{self.kind}({', '.join(numbers)})"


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
    if not _reaches_into_range(prior, name):
        raise InputError(f"The prior {prior} lies outside the range of {name}, {low:g} to {high:g}.")
    return prior


def _reaches_into_range(prior: Prior, name: str) -> bool:
    low, high = support(prior, name)
    if prior.kind == "normal":
        mean, sd = prior.numbers
        return bool(low - _BULK_SIGMAS * sd < mean < high + _BULK_SIGMAS * sd)
    if name in _NEVER_ZERO and high <= 0:
        return False
    return low <= high if prior.kind == "fixed" else low < high


def is_fixed(prior: Any) -> bool:
    """Tell whether a prior fixes its parameter."""
    return isinstance(prior, Prior) and prior.kind == "fixed"


def support(prior: Prior | None, name: str) -> tuple[float, float]:
    """Return the least and the greatest value that parameter `name` can take under a prior."""
    low, high = PARAMETERS[name][1]
    if prior is None or prior.kind == "normal":
        return low, high
    if prior.kind in ("halfnormal", "lognormal", "rayleigh"):
        prior_low, prior_high = _POSITIVE
    elif prior.kind == "jeffreys":
        prior_low, prior_high = 0.0, prior.numbers[1]
    elif prior.kind == "beta":
        prior_low, prior_high = 0.0, 1.0
    else:
        prior_low, prior_high = prior.numbers[0], prior.numbers[-1]
    return max(low, prior_low), min(high, prior_high)


class Bulk(NamedTuple):
    """The range that holds nearly all of a prior, and a value in its middle."""

    low: float
    middle: float
    high: float


def bulk(prior: Prior, name: str) -> Bulk:
    """Return where parameter `name` is worth looking for under a prior."""
    low, high = support(prior, name)
    if prior.kind == "normal":
        mean, sd = prior.numbers
        low, high = max(low, mean - _BULK_SIGMAS * sd), min(high, mean + _BULK_SIGMAS * sd)
    elif prior.kind == "lognormal":
        median, log_sd = prior.numbers
        low = max(low, median * math.exp(-_BULK_SIGMAS * log_sd))
        high = min(high, median * math.exp(_BULK_SIGMAS * log_sd))
    elif prior.kind == "halfnormal":
        high = min(high, _BULK_SIGMAS * prior.numbers[0])
    elif prior.kind == "rayleigh":
        high = min(high, (_BULK_SIGMAS + 0.5) * prior.numbers[0])  # Its tail is half a sigma longer.
    middle = math.sqrt(low * high) if prior.kind.startswith("log") else (low + high) / 2
    return Bulk(low, middle, high)


def two_digits(number: float) -> float:
    """Round the number of a default prior, so that the printed prior is the very one that is used."""
    return float(f"{number:.2g}")


def prior_residual(prior: Prior | None, value: float) -> float:
    """Return a prior's residual in a least-squares fit; those that are not bell-shaped act only as bounds."""
    if prior is None:
        return 0.0
    if prior.kind == "normal":
        mean, sd = prior.numbers
        return (value - mean) / sd
    if prior.kind == "halfnormal":
        return value / prior.numbers[0]
    if prior.kind == "lognormal":
        median, log_sd = prior.numbers
        return math.log(max(value, 1e-300) / median) / log_sd
    return 0.0
