"""Drawing a planet from a `Proposal`, and the density of doing so."""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import (
    COORDINATES,
    FREQUENCY,
    LOG_SCALE,
    SHAPE_X,
    SHAPE_Y,
    Histogram,
    Proposal,
)

# A Gaussian's density is taken as zero beyond this many sigmas in frequency.
_REACH = 7.0


@subroutine
def draw_planet(proposal: Proposal, rng: np.random.Generator, point: Array, workspace: Array) -> None:
    """Fill `point` with a draw. `workspace` is used up."""
    peaks, pick = proposal.peaks, rng.random()
    for peak in range(peaks.share.size):
        pick -= peaks.share[peak]
        if pick < 0:
            for axis in range(COORDINATES):
                workspace[axis] = rng.standard_normal()
            from_deviates(peaks.mean[peak], peaks.root[peak], workspace, point)
            return
    radius, angle = math.sqrt(_quantile(proposal.eccentricity, rng.random())), 2 * math.pi * rng.random()
    point[FREQUENCY] = _quantile(proposal.frequency, rng.random())
    point[SHAPE_X], point[SHAPE_Y] = radius * math.cos(angle), radius * math.sin(angle)
    point[LOG_SCALE] = _quantile(proposal.log_scale, rng.random())


@subroutine
def log_proposal(proposal: Proposal, point: Array, workspace: Array) -> float:
    """Return the log density of `draw_planet`. `workspace` is used up."""
    peaks, density, other_share = proposal.peaks, 0.0, 1.0
    for peak in range(peaks.share.size):
        other_share -= peaks.share[peak]
        mean, root = peaks.mean[peak], peaks.root[peak]
        if abs(point[FREQUENCY] - mean[FREQUENCY]) < _REACH * root[FREQUENCY, FREQUENCY]:
            square = to_deviates(mean, root, point, workspace)
            volume = (2 * math.pi) ** 2 * root[0, 0] * root[1, 1] * root[2, 2] * root[3, 3]
            density += peaks.share[peak] * math.exp(-0.5 * square) / volume
    shape = _density(proposal.eccentricity, point[SHAPE_X] ** 2 + point[SHAPE_Y] ** 2) / math.pi
    others = _density(proposal.frequency, point[FREQUENCY]) * _density(proposal.log_scale, point[LOG_SCALE])
    return math.log(density + other_share * shape * others)


@subroutine
def to_deviates(mean: Array, root: Array, point: Array, deviates: Array) -> float:
    """Express a point in a Gaussian's unit normals, and return their sum of squares."""
    square = 0.0
    for i in range(mean.size):
        offset = point[i] - mean[i]
        for j in range(i):
            offset -= root[i, j] * deviates[j]
        deviates[i] = offset / root[i, i]
        square += deviates[i] ** 2
    return square


@subroutine
def from_deviates(mean: Array, root: Array, deviates: Array, point: Array) -> None:
    """Invert `to_deviates`."""
    for i in range(mean.size):
        point[i] = mean[i]
        for j in range(i + 1):
            point[i] += root[i, j] * deviates[j]


@subroutine
def cell_of(edges: Array, value: float) -> int:
    """Return how many of some rising numbers are at most `value`, less one."""
    low, high = -1, edges.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


@subroutine
def _quantile(histogram: Histogram, probability: float) -> float:
    edges, cumulative = histogram.edges, histogram.cumulative
    cell = cell_of(cumulative, probability)
    within = (probability - cumulative[cell]) / (cumulative[cell + 1] - cumulative[cell])
    return edges[cell] + within * (edges[cell + 1] - edges[cell])


@subroutine
def _density(histogram: Histogram, value: float) -> float:
    edges, cumulative = histogram.edges, histogram.cumulative
    cell = cell_of(edges, value)
    if not 0 <= cell < edges.size - 1:
        return 0.0
    return (cumulative[cell + 1] - cumulative[cell]) / (edges[cell + 1] - edges[cell])
