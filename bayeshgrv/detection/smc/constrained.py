"""Planets with constraints on K, the phase or the shape, whose elements are sampled as they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.detection.iterative.search import find_planets
from bayeshgrv.detection.iterative.stages import Stages, reordered
from bayeshgrv.detection.smc.guides import gaussian
from bayeshgrv.detection.smc.priors import PlanetPriors
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.parameters import bulk, truncated
from bayeshgrv.model.priors.prior import Prior, is_fixed
from bayeshgrv.model.priors.truncated import Truncated
from bayeshgrv.model.spec import CIRCULAR
from bayeshgrv.optimise.curvature import curvature_draws

# The start is so many times wider than the least-squares errors, to cover a posterior that is not normal.
_WIDER = 1.5


class Elements(NamedTuple):
    """The elements of some planets, one planet after another in the order of `ELEMENTS`.

    A conjunction counts from the reference time: in days if it has a prior, and else in orbits.
    """

    priors: list[Truncated]  # Each element's.
    start_mean: Array  # A Gaussian about their least-squares fit. Empty if the epochs are too few for one.
    start_root: Array  # The lower Cholesky factor of its covariance.


def elements_of(planets: Sequence[PlanetPriors], problem: Problem) -> Elements:
    """Return the priors and the start. From the priors alone no particle would hit a strong planet's peak."""
    draws = _least_squares_draws(planets, problem)
    centres = np.zeros((len(planets), len(ELEMENTS))) if draws is None else np.median(draws, axis=0)
    priors = [
        prior
        for planet, centre in zip(planets, centres, strict=True)
        for prior in _priors(planet, problem.reference, dict(zip(ELEMENTS, centre, strict=True)))
    ]
    if draws is None:
        return Elements(priors, np.empty(0), np.empty((0, 0)))
    points = draws.reshape(len(draws), -1)
    fixed = np.array([is_fixed(prior.prior) for prior in priors])
    # The coordinate of a fixed parameter is a unit normal, which `gaussian` would widen.
    mean, root = np.zeros(fixed.size), np.eye(fixed.size)
    mean[~fixed], free_root = gaussian(points[:, ~fixed])
    root[np.ix_(~fixed, ~fixed)] = _WIDER * free_root
    return Elements(priors, mean, root)


def _least_squares_draws(planets: Sequence[PlanetPriors], problem: Problem) -> Array | None:
    """Return (draws, planets, elements)."""
    if not planets:
        return None
    try:
        fit = find_planets(Stages(problem), [one.planet for one in planets], further=0)
    except InputError:
        return None
    unplaced, order = list(range(len(planets))), []
    for one in planets:
        order.append(next(index for index in unplaced if fit.problem.planets[index] == one.planet))
        unplaced.remove(order[-1])
    draws = curvature_draws(reordered(fit, order))
    days = draws["t_conj"] - problem.reference
    in_orbits = np.array([one.planet.t_conj is None for one in planets])
    orbits = days / draws["period"]
    draws["t_conj"] = np.where(in_orbits, orbits - np.round(np.median(orbits, axis=0)), days)
    return np.stack([draws[name] for name in ELEMENTS], axis=-1)


def _priors(priors: PlanetPriors, reference: float, centre: dict[str, float]) -> list[Truncated]:
    """An angle without a prior is uniform over the one turn about its `centre`."""
    planet, period = priors.planet, priors.period
    if isinstance(planet.period, Prior) and is_fixed(planet.period):
        period = truncated(planet.period, "period")
    eccentricity = priors.eccentricity
    omega = planet.omega or Prior("uniform", centre["omega"] - 180, centre["omega"] + 180)
    if not planet.eccentric:
        eccentricity, omega = truncated(CIRCULAR, "eccentricity"), Prior("fixed", 90)

    if planet.t_conj is None:
        conjunction = Prior("uniform", centre["t_conj"] - 0.5, centre["t_conj"] + 0.5)
    elif planet.t_conj.kind in ("fixed", "normal"):
        first, *rest = planet.t_conj.numbers
        conjunction = Prior(planet.t_conj.kind, first - reference, *rest)
    else:
        # Over a span of Julian dates, the other kinds are as good as uniform.
        low, _, high = bulk(planet.t_conj, "t_conj")
        conjunction = Prior("uniform", low - reference, high - reference)
    return [period, priors.k, eccentricity, truncated(omega, "omega"), truncated(conjunction, "t_conj")]
