"""Where a Metropolis move goes. Each step changes a point in place, and returns the log Hastings ratio."""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.proposals import (
    cell_of,
    draw_planet,
    from_deviates,
    log_proposal,
    to_deviates,
)
from bayeshgrv.detection.smc.compiled.records import (
    FIRM,
    FREQUENCY,
    LOG_SCALE,
    SHAPE_X,
    SHAPE_Y,
    Gaussians,
    Guide,
)

# A planet that nearly every particle has is served well by draws from its cluster, and will seldom leave it.
# It gets only this share of the other moves.
_MOVES_OF_FIRM = 0.2


@subroutine
def renew_deviates(deviates: Array, size: float, rng: np.random.Generator) -> float:
    """Crank-Nicolson's step, which keeps unit normals. At a `size` of 1 it forgets where it was."""
    kept, log_ratio = math.sqrt(1 - size * size), 0.0
    for axis in range(deviates.size):
        log_ratio -= 0.5 * deviates[axis] ** 2
        deviates[axis] = kept * deviates[axis] + size * rng.standard_normal()
        log_ratio += 0.5 * deviates[axis] ** 2
    return log_ratio


@subroutine
def renew_within(
    mean: Array, root: Array, point: Array, size: float, rng: np.random.Generator, workspace: Array
) -> float:
    """The same step for any Gaussian."""
    to_deviates(mean, root, point, workspace)
    log_ratio = renew_deviates(workspace[: mean.size], size, rng)
    from_deviates(mean, root, workspace, point)
    return log_ratio


@subroutine
def shared_step(guide: Guide, point: Array, kind: int, rng: np.random.Generator, workspace: Array) -> float:
    """Move the shared coordinates: all anew, all by a part of their spread, or one by a step of any size."""
    if kind < 2:
        size = 1.0 if kind == 0 else log_uniform(0.1, 0.8, rng)
        return renew_within(guide.shared_mean, guide.shared_root, point, size, rng, workspace)
    axis = int(rng.random() * point.size)
    point[axis] += log_uniform(0.03, 4.0, rng) * guide.shared_root[axis, axis] * rng.standard_normal()
    return 0.0


@subroutine
def planet_step(
    guide: Guide, point: Array, kind: int, peak_width: float, rng: np.random.Generator, workspace: Array
) -> float:
    """Make the step of one of five kinds, or return minus infinity to pass."""
    if kind == 1:
        return _cluster_step(guide.clusters, point, 1.0, rng, workspace)
    readiness = _readiness(guide.clusters, point)
    if rng.random() > readiness:
        return -math.inf
    if kind == 2:
        log_ratio = _walk(point, peak_width, rng)
    elif kind == 4:
        log_ratio = _cluster_step(guide.clusters, point, log_uniform(0.2, 1.0, rng), rng, workspace)
    else:
        log_ratio = _jump(guide, point, rng, workspace)
    return log_ratio + math.log(_readiness(guide.clusters, point) / readiness)


@subroutine
def _jump(guide: Guide, point: Array, rng: np.random.Generator, workspace: Array) -> float:
    """Draw a planet anew, at any period."""
    back = log_proposal(guide.jumps, point, workspace)
    draw_planet(guide.jumps, rng, point, workspace)
    return back - log_proposal(guide.jumps, point, workspace)


@subroutine
def _cluster_step(
    clusters: Gaussians, point: Array, size: float, rng: np.random.Generator, workspace: Array
) -> float:
    """Move a planet within the population's cluster at its period, if there is one."""
    cluster = _cluster_of(clusters, point)
    if cluster < 0:
        return -math.inf
    log_ratio = renew_within(clusters.mean[cluster], clusters.root[cluster], point, size, rng, workspace)
    return log_ratio if _cluster_of(clusters, point) == cluster else -math.inf


@subroutine
def _walk(point: Array, peak_width: float, rng: np.random.Generator) -> float:
    """A random walk, with steps from those that suit a planet of 100 sigma to those for one of 1 sigma."""
    size = log_uniform(0.01, 1.0, rng)
    point[FREQUENCY] += 0.3 * size * peak_width * rng.standard_normal()
    point[SHAPE_X] += 0.4 * size * rng.standard_normal()
    point[SHAPE_Y] += 0.4 * size * rng.standard_normal()
    point[LOG_SCALE] += 0.6 * rng.standard_normal()  # Its own sd, given K.
    return 0.0


@subroutine
def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """Draw a step's size."""
    return low * (high / low) ** rng.random()


@subroutine
def _cluster_of(clusters: Gaussians, point: Array) -> int:
    cluster = cell_of(clusters.span[:, 0], point[FREQUENCY])
    return cluster if cluster >= 0 and point[FREQUENCY] < clusters.span[cluster, 1] else -1


@subroutine
def _readiness(clusters: Gaussians, point: Array) -> float:
    cluster = _cluster_of(clusters, point)
    return _MOVES_OF_FIRM if cluster >= 0 and clusters.share[cluster] > FIRM else 1.0
