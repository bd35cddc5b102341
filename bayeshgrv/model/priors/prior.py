"""A prior as the user states it."""

from dataclasses import dataclass
from typing import Any

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import as_float, assign
from bayeshgrv.model.priors.beta import BETA
from bayeshgrv.model.priors.family import Family
from bayeshgrv.model.priors.halfnormal import HALFNORMAL
from bayeshgrv.model.priors.jeffreys import JEFFREYS
from bayeshgrv.model.priors.lognormal import LOGNORMAL
from bayeshgrv.model.priors.loguniform import LOGUNIFORM
from bayeshgrv.model.priors.normal import NORMAL
from bayeshgrv.model.priors.rayleigh import RAYLEIGH
from bayeshgrv.model.priors.uniform import UNIFORM

FAMILIES = {
    family.name.lower(): family
    for family in (NORMAL, HALFNORMAL, LOGNORMAL, UNIFORM, LOGUNIFORM, BETA, RAYLEIGH, JEFFREYS)
}
KINDS = ("fixed", *FAMILIES)


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior in the parameter's own unit, cut off where the parameter's range ends.

    One of `Prior("fixed", value)`, `Prior("normal", mean, sd)`, `Prior("halfnormal", scale)`,
    `Prior("lognormal", median, sd_of_log)`, `Prior("uniform", lower, upper)`,
    `Prior("loguniform", lower, upper)`, `Prior("beta", a, b)`, `Prior("rayleigh", scale)` and
    `Prior("jeffreys", knee, upper)`, whose density is 1 / (knee + x) from 0 to `upper`. Quantities are
    converted when the prior is given to a `Planet` or a `ModelSpec`.

    Example:
        >>> import bayeshgrv as bh
        >>> print(bh.Prior("normal", 4.2308, 0.001))
        normal(4.2308, 0.001)
    """

    kind: str
    numbers: tuple[Any, ...]

    def __init__(self, kind: str, *numbers: Any) -> None:
        require_choice("kind of prior", kind, KINDS)
        family = FAMILIES.get(kind)
        names = family.numbers if family else ("value",)
        if len(numbers) != len(names):
            raise InputError(
                f"A {kind} prior takes {' and '.join(names)}, but {len(numbers)} numbers were given."
            )
        assign(self, kind=kind, numbers=numbers)
        if any(hasattr(number, "unit") or hasattr(number, "jd1") for number in numbers):
            return  # `checked` comes back with plain numbers, once the parameter's unit is known.
        if any(isinstance(number, bool | str) for number in numbers):
            raise InputError(f"A {kind} prior takes numbers, not {numbers}.")
        named = zip(names, numbers, strict=True)
        plain = {name: as_float(number, "", f"The {name} of a {kind} prior") for name, number in named}
        assign(self, numbers=tuple(plain.values()))
        if "lower" in plain and not plain["lower"] < plain["upper"]:
            raise InputError(f"A {kind} prior needs a lower bound below its upper bound, not {self.numbers}.")
        for name, number in plain.items():
            if number <= 0 and family and name not in family.signed:
                raise InputError(f"The {name} of a {kind} prior must be positive, not {number:g}.")

    def __repr__(self) -> str:
        return f"Prior({self.kind!r}, {', '.join(map(str, self.numbers))})"

    def __str__(self) -> str:
        # A Julian date needs more digits than anything else.
        numbers = (f"{number:.12g}" if abs(number) > 1e5 else f"{number:.7g}" for number in self.numbers)
        return f"{self.kind}({', '.join(numbers)})"


def is_fixed(prior: Any) -> bool:
    """Tell whether a prior fixes its parameter."""
    return isinstance(prior, Prior) and prior.kind == "fixed"


def fixed_value(prior: Prior | None) -> float:
    """Return the value of a parameter that is fixed."""
    assert prior is not None and is_fixed(prior)
    return float(prior.numbers[0])


def distribution_of(prior: Prior) -> tuple[Family, tuple[float, float]]:
    """Return the family of a prior that is not fixed, and its two parameters."""
    family = FAMILIES[prior.kind]
    return family, family.parameters(*prior.numbers)
