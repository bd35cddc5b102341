"""Sequential Monte Carlo from the posterior of one number of planets to that of the next.

Each particle gets one more planet from a proposal, and the population is tempered from there to the new
posterior. The product of the steps' mean weights is the ratio of the two evidences. The islands of the
population are resampled apart, so the scatter of their ratios gives the Monte Carlo error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.moves import Tempered
from bayeshgrv.detection.smc.compiled.records import COORDINATES, Particles, Proposal
from bayeshgrv.detection.smc.mode_search import ModeSearch, Weighted
from bayeshgrv.detection.smc.model import SearchModel
from bayeshgrv.detection.smc.particles import (
    ISLANDS,
    Mover,
    joined,
    log_mean,
    make_particles,
    systematic,
    taken,
    with_newborn,
)
from bayeshgrv.detection.smc.periodograms import Periodograms, no_proposal
from bayeshgrv.detection.smc.priors import PlanetPriors

# Each step keeps this effective share of the particles, and is followed by one sweep of moves.
_EFFECTIVE_SHARE = 0.7
# Sweeps at the posterior itself, after which copies of one particle have gone their own ways.
_LAST_SWEEPS = 3
# The periodograms are those of so many particles: for the new planet, and for replacing each planet.
_FOR_NEW, _FOR_REPLACEMENT = 4, 1
# After these steps the particles are asked what each of their planets could be replaced by.
_REVIEWS = (2, 8, 24)
# A planet of 1,000 sigma takes under 200 steps. After so many the rest is one step, with the error it brings.
_MOST_STEPS = 400
# In so few steps no mode is reached late. Where moves are costly, the modes are then not weighed again.
_FEW_STEPS = 8
# More steps mean a planet beyond question, whose evidence may be rougher. Costly steps then keep this share.
_EFFECTIVE_SHARE_LATER = 0.5
# With fewer particles an island often loses the best mode.
_LEAST_IN_ISLAND = 16
# Without planets a particle is cheap, so there are up to so many times more, within this many epochs' cost.
# That does not hold where its noise needs a factor.
_MOST_SPARE, _SPARE_EPOCHS = 8, 3000


@dataclass(frozen=True, eq=False)
class Population:
    """Equally weighted draws for one number of planets."""

    particles: Particles
    draws: Particles  # They, or for half as many particles their last two states.
    searched: tuple[PlanetPriors, ...]  # The planets of the particles.
    log_evidence: float  # The natural logarithm.
    error: float  # The part of its Monte Carlo error that arose with this population.
    inherited: float  # The share of the evidence that rests on the population before, and so has its error.


class Tempering:
    """Makes the populations of one model, each with `size` draws. `on_step` is told each beta.

    Where each particle needs its own factor a move is costly, so half as many particles give two draws each.
    """

    def __init__(
        self, model: SearchModel, size: int, rng: np.random.Generator, on_step: Callable[[float], None]
    ) -> None:
        self.model, self.draws, self.rng, self.on_step = model, size, rng, on_step
        half = max(math.ceil(size / 2 / ISLANDS), _LEAST_IN_ISLAND) * ISLANDS
        self.size = min(half, size) if model.is_factorised else size
        self.move = Mover(rng)

    def first(self) -> Population:
        """Temper from the prior to the posterior without any planet that is searched for."""
        problem = self.model.problem
        spare = 1 if self.model.is_factorised else np.clip(_SPARE_EPOCHS // len(problem.data), 1, _MOST_SPARE)
        count = self.size * int(spare)
        particles = make_particles(
            shared=self.model.draw_shared(count, self.rng),
            planets=np.empty((count, 0, COORDINATES)),
            deviates=self.rng.standard_normal((count, len(self.model.terms))),
        )
        tempered, jumps, _ = self._temper(particles, (), no_proposal())
        return self._population([tempered], (), jumps)

    def with_one_more(self, fewer: Population, planet: PlanetPriors) -> Population:
        """Temper to the posterior with one more planet."""
        searched = (*fewer.searched, planet)
        birth = self._periodograms(fewer.particles, fewer.searched, planet, _FOR_NEW).of_new_planet()
        newborn = with_newborn(fewer.particles, birth, searched.index(planet), self.rng)
        tempered, jumps, steps = self._temper(newborn, searched, birth)
        tempered = tempered._replace(log_weights=tempered.log_weights + fewer.log_evidence)
        kinds = np.array([searched.index(one) for one in searched])
        mode_search = ModeSearch(self._density(searched, jumps, beta=1.0), jumps, kinds, self.move, self.rng)
        starts, weighs_own_modes = [newborn], True
        if self.model.problem.noise.processes:
            starts.append(self._with_fresh_noise(fewer, searched))
            weighs_own_modes = steps > _FEW_STEPS
        return self._population(mode_search.corrected(tempered, starts, weighs_own_modes), searched, jumps)

    def _with_fresh_noise(self, fewer: Population, searched: tuple[PlanetPriors, ...]) -> Particles:
        """Return starts for a planet that the noise has swallowed: a peak under white noise, and new noise.

        Tempering seldom finds it, as the planet gains nothing until the noise has let go of it.
        """
        planet = searched[-1]
        birth = self._periodograms(fewer.particles, fewer.searched, planet, 1, as_white=True).of_new_planet()
        newborn = with_newborn(fewer.particles, birth, searched.index(planet), self.rng)
        return newborn._replace(shared=self.model.with_fresh_processes(newborn.shared, self.rng))

    def _temper(
        self, particles: Particles, searched: tuple[PlanetPriors, ...], birth: Proposal
    ) -> tuple[Weighted, Proposal, int]:
        """Return particles of the posterior, the last proposal for jumps, and the number of steps."""
        density, jumps, log_ratios = self._density(searched, birth, beta=0.0), birth, np.zeros(ISLANDS)
        self.move(particles, density, jumps, sweep=False)
        for step in range(1, _MOST_STEPS + 1):
            possible = np.isfinite(particles.log_target) & np.isfinite(particles.log_base)
            gap = np.subtract(
                particles.log_target, particles.log_base, where=possible, out=np.full(possible.size, -np.inf)
            )
            rest = 1 - density.beta
            is_hurried = self.model.is_factorised and step > _FEW_STEPS
            share = _EFFECTIVE_SHARE_LATER if is_hurried else _EFFECTIVE_SHARE
            rise = rest if step == _MOST_STEPS else _next_rise(gap[possible], rest, share)
            log_weights = (rise * gap).reshape(ISLANDS, -1)
            log_ratios += log_mean(log_weights)
            particles = taken(particles, self._resampled_by_island(log_weights))
            density = density._replace(beta=1.0 if rise == rest else density.beta + rise)
            self.on_step(density.beta)
            if density.beta == 1:
                break
            if len(searched) > 1 and step in _REVIEWS:
                jumps = self._periodograms(
                    particles, searched, searched[-1], _FOR_REPLACEMENT
                ).of_replacement(birth)
            self.move(particles, density, jumps)
        return Weighted(particles, np.repeat(log_ratios, len(particles.shared) // ISLANDS)), jumps, step

    def _population(
        self, parts: list[Weighted], searched: tuple[PlanetPriors, ...], jumps: Proposal
    ) -> Population:
        """Add up disjoint parts of a posterior, and draw from each by its weight."""
        by_island = special.logsumexp([part.by_island for part in parts], axis=0)
        log_evidence = float(log_mean(by_island))
        error = float(np.std(np.exp(by_island - log_evidence), ddof=1) / np.sqrt(ISLANDS))
        inherited = float(np.exp(log_mean(parts[0].log_weights) - log_evidence))
        log_weights = np.concatenate([part.log_weights - np.log(part.log_weights.size) for part in parts])
        rows = systematic(log_weights, self.size, self.rng)
        # Rows are dealt to the islands in turn if the parts are several, so that each island has all modes.
        rows = rows if len(parts) == 1 else rows.reshape(-1, ISLANDS).T.ravel()
        particles = taken(joined([part.particles for part in parts]), rows)
        for _ in range(_LAST_SWEEPS):
            before = taken(particles, np.arange(self.draws - self.size))
            self.move(particles, self._density(searched, jumps, beta=1.0), jumps)
        return Population(particles, joined([particles, before]), searched, log_evidence, error, inherited)

    def _density(self, searched: Sequence[PlanetPriors], birth: Proposal, beta: float) -> Tempered:
        model = self.model
        return Tempered(model.series, model.noise, model.shared, model.searched(searched), birth, beta)

    def _resampled_by_island(self, log_weights: Array) -> Array:
        """An island without any weight goes on with another's particles. Its ratio stays zero."""
        size, best = log_weights.shape[1], int(np.argmax(log_weights.max(axis=1)))
        sources = [island if np.isfinite(log_weights[island].max()) else best for island in range(ISLANDS)]
        return np.concatenate([size * one + systematic(log_weights[one], size, self.rng) for one in sources])

    def _periodograms(
        self,
        particles: Particles,
        searched: Sequence[PlanetPriors],
        planet: PlanetPriors,
        count: int,
        as_white: bool = False,
    ) -> Periodograms:
        model = self.model
        values = model.values(
            taken(particles, self.rng.integers(len(particles.shared), size=count)), searched
        )
        problem = model.problem.with_planets([one.planet for one in (*model.constrained, *searched)])
        return Periodograms(model, planet, problem, values, as_white)


def _next_rise(gap: Array, rest: float, share: float) -> float:
    """Return the largest rise of beta, to 10%, after which the weights keep this effective share."""
    gap, rise = gap - gap.max(), rest
    while True:
        weight = np.exp(rise * gap)
        if weight.sum() ** 2 >= share * gap.size * (weight @ weight):
            return rise
        rise *= 0.9
