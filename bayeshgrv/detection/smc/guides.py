"""What the population itself says of where its particles should move."""

from collections.abc import Iterator

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import (
    COORDINATES,
    FIRM,
    FREQUENCY,
    Gaussians,
    Guide,
    Particles,
    Proposal,
    no_gaussians,
)

# A cluster needs so many planets to give a covariance. Only the largest so many are kept, to bound the cost.
_LEAST_MEMBERS, _MOST_CLUSTERS = 15, 60
# In peak widths: a cluster reaches this far to either side of its densest point.
_REACH = 0.5
# Strays from elsewhere lie more than this many median deviations from a sharp peak: 4.7 sigma of a normal.
_STRAY = 7.0
# Each Gaussian is wider than its members by this factor, as a proposal had better be too wide.
_WIDER = 1.15
# This share of the jumps goes to the clusters.
_JUMPS_TO_CLUSTERS = 0.4


def guide_of(particles: Particles, periodograms: Proposal, peak_width: float) -> Guide:
    """Fit Gaussians to the shared coordinates and to each cluster of planets, and add them to the jumps."""
    clusters = _clusters(particles.planets, peak_width)
    # A planet that every particle has already needs few jumps, and a rare one more than its share.
    wanted = np.sqrt(np.minimum(clusters.share, 0.5)) * np.where(clusters.share > FIRM, 0.3, 1)
    to_clusters = clusters._replace(share=_JUMPS_TO_CLUSTERS * wanted / max(wanted.sum(), 1.0))
    to_peaks = periodograms.peaks._replace(share=(1 - _JUMPS_TO_CLUSTERS) * periodograms.peaks.share)
    peaks = Gaussians(*(np.concatenate(pair) for pair in zip(to_clusters, to_peaks, strict=True)))
    return Guide(periodograms._replace(peaks=peaks), clusters, *gaussian(particles.shared))


def _clusters(planets: Array, peak_width: float) -> Gaussians:
    points = planets.reshape(-1, COORDINATES)
    points = points[np.argsort(points[:, FREQUENCY])]
    clusters = []
    for low, high in sorted(_spans(points[:, FREQUENCY], _REACH * peak_width)):
        members = points[slice(*np.searchsorted(points[:, FREQUENCY], [low, high]))]
        distance = np.abs(members[:, FREQUENCY] - np.median(members[:, FREQUENCY]))
        mean, root = gaussian(members[distance <= _STRAY * np.median(distance)])
        clusters.append((len(members) / len(planets), mean, root, (low, high)))
    return Gaussians(*map(np.array, zip(*clusters, strict=True))) if clusters else no_gaussians()


def _spans(frequency: Array, reach: float) -> Iterator[tuple[float, float]]:
    """Yield ranges that do not overlap, about the densest points of some rising frequencies."""
    # Density is judged over a fifth of the reach, so that a range is centred on its peak.
    crowd = np.searchsorted(frequency, frequency + reach / 5) - np.searchsorted(
        frequency, frequency - reach / 5
    )
    lows, highs = frequency - reach, frequency + reach
    for _ in range(_MOST_CLUSTERS):
        if crowd.max(initial=0) < _LEAST_MEMBERS / 2:
            return
        densest = np.argmax(crowd)
        low, high = float(lows[densest]), float(highs[densest])
        first, last = np.searchsorted(frequency, [low, high])
        crowd[first:last] = 0
        highs[:first], lows[last:] = np.minimum(highs[:first], low), np.maximum(lows[last:], high)
        if last - first >= _LEAST_MEMBERS:
            yield low, high


def gaussian(points: Array) -> tuple[Array, Array]:
    """Return the mean and a lower Cholesky factor, which has full rank even for copies of one point."""
    mean = points.mean(axis=0)
    sd = np.maximum(points.std(axis=0), 1e-13 * (np.abs(mean) + 1e-9))
    scaled = (points - mean) / sd
    # A few points overstate their correlations, so these shrink as if three more points had none.
    correlation = scaled.T @ scaled / (len(points) + 3)
    np.fill_diagonal(correlation, 1.0)
    return mean, _WIDER * sd[:, None] * np.linalg.cholesky(correlation)
