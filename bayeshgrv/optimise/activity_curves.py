"""The activity that a fit infers, at any times."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import IGNORED, factorised, whitener
from bayeshgrv.model.noise.rotation import Rotation
from bayeshgrv.model.noise.semiseparable.inputs import amplitude_by_epoch
from bayeshgrv.model.noise.semiseparable.layout import OFFSET_VARIANCE, elapsed_share, trend_covariance
from bayeshgrv.model.noise.semiseparable.records import KEEP, Rows
from bayeshgrv.model.values import Values

# A long-term trend is worked out at so many times, and is smooth enough to be drawn straight between them.
_TREND_POINTS = 300


class Latent(NamedTuple):
    """The latent Gaussian process and its derivative by the rotation's angle, at some times."""

    level: Array
    rate: Array


class FittedActivity:
    """The Gaussian process's mean, given the velocities' residuals and any indicators. Times are BJD."""

    def __init__(self, problem: Problem, values: Values, residual: Array) -> None:
        self._problem, self._values = problem, values
        self._amplitude = amplitude_by_epoch(values, problem.instrument)
        # Alpha is the residual of each row, divided by the covariance.
        if layout := problem.noise.layout:
            self._inputs = problem.noise.inputs(values, residual, problem.noise.variance(values))
            self._alpha = factorised(layout, self._inputs).solve(self._inputs.residual)
        else:
            whiten = whitener(problem.noise, values)
            self._alpha = whiten.transposed(whiten(residual))

    def in_velocities(self, time: Array | None = None) -> Array:
        """Return activity plus trend in m/s: at the epochs, or elsewhere for the mean amplitude."""
        amplitude = self._amplitude if time is None else self._amplitude.mean()
        time, values = self._problem.data.time if time is None else time, self._values
        latent = self._latent(time)
        if not self._problem.noise.indicators:
            return amplitude * latent.level
        phase = np.radians(values["gp_phase"])
        trend = self._trend(values["gp_drift"][0], *self._of_series(-1), time, centred=True)
        velocity_only = self._probed(time - self._problem.reference, is_velocity=True)
        return (
            amplitude * (np.cos(phase) * latent.level + np.sin(phase) * latent.rate) + velocity_only + trend
        )

    def in_indicators(self, time: Array) -> Array:
        """Return (times, indicators): the activity and the trend of each, in units of its scatter."""
        values, latent = self._values, self._latent(time)
        trends = [
            self._trend(size, *self._of_series(index), time, centred=False)
            for index, size in enumerate(values["indicator_drift"])
        ]
        activity = np.outer(latent.level, values["indicator_level"])
        return activity + np.outer(latent.rate, values["indicator_rate"]) + np.column_stack(trends)

    def indicator_offsets(self) -> Array:
        """Return (epochs, indicators): what the groups add to those."""
        group, offsets = self._problem.group, []
        for index in range(self._values["indicator_drift"].size):
            epochs, alpha = self._of_series(index)
            steps = np.bincount(group[epochs], alpha, minlength=group.max() + 1)
            steps[group[epochs].min()] = 0.0
            offsets.append(OFFSET_VARIANCE * (alpha.sum() + steps[group]))
        return np.column_stack(offsets)

    def _of_series(self, indicator: int) -> tuple[Array, Array]:
        """Return the epochs at which an indicator has a value, and their alphas. The velocities are -1."""
        layout = self._problem.noise.layout
        assert layout is not None
        return layout.rows.epoch[layout.indicator == indicator], self._alpha[layout.indicator == indicator]

    def _trend(self, size: float, epochs: Array, alpha: Array, time: Array, *, centred: bool) -> Array:
        measured = self._problem.data.time
        grid = np.linspace(time.min(), time.max(), _TREND_POINTS)
        covariance = trend_covariance(
            elapsed_share(grid, measured), elapsed_share(measured[epochs], measured), centred=centred
        )
        return np.interp(time, grid, size**2 * covariance @ alpha)

    def _latent(self, time: Array) -> Latent:
        problem, days = self._problem, time - self._problem.reference
        if problem.noise.layout is None:
            rotation = problem.noise.term(Rotation)
            assert rotation is not None
            correlation = rotation.correlation(self._values, days)
            return Latent(correlation @ (self._amplitude * self._alpha), np.zeros(time.size))
        days_per_radian = self._values["gp_period"][0] / (2 * np.pi)
        return Latent(self._probed(days, level=1.0), self._probed(days, rate=days_per_radian))

    def _probed(
        self, days: Array, *, level: float = 0.0, rate: float = 0.0, is_velocity: bool = False
    ) -> Array:
        """Add rows that say nothing, and return what the others predict of them."""
        from bayeshgrv.model.noise.semiseparable.covariance import Covariance

        assert self._problem.noise.layout is not None
        rows, inputs = self._problem.noise.layout.rows, self._inputs
        all_days = np.r_[rows.days[rows.epoch], days]
        order = np.argsort(all_days, kind="stable")
        no_sides = np.zeros((days.size, *rows.sides.shape[1:]))
        no_sides[:, KEEP] = 1.0

        def with_probes(by_row: Array, value: float) -> Array:
            return np.r_[by_row, np.full(days.size, value)][order]

        probed = inputs._replace(
            residual=with_probes(inputs.residual, 0.0),
            variance=with_probes(inputs.variance, IGNORED),
            level=with_probes(inputs.level, level),
            rate=with_probes(inputs.rate, rate),
        )
        all_rows = Rows(
            days=all_days[order],
            epoch=np.arange(order.size),
            is_velocity=with_probes(rows.is_velocity, is_velocity),
            sides=np.concatenate([rows.sides, no_sides])[order],
        )
        alpha = Covariance(all_rows, probed).solve(probed.residual)
        return -IGNORED * alpha[np.argsort(order)[-days.size :]]
