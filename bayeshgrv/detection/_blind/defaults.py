"""The blind posterior's priors. They are proper, and follow the data's scale but none of its peaks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeshgrv.detection._bands import period_range, range_near
from bayeshgrv.detection._blind.prior_tables import CutPrior
from bayeshgrv.orbits import (
    CIRCULAR,
    QUANTITIES,
    TREND_TERMS,
    Blind,
    FreeParameter,
    Planet,
    Prior,
    Problem,
    default_noise_prior,
    is_fixed,
    two_digits,
    unit_of,
)

# Near the known planets' distribution, and finite at zero. A fit has the same.
_ECCENTRICITY = Prior("beta", 1, 3)
# In m/s: K reaches this far whatever the data show, which is that of a massive hot Jupiter.
_LARGEST_PLANET = 1000.0
# A fixed period is given this relative width, which moves no phase, so that it needs no code of its own.
_HAIR = 1e-10
# The velocities' range counts as at least this many errors, so that a few quiet epochs do not narrow it.
_LEAST_RANGE = 10


class PlanetPriors(NamedTuple):
    """One planet's priors. Omega and the conjunction are uniform over one turn unless `planet` has priors."""

    planet: Planet
    period: CutPrior
    k: CutPrior
    eccentricity: CutPrior

    @property
    def constrained(self) -> bool:
        """Whether its priors keep K and the phase from being treated as two free linear terms."""
        planet = self.planet
        has_k = planet.k is not None and (planet.period is not None or is_fixed(planet.k))
        return bool(planet.t_conj or planet.omega or has_k or is_fixed(planet.eccentricity))


def allowing_eccentricity(planet: Planet, problem: Problem) -> Planet:
    """Make an orbit eccentric unless the planet or the model's blind priors forbid it."""
    blind = problem.spec.blind or Blind()
    (completed,) = problem.with_planets([planet]).planets
    if planet.eccentric is None and blind.eccentricity != CIRCULAR:
        return replace(completed, eccentric=True)
    return completed


def planet_priors(planet: Planet, problem: Problem) -> PlanetPriors:
    """Complete a planet's priors."""
    if planet.period is None:
        shortest, longest = period_range(problem)
        stated = problem.spec.blind.period if problem.spec.blind else None
        period = CutPrior(stated or Prior("loguniform", shortest, longest), shortest, longest)
    elif isinstance(planet.period, Prior) and not is_fixed(planet.period):
        period = CutPrior(planet.period, *range_near(planet.period, problem))
    else:
        shortest, longest = range_near(planet.period, problem)
        period = CutPrior.on("period", Prior("loguniform", shortest * (1 - _HAIR), longest * (1 + _HAIR)))
    # Periastron may fall between the epochs, so K may exceed their whole range.
    largest_k = max(_LARGEST_PLANET, two_digits(2 * _velocity_range(problem)))
    k = planet.k or Prior("jeffreys", _typical_error(problem), largest_k)
    eccentricity = planet.eccentricity or _ECCENTRICITY
    return PlanetPriors(planet, period, CutPrior.on("k", k), CutPrior.on("eccentricity", eccentricity))


def default_prior(name: str, entry: int, problem: Problem) -> Prior:
    """Return the prior of a parameter that is no planet's, where the specification gives none."""
    data, reach = problem.data, _velocity_range(problem)
    if name == "offset":
        median = round(float(np.median(data.rv[problem.group == entry])), 1)
        return Prior("normal", median, two_digits(2 * reach))
    if name in TREND_TERMS:
        power = TREND_TERMS.index(name) + 1
        return Prior("normal", 0, two_digits(reach / (problem.baseline / 2) ** power))
    if name == "coefficient" and problem.regressors:
        # The range is about four standard deviations, so one column may explain twice the whole scatter.
        return Prior("normal", 0, two_digits(reach / 2 / problem.regressors.spread[entry]))
    if name in ("jitter", "nightly_jitter"):
        errors = data.error[data.instrument == problem.labels(name)[entry]]
        return Prior(
            "jeffreys", two_digits(np.median(errors)), two_digits(max(reach, _LEAST_RANGE * errors.min()))
        )
    if name == "gp_amplitude":
        return Prior("jeffreys", _typical_error(problem), two_digits(reach))
    prior = default_noise_prior(name, problem, {})
    assert prior is not None, "Only the Student-t's degrees of freedom are left."
    return prior


def describe_priors(
    problem: Problem, planets: Sequence[PlanetPriors], others: Sequence[FreeParameter]
) -> dict[str, str]:
    """State each prior in words, by the parameter's title."""
    descriptions = {}
    for number, priors in enumerate(dict.fromkeys(planets), start=1):
        planet = priors.planet
        is_plain = planet == allowing_eccentricity(Planet(), problem)
        whose = "of a blind planet" if is_plain else f"of listed planet {number}"
        stated = {
            "period": planet.period if is_fixed(planet.period) else priors.period.prior,
            "k": priors.k.prior,
            "eccentricity": priors.eccentricity.prior if planet.eccentric else CIRCULAR,
        }
        stated |= {"omega": planet.omega} if planet.eccentric else {}
        for name, prior in (stated | {"t_conj": planet.t_conj}).items():
            unit = unit_of(name, problem.reference)
            text = "uniform over one orbit" if prior is None else f"{prior} {unit}"
            descriptions[f"{QUANTITIES[name].title} {whose}"] = text.strip()
    for name, entry, prior in others:
        title = f"{QUANTITIES[name].title} {problem.labels(name)[entry]}"
        descriptions[title.strip()] = f"{prior} {QUANTITIES[name].unit}".strip()
    return descriptions


def _typical_error(problem: Problem) -> float:
    return two_digits(np.median(problem.data.error))


def _velocity_range(problem: Problem) -> float:
    """From the lowest velocity to the highest, each about its group's median, in m/s."""
    rv = problem.data.rv
    medians = np.array([np.median(rv[problem.group == group]) for group in range(len(problem.groups))])
    return max(float(np.ptp(rv - medians[problem.group])), _LEAST_RANGE * _typical_error(problem))
