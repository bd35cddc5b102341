"""Modes that the tempering reaches seldom or never, such as two planets that only fit together.

Trial particles look for them without regard to any density's weights. Each such mode is then weighed by
importance sampling, and that weight replaces whatever the tempering gave it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.modes import in_mode, largest_modes
from bayeshgrv.detection.smc.compiled.moves import Tempered
from bayeshgrv.detection.smc.compiled.records import FREQUENCY, SHAPE_X, SHAPE_Y, Particles, Proposal
from bayeshgrv.detection.smc.guides import gaussian
from bayeshgrv.detection.smc.particles import (
    ISLANDS,
    Mover,
    drawn_planets,
    joined,
    log_mean,
    make_particles,
    systematic,
    taken,
)

_TRIALS, _TRIAL_SWEEPS = 384, 6
# At most so many modes are weighed: of the trial particles', and of those that hold this share of the
# population. The latter too may have been reached so late that their weight is wrong in every island alike.
_MOST_MODES, _LEAST_SHARE = 2, 0.1
# A mode is first filled by so many particles. Then there are two rounds of so many draws from a Student-t.
_MEMBERS, _MEMBER_SWEEPS, _DRAWS, _TAILS = 256, 5, 4096, 8
# With the first number of effective draws a weight is as precise as the tempering's. Down to the second it is
# still used where it shows the tempering to be wrong, by so many of its sigmas.
_PRECISE, _USABLE, _WRONG = 200, 20, 3.0


class Weighted(NamedTuple):
    """Particles whose weights, averaged over any one island's rows, estimate an evidence."""

    particles: Particles
    log_weights: Array

    @property
    def by_island(self) -> Array:
        """Each island's log estimate."""
        return log_mean(self.log_weights.reshape(ISLANDS, -1))


