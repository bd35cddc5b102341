"""An activity indicator, split into its slow part, the magnetic cycle, and its fast part, the rotation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import robust_sd, wave_columns
from bayeshgrv._core.units import YEAR, Array
from bayeshgrv.model.observations import Observations
from bayeshgrv.velocities import centred_by_group, night_numbers

SHORTEST_CYCLE = 4 * YEAR
"""In days. The magnetic cycles of Sun-like stars last at least so long."""
# An indicator that spans this share of the baseline would show a cycle.
_COVERS = 0.75
# An indicator that is known on fewer nights cannot be split.
_LEAST_NIGHTS = 10
# The slow part is a sum of Gaussians, whose sd and spacing in days are one of these, as the data prefer. The
# first follows a cycle of three years, and nothing of a rotation.
_SLOW_WIDTHS = (250.0, 500.0, 1000.0)
# It is fitted to means over so many days, as the nights of one rotation are not independent; or over a
# shorter time, to have so many means.
_BIN_DAYS, _LEAST_BINS = 50.0, 8
# Telluric lines pass through an indicator's band once a year, which gives it so many harmonics of the year.
_YEARLY_HARMONICS = 3
# A value is an outlier so many robust sds from its group's median, or else from the slow part. A cycle or a
# spot does not reach that, and a flare or a failed spectrum does.
_FAR_FROM_MEDIAN, _FAR_FROM_SLOW = 12.0, 6.0
# Tables fill gaps with one number. A value is such a filler if at least so many rows, and this share of all,
# have it, and it is so many times as common as any other.
_FILLER_ROWS, _FILLER_SHARE, _FILLER_EXCESS = 5, 0.1, 3


class IndicatorParts(NamedTuple):
    """Each array is (epochs,)."""

    slow: Array  # In units of the indicator's scatter, so it is small for one without a cycle.
    fast: Array  # The night's mean of the rest, in units of its own scatter. It is 0 where unknown.
    is_known: Array  # Whether the epoch's night has a value.
    is_outlier: Array  # Whether the epoch's own value was set aside.


def indicator_parts(observed: Observations, name: str) -> IndicatorParts | None:
    """Split a column. Return None if it is constant, or has too few values."""
    data = observed.data
    values = _standardised(_without_filler(data.columns[name]), observed)
    night = night_numbers(data.time, data.group)
    is_outlier = np.abs(values) > _FAR_FROM_MEDIAN
    for is_last in (False, True):
        nightly = _nightly_means(np.where(is_outlier, np.nan, values), night)
        is_known = np.isfinite(nightly)
        _, first_of_night = np.unique(night[is_known], return_index=True)
        rows = np.flatnonzero(is_known)[first_of_night]
        if rows.size < _LEAST_NIGHTS or not np.ptp(nightly[rows]) > 0:
            return None
        slow, not_of_star = _smooth_parts(observed, nightly, rows)
        if not is_last:
            rest = values - slow - not_of_star
            is_outlier |= np.abs(rest) > _FAR_FROM_SLOW * robust_sd(rest[np.isfinite(rest)])

    fast = np.nan_to_num(nightly - slow - not_of_star)
    fast_scatter = max(float(fast[rows].std()), 1e-9)
    whole_scatter = np.hypot(slow[rows].std(), fast_scatter)
    return IndicatorParts(
        (slow - slow[rows].mean()) / whole_scatter, fast / fast_scatter, is_known, is_outlier
    )


def would_show_cycle(observed: Observations, parts: Iterable[IndicatorParts]) -> bool:
    """Tell whether any of some indicators is known over most of the baseline."""
    return any(np.ptp(observed.days[part.is_known]) > _COVERS * observed.baseline for part in parts)


def _without_filler(column: Array) -> Array:
    distinct, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    if distinct.size < 2:
        return np.full(column.size, np.nan)
    second, most = np.sort(counts)[-2:]
    is_filler = most >= max(_FILLER_ROWS, _FILLER_SHARE * counts.sum(), _FILLER_EXCESS * second)
    return np.where(is_filler & (column == distinct[np.argmax(counts)]), np.nan, column)


def _standardised(column: Array, observed: Observations) -> Array:
    """Each group has its own zero and each instrument its own scale. Busy nights count as one in that."""
    data, standardised = observed.data, np.full(column.size, np.nan)
    centred = centred_by_group(column, observed.group)
    for instrument in range(len(observed.instruments)):
        rows = np.flatnonzero((observed.instrument == instrument) & np.isfinite(centred))
        if rows.size:
            _, first_of_night = np.unique(night_numbers(data.time[rows]), return_index=True)
            scale = max(robust_sd(centred[rows[first_of_night]]), robust_sd(centred[rows]))
            standardised[rows] = centred[rows] / scale if scale > 0 else np.nan
    return standardised


def _nightly_means(values: Array, night: Array) -> Array:
    """Return for each epoch the mean of its night's known values, or NaN."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.bincount(night, np.where(known, values, 0)) / np.bincount(night, known))[night]


def _smooth_parts(observed: Observations, values: Array, rows: Array) -> tuple[Array, Array]:
    """Fit some rows. Return at all epochs the slow part; and the offsets plus the telluric lines' year."""
    days, group, groups = observed.days, observed.group, len(observed.groups)
    time_bin = ((days[rows] - days[0]) / min(_BIN_DAYS, observed.baseline / _LEAST_BINS)).astype(int)
    bins, its_bin = np.unique(time_bin * groups + group[rows], return_inverse=True)

    def binned(column: Array) -> Array:
        means = np.bincount(its_bin, column[rows]) / np.bincount(its_bin)
        return centred_by_group(means, bins % groups, np.mean)

    fits = []
    for width in _SLOW_WIDTHS:
        centres = np.arange(days[0] - 2 * width, days[-1] + 3 * width, width)
        bumps = np.exp(-0.5 * ((days[:, None] - centres) / width) ** 2)
        coefficients, log_evidence = _ridge(np.column_stack([*map(binned, bumps.T)]), binned(values))
        fits.append((log_evidence, bumps @ coefficients))
    _, slow = max(fits, key=lambda fit: fit[0])

    # In a year or two, a yearly wave cannot be told from the cycle.
    yearly = wave_columns(days, np.arange(1, _YEARLY_HARMONICS + 1) / YEAR) * (observed.baseline > 2 * YEAR)
    of_group = (group[:, None] == np.arange(groups)).astype(float)
    centred_yearly = np.column_stack([centred_by_group(one[rows], group[rows], np.mean) for one in yearly.T])
    of_year = (
        yearly @ _ridge(centred_yearly, centred_by_group((values - slow)[rows], group[rows], np.mean))[0]
    )
    return slow, of_year + of_group @ np.linalg.lstsq(of_group[rows], (values - slow - of_year)[rows])[0]


def _ridge(columns: Array, observed: Array) -> tuple[Array, float]:
    """Return the coefficients under the normal prior that has the highest evidence, and its logarithm."""
    by_row, lengths, by_column = np.linalg.svd(columns, full_matrices=False)
    along = by_row.T @ observed
    prior_over_noise = np.geomspace(1e-4, 1e4, 41)[:, None]  # The ratio of their variances.
    widening = 1 + prior_over_noise * lengths**2
    chi_square = np.maximum(observed @ observed - np.sum(along**2 * (1 - 1 / widening), axis=1), 1e-300)
    log_evidence = -(observed.size * np.log(chi_square) + np.log(widening).sum(axis=1)) / 2
    best = int(np.argmax(log_evidence))
    coefficients = by_column.T @ (along * lengths * prior_over_noise[best] / widening[best])
    return coefficients, float(log_evidence[best])
