"""The priors of a search, with the defaults filled in."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bayeshgrv.detection.periodogram.grid import period_range, range_near
from bayeshgrv.model.default_priors import search_k_within_range
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem
from bayeshgrv.model.parameters import PARAMETERS, truncated
from bayeshgrv.model.priors.prior import Prior, is_fixed
from bayeshgrv.model.priors.truncated import Truncated
from bayeshgrv.model.spec import CIRCULAR, Blind, Planet, noise_choice

# A fixed period is given this relative width, which moves no phase, so that it needs no code of its own.
_HAIR = 1e-10


class PlanetPriors(NamedTuple):
    """One planet's priors. Omega and the conjunction are uniform over one turn unless `planet` has priors."""

    planet: Planet
    period: Truncated
    k: Truncated
    eccentricity: Truncated

    @property
    def constrained(self) -> bool:
        """Whether its priors keep K and the phase from being treated as two free linear terms."""
        planet = self.planet
        has_k = planet.k is not None and (planet.period is not None or is_fixed(planet.k))
        return bool(planet.t_conj or planet.omega or has_k or is_fixed(planet.eccentricity))


def allowing_eccentricity(planet: Planet, problem: Problem) -> Planet:
    """Make an orbit eccentric unless the planet or the model's `blind` priors forbid it."""
    blind = problem.spec.blind or Blind()
    (completed,) = problem.with_planets([planet]).planets
    if planet.eccentric is None and blind.eccentricity != CIRCULAR:
        return replace(completed, eccentric=True)
    return completed


def as_given(searched: Planet, problem: Problem) -> Planet:
    """Invert `allowing_eccentricity`, for a planet that is known or was found."""
    known = (one for one in problem.spec.known if allowing_eccentricity(one, problem) == searched)
    return problem.with_planets([next(known, Planet())]).planets[0]


def planet_priors(planet: Planet, problem: Problem) -> PlanetPriors:
    """Complete a planet's priors."""
    if planet.period is None:
        shortest, longest = period_range(problem)
        stated = problem.spec.blind.period if problem.spec.blind else None
        period = Truncated(stated or Prior("loguniform", shortest, longest), shortest, longest)
    elif isinstance(planet.period, Prior) and not is_fixed(planet.period):
        period = Truncated(planet.period, *range_near(planet.period, problem))
    else:
        shortest, longest = range_near(planet.period, problem)
        period = truncated(Prior("loguniform", shortest * (1 - _HAIR), longest * (1 + _HAIR)), "period")
    k = planet.k or search_prior("k", 0, problem)
    eccentricity = planet.eccentricity or search_prior("eccentricity", 0, problem)
    return PlanetPriors(planet, period, truncated(k, "k"), truncated(eccentricity, "eccentricity"))


def search_prior(name: str, entry: int, problem: Problem) -> Prior:
    """Return a parameter's prior where the specification gives none."""
    is_small_k = name == "k" and noise_choice(problem.spec)
    rule = search_k_within_range if is_small_k else PARAMETERS[name].search_prior
    prior = problem.default_prior(name, entry, {}, rule)
    assert prior is not None, f"The table of parameters gives {name} no prior for a search."
    return prior


def describe_priors(
    problem: Problem, planets: Sequence[PlanetPriors], others: Sequence[FreeParameter]
) -> dict[str, str]:
    """State each prior in words, by the parameter's title."""
    descriptions = {}
    for number, priors in enumerate(dict.fromkeys(planets), start=1):
        planet = priors.planet
        is_plain = planet == allowing_eccentricity(Planet(), problem)
        whose = "of an unlisted planet" if is_plain else f"of listed planet {number}"
        stated: dict[str, Any] = {
            "period": planet.period if is_fixed(planet.period) else priors.period.prior,
            "k": priors.k.prior,
            "eccentricity": priors.eccentricity.prior if planet.eccentric else CIRCULAR,
        }
        stated |= {"omega": planet.omega} if planet.eccentric else {}
        for name, prior in (stated | {"t_conj": planet.t_conj}).items():
            descriptions[PARAMETERS[name].title_of(whose)] = problem.describe_prior(name, prior)
    for name, entry, prior in others:
        descriptions[PARAMETERS[name].title_of(problem.labels(name)[entry])] = problem.describe_prior(
            name, prior
        )
    return descriptions
