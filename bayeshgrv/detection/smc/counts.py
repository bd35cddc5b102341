"""The posterior for each number of planets in turn, until further planets lower the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshgrv._core.runner import Progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.model import SearchModel
from bayeshgrv.detection.smc.noise import evidence_for_own_shape
from bayeshgrv.detection.smc.priors import PlanetPriors, describe_priors, planet_priors
from bayeshgrv.detection.smc.tempering import Population, Tempering
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import Planet
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit

# The search ends so many planets past the most probable number, once the last holds less than this share.
# Two planets may fit where one does not, so one alone is no reason to stop.
_PATIENCE, _NEGLIGIBLE = 2, 0.1
# Under noise that was chosen from the data a count costs more, and faint planets add little to the red noise.
_NEGLIGIBLE_IF_CHOSEN = 0.25
# Where each further planet costs next to nothing, as with few epochs, it ends after so many.
_MOST_PATIENCE = 4


@dataclass(frozen=True, eq=False)
class Counts:
    """The posteriors for 0, 1, 2 and more planets."""

    planets: tuple[Planet, ...]  # Those of the largest number, in the order in which they were added.
    # For each number, (draws, entries) parameters and their (draws, 1) `log_likelihood`.
    draws: tuple[Values, ...]
    log_evidence: Array  # (numbers,).
    # (numbers, numbers): each row's error is this combination of independent unit normals.
    error_sources: Array
    priors: dict[str, str]  # In words.


def sample_counts(
    problem: Problem,
    required: Sequence[Planet],
    further: Sequence[Planet],
    *,
    preliminary: LocalFit | None,
    particles: int,
    seed: int,
    progress: Progress,
) -> Counts:
    """Add the `required` planets, and then the `further` ones for as long as the evidence may still rise."""
    rng = np.random.default_rng(seed)
    every_planet = _in_order_of_adding([planet_priors(planet, problem) for planet in required])
    every_planet += [planet_priors(planet, problem) for planet in further]
    # Whoever sets a small maximum expects to see it tried.
    patience = _PATIENCE + (problem.spec.max_planets is not None)
    negligible = _NEGLIGIBLE_IF_CHOSEN if problem.noise.processes else _NEGLIGIBLE
    populations: list[Population] = []
    draws: list[Values] = []
    log_evidence: list[float] = []

    def on_step(beta: float) -> None:
        progress(_stage(len(populations)), min(int(100 * beta), 99), 100)

    for count in range(len(every_planet) + 1):
        on_step(0.0)
        planets = every_planet[:count]
        if all(planet.constrained for planet in planets):
            model = SearchModel(problem, planets, preliminary)
            tempering = Tempering(model, particles, rng, on_step)
            population = tempering.first()
        else:
            population = tempering.with_one_more(populations[-1], planets[-1])
        populations.append(population)
        progress(_stage(count), 100, 100)
        likelihood = {"log_likelihood": population.draws.log_likelihood[:, None]}
        draws.append(model.values(population.draws, population.searched) | likelihood)
        with_planets = problem.with_planets([one.planet for one in planets])
        log_evidence.append(population.log_evidence + evidence_for_own_shape(with_planets, draws[-1]))
        if _is_past_the_best(log_evidence[len(required) :], patience, negligible):
            break

    return Counts(
        planets=tuple(one.planet for one in planets),
        draws=tuple(draws),
        log_evidence=np.array(log_evidence),
        error_sources=_error_sources(populations),
        priors=describe_priors(problem, planets, model.stated_priors()),
    )


def _stage(count: int) -> str:
    return f"Trying {count} planet{'s' * (count != 1)}"


def _in_order_of_adding(planets: list[PlanetPriors]) -> list[PlanetPriors]:
    """Those with constraints, then those with a period, then the rest; and equal ones side by side."""
    return sorted(
        planets, key=lambda one: (not one.constrained, one.planet.period is None, planets.index(one))
    )


def _is_past_the_best(log_evidence: list[float], patience: int, negligible: float) -> bool:
    if not log_evidence:
        return False
    past_the_best = len(log_evidence) - 1 - int(np.argmax(log_evidence))
    is_negligible = special.softmax(log_evidence)[-1] < negligible
    return bool(past_the_best >= _MOST_PATIENCE or (past_the_best >= patience and is_negligible))


def _error_sources(populations: list[Population]) -> Array:
    sources = np.diag([population.error for population in populations])
    for count, population in enumerate(populations):
        if population.searched:
            sources[count] += population.inherited * sources[count - 1]
    return sources
