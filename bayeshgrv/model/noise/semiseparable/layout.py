"""The velocities and the indicators as one series of rows, with what else some of them share."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.records import FIXED_V, KEEP, SCALED_V, Rows, U
from bayeshgrv.model.observations import Observations

OFFSET_VARIANCE = 25.0
"""Of an indicator's offset in each group, in its scatter squared. It is centred already, so this is wide."""


@dataclass(frozen=True, eq=False)
class RowLayout:
    """The velocities and the indicators' values, by time."""

    rows: Rows  # As the compiled code takes them. An epoch's velocity follows its indicators.
    instrument_index: Array  # (epochs,): that of each velocity.
    velocity_rows: Array  # (epochs,): the row of each velocity.
    indicator: Array  # (rows,): which indicator each row is of; -1 for a velocity.
    value: Array  # (rows,): the indicator's; 0 for a velocity.
    error: Array  # (rows,): the same.
    # (sides,): which amplitude scales each side column, among the nightly jitters, the velocities' trend and
    # the indicators' trends, in that order.
    side_source: Array


def lay_out(
    observed: Observations, *, nights: tuple[Array, Array] | None, indicators: tuple[Array, Array] | None
) -> RowLayout:
    """Return the layout, given the nights' `night` and `membership` and indicators' `values` and `error`."""
    days, group = observed.days, observed.group
    values, error = indicators or np.empty((2, days.size, 0))
    value_epoch, indicator = np.nonzero(np.isfinite(values))
    epoch = np.r_[np.arange(days.size), value_epoch]
    series = np.r_[np.full(days.size, -1), indicator]
    by_time = np.lexsort((series < 0, epoch))
    epoch, series = epoch[by_time], series[by_time]

    def by_row(by_epoch_and_indicator: Array) -> Array:
        return np.r_[np.zeros(days.size), by_epoch_and_indicator[value_epoch, indicator]][by_time]

    # The side columns, under the amplitude that scales them.
    by_source = []
    if nights:
        night, membership = nights
        for its_epochs in membership.T > 0:
            by_source.append([_night_column((series < 0) & its_epochs[epoch], night[epoch])])
    if indicators:
        elapsed = elapsed_share(days, days)[epoch]
        by_source.append(_trend_columns(series < 0, elapsed, centred=True))
        for index in range(values.shape[1]):
            by_source.append(_indicator_columns(series == index, elapsed, group[epoch]))
    columns = [column for its_columns in by_source for column in its_columns]
    sides = np.stack(columns, axis=-1) if columns else np.empty((epoch.size, 4, 0))
    return RowLayout(
        rows=Rows(np.ascontiguousarray(days), epoch, series < 0, sides),
        instrument_index=observed.instrument,
        velocity_rows=np.flatnonzero(series < 0),
        indicator=series,
        value=by_row(values),
        error=by_row(error),
        side_source=np.repeat(np.arange(len(by_source)), [len(columns) for columns in by_source]).astype(int),
    )


def elapsed_share(days: Array, epochs: Array) -> Array:
    """Return the share of the baseline that has passed at some days."""
    return np.clip((days - epochs[0]) / (epochs[-1] - epochs[0]), 0, 1)


def trend_covariance(first: Array, second: Array, *, centred: bool) -> Array:
    """Return that of a long-term trend of unit size, between two sets of elapsed shares of the baseline.

    A trend starts at zero with a random slope, which then walks at random, so its best guess is a smoothing
    spline. Each of the two parts has unit variance at the end. The velocities' trend is `centred`: its mean
    over the baseline is taken off, so that their offset does not depend on it.
    """
    earlier, later = np.minimum(first[:, None], second), np.maximum(first[:, None], second)
    terms = zip(_of_later(later, centred), _of_earlier(earlier, centred), strict=True)
    return np.sum([u * v for u, v in terms], axis=0)


def _of_later(elapsed: Array, centred: bool) -> list[Array]:
    terms = [np.ones_like(elapsed), elapsed]
    return [*terms, -_covariance_with_mean(elapsed)] if centred else terms


def _of_earlier(elapsed: Array, centred: bool) -> list[Array]:
    constant, slope = -(elapsed**3) / 2, elapsed + 1.5 * elapsed**2
    if not centred:
        return [constant, slope]
    variance_of_mean = 0.4
    return [constant - _covariance_with_mean(elapsed) + variance_of_mean, slope, np.ones_like(elapsed)]


def _covariance_with_mean(elapsed: Array) -> Array:
    return elapsed / 2 + 0.75 * elapsed**2 - elapsed**3 / 2 + elapsed**4 / 8


def _column(members: Array, *, u: Array | float, scaled_v: Array | float) -> Array:
    """Return a (rows, 4) column that only some rows have."""
    column = np.zeros((members.size, 4))
    column[:, U], column[:, SCALED_V], column[:, KEEP] = members * u, members * scaled_v, 1.0
    return column


def _night_column(members: Array, night: Array) -> Array:
    """One instrument's nights follow each other, so one column that forgets at each new night serves all."""
    column, rows = _column(members, u=1.0, scaled_v=1.0), np.flatnonzero(members)
    column[rows, KEEP] = np.diff(night[rows], prepend=-1) == 0
    return column


def _trend_columns(members: Array, elapsed: Array, *, centred: bool) -> list[Array]:
    terms = zip(_of_later(elapsed, centred), _of_earlier(elapsed, centred), strict=True)
    return [_column(members, u=u, scaled_v=v) for u, v in terms]


def _indicator_columns(members: Array, elapsed: Array, group: Array) -> list[Array]:
    """The trend, and the offsets, which are integrated out: one for all, and a step for each later group."""
    columns = _trend_columns(members, elapsed, centred=False)
    for later_group in np.unique(group[members])[1:]:
        columns.append(_column(members & (group == later_group), u=1.0, scaled_v=0.0))
    for column in (columns[0], *columns[2:]):
        column[:, FIXED_V] = OFFSET_VARIANCE * column[:, U]
    return columns
