"""Making, choosing and moving particles."""

import numpy as np
from scipy import special

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.moves import Tempered, advance, draw_planets
from bayeshgrv.detection.smc.compiled.records import COORDINATES, Particles, Proposal, make_work
from bayeshgrv.detection.smc.guides import guide_of

ISLANDS = 16
"""A population is so many equal blocks of rows, which are moved on all cores."""


class Mover:
    """Moves particles. Each island has its own random numbers, so the number of cores changes nothing."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rngs = rng.spawn(ISLANDS)

    def __call__(self, particles: Particles, density: Tempered, jumps: Proposal, sweep: bool = True) -> None:
        """Make one sweep in place, or none, and bring the particles' densities up to date."""
        guide = guide_of(
            particles if sweep else taken(particles, slice(1)), jumps, density.planets.peak_width
        )
        size = len(particles.shared) // ISLANDS

        def move_island(island: int) -> None:
            its_own = taken(particles, slice(island * size, (island + 1) * size))
            advance(density, guide, sweep, its_own, make_work(its_own, density.noise), self._rngs[island])

        in_threads(move_island, range(ISLANDS))


def make_particles(shared: Array, planets: Array, deviates: Array) -> Particles:
    """Return particles whose densities are yet to be worked out."""
    shared, planets, deviates = map(np.ascontiguousarray, (shared, planets, deviates))
    return Particles(shared, planets, deviates, np.zeros_like(deviates), *np.zeros((3, len(shared))))


def taken(particles: Particles, rows: Array | slice) -> Particles:
    """Return some of the particles: copies, or for a slice the same ones."""
    return Particles(*(array[rows] for array in particles))


def joined(parts: list[Particles]) -> Particles:
    """Return all the particles of several sets."""
    return Particles(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def drawn_planets(proposal: Proposal, count: int, rng: np.random.Generator) -> Array:
    """Return (count, 4) draws."""
    points = np.empty((count, COORDINATES))
    draw_planets(proposal, points, rng)
    return points


def with_newborn(
    parents: Particles, birth: Proposal, first_alike: int, rng: np.random.Generator
) -> Particles:
    """Give each particle one more planet, at a random place among those with the same priors."""
    size, count = len(parents.shared), parents.planets.shape[1] + 1
    terms = parents.deviates.shape[1] - 2 * (count - 1)
    place, slots = rng.integers(first_alike, count, (size, 1)), np.arange(count)
    source = np.where(slots == place, count - 1, slots - (slots > place))[:, :, None]
    points = np.concatenate([parents.planets, drawn_planets(birth, size, rng)[:, None]], axis=1)
    pairs = np.c_[parents.deviates[:, terms:], rng.standard_normal((size, 2))].reshape(size, count, 2)
    deviates = np.c_[parents.deviates[:, :terms], np.take_along_axis(pairs, source, 1).reshape(size, -1)]
    return make_particles(parents.shared, np.take_along_axis(points, source, 1), deviates)


def systematic(log_weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Return so many rows, each about as often as its weight says."""
    cumulative = np.cumsum(special.softmax(log_weights))
    return np.searchsorted(
        cumulative / cumulative[-1], (np.arange(count) + rng.random()) / count, side="right"
    )


def log_mean(logs: Array) -> Array:
    """Return the log of the mean of the exponentials, along the last axis."""
    return special.logsumexp(logs, axis=-1) - np.log(logs.shape[-1])
