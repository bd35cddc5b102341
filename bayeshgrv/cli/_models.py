"""From the command line's short forms to a model specification."""

from dataclasses import replace
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv.cli._options import Model
from bayeshgrv.model.model_file import read_model
from bayeshgrv.model.spec import (
    CIRCULAR,
    GaussianProcess,
    ModelSpec,
    Planet,
    circular,
    for_search,
    listed_planets,
)

# These options replace the model file's value of the same name.
_PLAIN = ("noise", "trend", "likelihood", "stellar_mass", "stellar_mass_error")
_OF_SEARCH = ("false_alarm", "min_period", "max_period", "max_planets")


def specification(options: Model) -> ModelSpec:
    """Start from the model file, if there is one, and add what the options say."""
    spec = read_model(options.model) if options.model else ModelSpec()
    changes: dict[str, Any] = {
        name: getattr(options, name) for name in _PLAIN + _OF_SEARCH if getattr(options, name) is not None
    }
    if options.planets == "auto":
        known = [*listed_planets(spec), *(Planet(period=period) for period in options.period or ())]
        changes |= {"planets": "auto", "known": known}
    elif options.period or options.planets is not None:
        if listed_planets(spec):
            raise InputError(
                f"{options.model} lists its planets, so --period and --planets cannot be given with it. "
                "Only --planets auto can, to look for more."
            )
        changes["planets"] = _planets(options.period or [], options.planets)
    of_gp: dict[str, Any] = {
        "period": options.rotation,
        "by_instrument": options.gp_by_instrument or None,
        "kernel": options.gp_kernel,
    }
    if changes.get("noise", spec.noise) == "auto" and options.rotation is not None:
        changes["rotation"] = of_gp.pop("period")
    of_gp = {name: value for name, value in of_gp.items() if value is not None}
    if of_gp or options.gp:
        changes["gp"] = replace(spec.gp or GaussianProcess(), **of_gp)
    # Switching the nightly jitter on keeps the priors that a model file gives it.
    if options.nightly_jitter is False or (options.nightly_jitter and not spec.nightly_jitter):
        changes["nightly_jitter"] = options.nightly_jitter
    if options.eccentric and spec.blind and spec.blind.eccentricity == CIRCULAR:
        changes["blind"] = replace(spec.blind, eccentricity=None)
    spec = replace(
        spec,
        eccentric=spec.eccentric or options.eccentric,
        shape_terms=spec.shape_terms or options.shape_terms,
        split=(*spec.split, *(options.split or ())),
        regressors=(*spec.regressors, *(options.regressor or ())),
        indicators=(*spec.indicators, *(options.indicator or ())),
        **changes,
    )
    return circular(spec) if options.circular else spec


def search_specification(options: Model, method: str) -> ModelSpec:
    """Return the model of a search."""
    spec = for_search(specification(options))
    if method == "smc" and (options.planets or "").isdecimal() and not spec.max_planets:
        # The number is what the search finds out, so one that is given can only be its limit.
        return replace(spec, max_planets=max(int(options.planets or 0), 1))
    return spec


def _planets(periods: list[float], count: str | None) -> Any:
    if count is not None and not count.isdecimal():
        raise InputError(f"--planets takes a whole number or auto, not '{count}'.")
    if not periods:
        return int(count or 0)
    total = len(periods) if count is None else int(count)
    if total < len(periods):
        raise InputError(
            f"--planets {total} is fewer than the {len(periods)} periods given. Raise it, or leave it out."
        )
    ModelSpec(planets=total)  # Refuses too many before a list of them is made.
    return [Planet(period=period) for period in periods] + [Planet()] * (total - len(periods))
