"""From the terms by depth to a few indicators.

Their principal components hold all that changes by more than the noise: the star, but also the seeing, the
focus and stray light. The star's rotation changes slowly, and the others from one exposure to the next. So
the combination that changes least between neighbouring epochs is set apart as the star's activity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.indicators._rate import rate_of_change, smooth_time_scale
from bayeshgrv.hgrv.regression import DEPTHS, TermsByDepth
from bayeshgrv.velocities import ACTIVITY, ACTIVITY_RATE, LINE_CHANGES, SHAPE_TERMS, centred_by_group

# With fewer epochs no combination could be told from chance; and each further one takes so many more.
_LEAST_EPOCHS, _EPOCHS_FOR_EACH = 12, 6
# A component counts if its variance is so many times the largest that noise alone would give.
_ABOVE_NOISE = 1.3
# In days: epochs are neighbours within this, over which a slow rotator's spots hardly move.
_NEIGHBOURS = 3.0


@dataclass(frozen=True, eq=False)
class LineIndicators:
    """The combinations, each with a standard deviation of 1 in the series that they were learned from."""

    time_scale: float  # In days: that of the first, if it is the star's activity; otherwise NaN.
    loadings: Array  # (indicators, depths times terms), per m/s.

    @property
    def is_sound(self) -> bool:
        """Whether there is a loading for each term, as a damaged file may not have."""
        return self.loadings.shape == (len(self.names), len(DEPTHS) * (1 + len(SHAPE_TERMS)))

    @property
    def names(self) -> list[str]:
        """Their columns."""
        names = [ACTIVITY] * bool(np.isfinite(self.time_scale)) + list(LINE_CHANGES)
        return names[: len(self.loadings)]


def learn_indicators(time: Array, group: Array, by_depth: Sequence[TermsByDepth]) -> LineIndicators | None:
    """Return None if the epochs are too few, or their lines change by no more than the noise."""
    from scipy.linalg import block_diag

    terms, covariances = _flattened(by_depth)
    if time.size < _LEAST_EPOCHS or not (np.isfinite(terms).all() and np.isfinite(covariances).all()):
        return None
    # In units of the typical epoch's noise; and each epoch in units of its own.
    typical = block_diag(*np.median(covariances, axis=0))
    variances, axes = np.linalg.eigh(typical)
    whitening = axes / np.sqrt(np.maximum(variances, 1e-6 * variances.max()))
    changes = np.column_stack([centred_by_group(term, group, np.mean) for term in terms.T]) @ whitening
    noise = covariances[:, :, 0, 0].sum(axis=1)
    root_weight = np.sqrt(np.minimum(np.median(noise) / noise, 1.0))[:, None]

    _, strengths, components = np.linalg.svd(changes * root_weight / np.sqrt(time.size), full_matrices=False)
    of_noise = (1 + np.sqrt(changes.shape[1] / time.size)) ** 2  # The edge of the Marchenko-Pastur law.
    count = min(int(np.sum(strengths**2 > _ABOVE_NOISE * of_noise)), time.size // _EPOCHS_FOR_EACH)
    if not count:
        return None
    # From here on the combinations are of these, which have unit variance and are uncorrelated.
    to_standard = components[:count].T / strengths[:count]
    standard, sizes = changes @ to_standard, strengths[:count]

    is_pair = (np.diff(time) <= max(_NEIGHBOURS, np.median(np.diff(time)))) & (group[1:] == group[:-1])
    steps = (np.diff(standard, axis=0) * np.minimum(root_weight[1:], root_weight[:-1]))[is_pair]
    slowest = np.linalg.eigh(steps.T @ steps)[1][:, :1]
    time_scale = smooth_time_scale(time, standard @ slowest[:, 0])
    chosen = slowest if np.isfinite(time_scale) else np.empty((count, 0))

    # Of what is left, the largest changes.
    left = np.eye(count) - chosen @ chosen.T
    largest = np.linalg.eigh(left @ np.diag(sizes**2) @ left)[1][:, ::-1]
    chosen = np.column_stack([chosen, largest[:, : min(count - chosen.shape[1], len(LINE_CHANGES))]])
    loadings = (whitening @ to_standard @ chosen).T
    shape_terms = terms.reshape(covariances.shape[:3])[:, :, 1:].mean(axis=1)
    return LineIndicators(time_scale, loadings * _signs(standard @ chosen, shape_terms, group)[:, None])


def _signs(indicators: Array, shape_terms: Array, group: Array) -> Array:
    """Make each rise with the line-shape term that it follows most closely.

    The first term counts double. It rises as the lines grow shallower, which a more active star's do.
    """
    centred = np.array([centred_by_group(term, group, np.mean) for term in shape_terms.T])
    closeness = centred @ indicators / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    closeness[0] *= 2
    return np.where(closeness.max(axis=0) < -closeness.min(axis=0), -1.0, 1.0)


def indicator_values(
    indicators: LineIndicators, time: Array, group: Array, by_depth: Sequence[TermsByDepth]
) -> dict[str, Array]:
    """Return each indicator and its error, and the activity's rate of change."""
    terms, covariances = _flattened(by_depth)
    columns = {}
    for name, loading in zip(indicators.names, indicators.loadings, strict=True):
        by_group = loading.reshape(covariances.shape[1:3])
        variance = np.einsum("da,edab,db->e", by_group, covariances, by_group)
        columns[name], columns[f"{name}_err"] = terms @ loading, np.sqrt(variance)
        if name == ACTIVITY:
            level = centred_by_group(columns[name], group, np.mean)
            rate = rate_of_change(time, level, indicators.time_scale)
            columns[ACTIVITY_RATE], columns[f"{ACTIVITY_RATE}_err"] = rate
    return columns


def _flattened(by_depth: Sequence[TermsByDepth]) -> tuple[Array, Array]:
    """Return (epochs, depths times terms), and the covariances as (epochs, depths, terms, terms)."""
    return np.array([one.terms.ravel() for one in by_depth]), np.array([one.covariance for one in by_depth])
