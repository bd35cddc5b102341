"""Metropolis moves that keep the tempered density, base^(1 - beta) target^beta."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.kernels import by_reference, kernel, subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.density import PRIOR, PROPOSAL, log_base, log_orbit_prior, log_target
from bayeshgrv.detection.smc.compiled.proposals import draw_planet, log_proposal
from bayeshgrv.detection.smc.compiled.records import (
    COORDINATES,
    Guide,
    MeanArrays,
    NoiseArrays,
    Particles,
    Planets,
    Proposal,
    Shared,
    Work,
)
from bayeshgrv.detection.smc.compiled.state import (
    LIKELIHOOD,
    copy,
    set_curves,
    set_shared,
    set_velocities,
    update_products,
)
from bayeshgrv.detection.smc.compiled.steps import log_uniform, planet_step, renew_deviates, shared_step

# The moves of a sweep: so many of the shared parameters, of each planet, and of the deviates.
_SHARED_MOVES, _PLANET_MOVES, _DEVIATE_MOVES = 3, 5, 2
# Where the noise needs a factor, a move of the shared parameters costs as much as five of a planet.
_SHARED_MOVES_IF_COSTLY = 2
_NO_PLANET: Any = np.int64(-1)  # For Python's own -1, numba would compile the density a second time.


class Tempered(NamedTuple):
    """A density on the way from the posterior of one planet fewer, with one drawn from `birth`."""

    series: MeanArrays
    noise: NoiseArrays
    shared: Shared
    planets: Planets
    birth: Proposal
    beta: float


@kernel
def advance(
    density: Tempered, guide: Guide, sweep: bool, particles: Particles, work: Work, rng: np.random.Generator
) -> None:
    """Move each particle in place by one sweep, or by none, and work out its densities."""
    _advance(
        by_reference(density), by_reference(guide), sweep, by_reference(particles), by_reference(work), rng
    )


@subroutine
def _advance(
    density: Tempered, guide: Guide, sweep: bool, particles: Particles, work: Work, rng: np.random.Generator
) -> None:
    series, terms = density.series, density.series.terms.shape[0]
    for term in range(terms):
        copy(series.terms[term], work.curves[1 + term])
    if not density.shared.orbits.shape[0]:
        set_velocities(series, density.shared, work)

    for particle in range(particles.shared.shape[0]):
        shared, points = particles.shared[particle], particles.planets[particle]
        deviates = particles.deviates[particle]
        particles.log_target[particle], particles.log_base[particle] = -math.inf, 0.0
        if not _take_up(density, shared, points, work):
            continue
        present = 0.0
        if sweep:
            present = _log_tempered(density, points, deviates, work)
            for move in range(_PLANET_MOVES * points.shape[0]):
                kind, planet = divmod(move, points.shape[0])
                present = _move_planet(density, guide, points, deviates, planet, kind, present, work, rng)
            present = _move_deviates(density, points, deviates, present, work, rng)
        _record(density, particles, particle, work)
        if sweep:
            _move_shared(density, guide, particles, particle, present, work, rng)


@subroutine
def _record(density: Tempered, particles: Particles, particle: int, work: Work) -> None:
    """Write down the densities and the linear parameters of the particle at hand."""
    series, noise, planets = density.series, density.noise, density.planets
    points, deviates = particles.planets[particle], particles.deviates[particle]
    if density.beta < 1:
        particles.log_base[particle] = log_base(series, noise, planets, points, deviates, work)
    particles.log_target[particle] = log_target(series, noise, planets, points, deviates, _NO_PLANET, work)
    particles.log_likelihood[particle] = work.totals[LIKELIHOOD]
    copy(work.linear[: deviates.size], particles.linear[particle])


@subroutine
def _take_up(density: Tempered, shared: Array, points: Array, work: Work) -> bool:
    """Make a particle the one at hand. Return False if its prior is zero."""
    for planet in range(points.shape[0]):
        if not _set_planet(density, points, planet, work):
            return False
    return set_shared(density.series, density.noise, density.shared, shared, work)


@subroutine
def _set_planet(density: Tempered, points: Array, planet: int, work: Work) -> bool:
    point = points[planet]
    work.by_planet[planet, PRIOR] = log_orbit_prior(density.planets.priors[planet], point)
    if not math.isfinite(work.by_planet[planet, PRIOR]):
        return False
    if density.beta < 1:
        work.by_planet[planet, PROPOSAL] = log_proposal(density.birth, point, work.vectors[1])
    row = 1 + density.series.terms.shape[0] + 2 * planet
    set_curves(density.series, point, density.planets.eccentric[planet], row, work)
    return True


@subroutine
def _log_tempered(density: Tempered, points: Array, deviates: Array, work: Work) -> float:
    series, noise, planets, beta = density.series, density.noise, density.planets, density.beta
    total = beta * log_target(series, noise, planets, points, deviates, _NO_PLANET, work)
    return (
        total + (1 - beta) * log_base(series, noise, planets, points, deviates, work) if beta < 1 else total
    )


@subroutine
def _accept(log_ratio: float, rng: np.random.Generator) -> bool:
    return log_ratio >= 0 or rng.random() < math.exp(log_ratio)


@subroutine
def _move_shared(
    density: Tempered,
    guide: Guide,
    particles: Particles,
    particle: int,
    present: float,
    work: Work,
    rng: np.random.Generator,
) -> None:
    """These moves come last, and record the particle themselves, so a rejected one need not be undone."""
    shared, points, deviates = (
        particles.shared[particle],
        particles.planets[particle],
        particles.deviates[particle],
    )
    trial = work.vectors[0, : shared.size]
    moves = _SHARED_MOVES_IF_COSTLY if density.noise.markov.kinds.size else _SHARED_MOVES
    # Planets with constraints are among the shared parameters, and are far from normal at first.
    for move in range(moves + 2 * _SHARED_MOVES * density.shared.orbits.shape[0]):
        copy(shared, trial)
        hastings = shared_step(guide, trial, move % _SHARED_MOVES, rng, work.vectors[1])
        if set_shared(density.series, density.noise, density.shared, trial, work):
            proposed = _log_tempered(density, points, deviates, work)
            if _accept(proposed - present + hastings, rng):
                copy(trial, shared)
                present = proposed
                _record(density, particles, particle, work)


@subroutine
def _move_planet(
    density: Tempered,
    guide: Guide,
    points: Array,
    deviates: Array,
    planet: int,
    kind: int,
    present: float,
    work: Work,
    rng: np.random.Generator,
) -> float:
    """This and the next function return the log density after their moves."""
    point, before, workspace = points[planet], work.vectors[0, :COORDINATES], work.vectors[1]
    copy(point, before)
    hastings = planet_step(guide, point, kind, density.planets.peak_width, rng, workspace)
    if not hastings > -math.inf:
        copy(before, point)
        return present

    row = 1 + density.series.terms.shape[0] + 2 * planet
    prior, proposal = work.by_planet[planet, PRIOR], work.by_planet[planet, PROPOSAL]
    _save(row, work)
    if _set_planet(density, points, planet, work):
        update_products(density.noise, row, work)
        proposed = _log_tempered(density, points, deviates, work)
        if _accept(proposed - present + hastings, rng):
            return proposed
        _restore(row, work)
    copy(before, point)
    work.by_planet[planet, PRIOR], work.by_planet[planet, PROPOSAL] = prior, proposal
    return present


@subroutine
def _move_deviates(
    density: Tempered, points: Array, deviates: Array, present: float, work: Work, rng: np.random.Generator
) -> float:
    before = work.vectors[0, : deviates.size]
    for move in range(_DEVIATE_MOVES):
        copy(deviates, before)
        hastings = renew_deviates(deviates, log_uniform(0.05, 1.0, rng) if move else 1.0, rng)
        proposed = _log_tempered(density, points, deviates, work)
        if _accept(proposed - present + hastings, rng):
            present = proposed
        else:
            copy(before, deviates)
    return present


@subroutine
def _save(row: int, work: Work) -> None:
    for which in range(2):
        copy(work.curves[row + which], work.saved_curves[which])
        copy(work.white[row + which], work.saved_curves[2 + which])
    for other in range(row, work.products.shape[0]):
        copy(work.products[other], work.saved_products[other])


@subroutine
def _restore(row: int, work: Work) -> None:
    for which in range(2):
        copy(work.saved_curves[which], work.curves[row + which])
        copy(work.saved_curves[2 + which], work.white[row + which])
    for other in range(row, work.products.shape[0]):
        copy(work.saved_products[other], work.products[other])


@kernel
def draw_planets(proposal: Proposal, points: Array, rng: np.random.Generator) -> None:
    """Fill (planets, 4) points with draws."""
    workspace, at_hand = np.empty(COORDINATES), by_reference(proposal)
    for point in points:
        draw_planet(at_hand, rng, point, workspace)