class ModeSearch:
    """Checks the population of one number of planets.

    Args:
        posterior: Its density, with beta at 1.
        kinds: (planets,): rising numbers, which are equal for planets with the same priors.
    """

    def __init__(
        self, posterior: Tempered, jumps: Proposal, kinds: Array, move: Mover, rng: np.random.Generator
    ) -> None:
        self.posterior, self.jumps, self.kinds, self.move, self.rng = posterior, jumps, kinds, move, rng
        self.baseline = 1 / posterior.planets.peak_width

    def corrected(
        self, tempered: Weighted, starts: Sequence[Particles], weighs_own_modes: bool
    ) -> list[Weighted]:
        """Return disjoint parts of the posterior: the rest of the tempered one, then each mode weighed.

        The trials are shared among the sets of `starts`, which are explored apart. The modes that they find
        are always weighed, and those of the tempered particles only if `weighs_own_modes`.
        """
        trials = joined([self._explore(newborn, _TRIALS // len(starts)) for newborn in starts])
        frequencies = self._frequencies(tempered.particles)
        log_weights, parts = tempered.log_weights, []
        centres: list[Array] = []
        for seeds in self._modes_that_matter(tempered, trials, weighs_own_modes):
            centre = np.median(self._frequencies(seeds), axis=0)
            mode = self._weighed(seeds, centre, centres)
            inside = in_mode(frequencies, centre, self.baseline)
            if mode is not None and _is_better(mode, np.where(inside, log_weights, -np.inf)):
                log_weights = np.where(inside, -np.inf, log_weights)
                parts.append(mode)
                centres.append(centre)
        return [Weighted(tempered.particles, log_weights), *parts]

    def _explore(self, newborn: Particles, count: int) -> Particles:
        """Drop particles into the posterior, with less eccentric orbits and some planets replaced."""
        trials = taken(newborn, self.rng.integers(len(newborn.shared), size=count))
        # An eccentric orbit may have taken the place of two planets, and an alias that of the true period.
        rounded = trials.planets.copy()
        rounded[..., [SHAPE_X, SHAPE_Y]] *= 0.3
        replaced = np.arange(0, count, 3)
        which = self.rng.integers(self.posterior.planets.first_alike, self.kinds.size, replaced.size)
        rounded[replaced, which] = drawn_planets(self.jumps, replaced.size, self.rng)
        changed = make_particles(trials.shared, rounded, trials.deviates)
        self.move(changed, self.posterior, self.jumps, sweep=False)
        allowed = np.isfinite(changed.log_target)
        trials.planets[allowed] = rounded[allowed]

        for sweep in range(_TRIAL_SWEEPS):
            self.move(trials, self.posterior, self.jumps)
            if sweep in (1, 3):  # The better half goes on.
                trials = taken(trials, np.repeat(np.argsort(-trials.log_target)[: count // 2], 2))
        return trials

    def _modes_that_matter(self, tempered: Weighted, trials: Particles, with_own: bool) -> list[Particles]:
        """Return some particles of the population's main modes, and of those where the trials fare better."""
        draws = taken(tempered.particles, systematic(tempered.log_weights, _TRIALS, self.rng))
        promising = taken(trials, trials.log_target > np.median(draws.log_target))
        seeds: list[Particles] = []
        centres: list[Array] = []
        for particles, least_members in ((draws, _LEAST_SHARE * _TRIALS), (promising, 1)):
            for mode in largest_modes(self._frequencies(particles), self.baseline, _MOST_MODES):
                seen = any(in_mode(centre, mode.frequencies, self.baseline) for centre in centres)
                if mode.members.size >= least_members and not seen:
                    centres.append(mode.frequencies)
                    if with_own or particles is promising:
                        seeds.append(taken(particles, mode.members))
        return seeds

    def _weighed(self, seeds: Particles, centre: Array, earlier: Sequence[Array]) -> Weighted | None:
        """Fill a mode, and sample it by importance. What lies in an `earlier` mode is left to that."""
        members = seeds
        for _ in range(_MEMBER_SWEEPS):
            members = taken(members, np.arange(_MEMBERS) % len(members.shared))
            self.move(members, self.posterior, self.jumps)
            members = taken(members, in_mode(self._frequencies(members), centre, self.baseline))
            if len(members.shared) < _MEMBERS / 2:
                return None  # Particles leave it readily, so it is no trap, and the tempering can reach it.

        first = self._importance_sample(members, centre, earlier)
        if not np.isfinite(first.log_weights).any():
            return None
        resampled = taken(first.particles, systematic(first.log_weights, _MEMBERS * 2, self.rng))
        self.move(resampled, self.posterior, self.jumps)
        stayed = taken(resampled, in_mode(self._frequencies(resampled), centre, self.baseline))
        return self._importance_sample(joined([members, stayed]), centre, earlier)

    def _importance_sample(self, members: Particles, centre: Array, earlier: Sequence[Array]) -> Weighted:
        rng, parameters = self.rng, members.shared.shape[1]
        mean, root = gaussian(np.c_[members.shared, self._in_order(members).reshape(len(members.shared), -1)])
        size = mean.size
        standard = rng.standard_normal((_DRAWS, size)) / np.sqrt(rng.chisquare(_TAILS, (_DRAWS, 1)) / _TAILS)
        points = mean + standard @ root.T
        deviates = rng.standard_normal((_DRAWS, members.deviates.shape[1]))
        log_density = (
            math.lgamma((_TAILS + size) / 2)
            - math.lgamma(_TAILS / 2)
            - size / 2 * math.log(_TAILS * math.pi)
            - np.log(np.diag(root)).sum()
            - (_TAILS + size) / 2 * np.log1p(np.sum(standard**2, axis=1) / _TAILS)
            - 0.5 * np.sum(deviates**2 + math.log(2 * math.pi), axis=1)
        )

        # The draws stand for one order of the planets. Shuffling those that are alike shares it among all.
        planets = points[:, parameters:].reshape(_DRAWS, self.kinds.size, -1)
        shuffled = np.argsort(self.kinds + rng.random(planets.shape[:2]), axis=1)
        log_density -= special.gammaln(np.bincount(self.kinds) + 1).sum()
        draws = make_particles(
            points[:, :parameters], np.take_along_axis(planets, shuffled[..., None], 1), deviates
        )
        self.move(draws, self.posterior, self.jumps, sweep=False)

        frequencies = self._frequencies(draws)
        counts = np.all(frequencies == planets[..., FREQUENCY], axis=1) & in_mode(
            frequencies, centre, self.baseline
        )
        for other in earlier:
            counts &= ~in_mode(frequencies, other, self.baseline)
        counts &= np.isfinite(draws.log_target)
        return Weighted(draws, np.where(counts, draws.log_target - log_density, -np.inf))

    def _in_order(self, particles: Particles) -> Array:
        """Return the planets' coordinates, with those that are alike by rising frequency."""
        frequency = particles.planets[..., FREQUENCY]
        order = np.lexsort((frequency, np.broadcast_to(self.kinds, frequency.shape)))
        return np.take_along_axis(particles.planets, order[..., None], 1)

    def _frequencies(self, particles: Particles) -> Array:
        return self._in_order(particles)[..., FREQUENCY]


def _is_better(mode: Weighted, tempered_log_weights: Array) -> bool:
    """Tell whether a mode's own weight should replace the tempering's."""
    if not np.isfinite(mode.log_weights).any():
        return False
    effective = 1 / np.sum(special.softmax(mode.log_weights) ** 2)
    sigmas = abs(log_mean(mode.log_weights) - log_mean(tempered_log_weights)) * np.sqrt(effective)
    return bool(effective >= _PRECISE or (effective >= _USABLE and sigmas > _WRONG))
