"""Figures of the star's activity: its indices, and the Gaussian process that a fit finds in them."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.optimise.activity_curves import FittedActivity
from bayeshgrv.optimise.solution import Solution, model_of
from bayeshgrv.report._canvas import MODEL, panels, plain, points, time_axis
from bayeshgrv.velocities import Velocities, centred_by_group

INDEX_TITLES = {"halpha": "H-alpha", "nad": "Na D", "s_index": "S index", "ca_irt": "Ca triplet"}
# Points along a curve: so many to a rotation, and half as many to an orbit, within these limits. Orbits
# that would need twice the most are not drawn.
_PER_ROTATION, _FEWEST_POINTS, _MOST_POINTS = 40, 600, 6000
# A longer series also gets a closer look, at its busiest stretch of so many rotations.
_CLOSE_ROTATIONS = 6


def plot_indices(velocities: Velocities, *, figure: Any = None) -> Any:
    """Draw each activity index over time, and against the velocities.

    Args:
        velocities: With any of the columns `halpha`, `nad`, `s_index` and `ca_irt`, as from `measure`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_indices(bh.read_velocities("stars/active.csv"))
    """
    data, names = velocities.usable(), indices_in(velocities)
    if not names:
        raise InputError(f"These velocities have none of the activity indices: {', '.join(INDEX_TITLES)}.")
    layout = {"sharex": "col", "sharey": "row", "width_ratios": (2.5, 1), "wspace": 0.05}
    figure, axes = panels(figure, 1.0 + 1.4 * len(names), len(names), 2, **layout)
    zero, label = time_axis(data.time)
    rv = centred_by_group(data.rv, data.group)
    for (left, right), name in zip(axes, names, strict=True):
        index, error = data.columns[name], data.columns.get(f"{name}_err")
        points(left, data.time - zero, index, error, data.group, legend=name == names[0])
        points(right, rv, index, error, data.group)
        left.set_ylabel(INDEX_TITLES[name])
        left.locator_params(axis="y", nbins=4)
        left.ticklabel_format(axis="y", useOffset=False)
    axes[-1, 0].set_xlabel(label)
    axes[-1, 1].set_xlabel("Velocity (m/s)")
    return figure


def indices_in(velocities: Velocities) -> list[str]:
    """Return the activity indices that have any values."""
    columns = velocities.usable().columns
    return [name for name in INDEX_TITLES if np.isfinite(columns.get(name, np.nan)).any()]


def plot_activity(fit: Solution, *, figure: Any = None) -> Any:
    """Draw each indicator and the velocities with the Gaussian process, and the velocities without it.

    Args:
        fit: From `sample` or `fit_orbit`, with a Gaussian process.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> fit = bh.fit_orbit(bh.simulate.published_51peg(), bh.ModelSpec(gp=bh.GaussianProcess(period=22)))
        >>> figure = bh.report.plot_activity(fit)
    """
    if not fit.spec.gp:
        raise InputError("This fit has no Gaussian process. Give --gp or --indicator.")
    model = model_of(fit)
    problem, best, indicators = model.problem, model.best, model.problem.noise.indicators
    data, rotation = problem.data, float(best["gp_period"][0])
    activity, spans = FittedActivity(problem, best, fit.residuals), _spans(data.time, rotation)
    names = [plain(name) for name in indicators.names] if indicators else []
    rows = len(names) + 2
    figure, axes = panels(figure, 1.0 + 1.2 * rows, rows, len(spans), sharex="col", wspace=0.14)
    zero, label = time_axis(data.time)

    # Each row's epochs and their errors: the indicators, the velocities minus orbits, and minus the GP.
    cleaned = data.rv - problem.mean.offsets_and_regressors(best) - activity.in_velocities()
    series = [(fit.residuals, data.error), (cleaned, data.error)]
    if indicators:
        levelled = indicators.values - activity.indicator_offsets()
        series = [*zip(levelled.T, indicators.error.T, strict=True), *series]
    for column, (first, last) in zip(axes.T, spans, strict=True):
        wanted = _PER_ROTATION * (last - first) / min(rotation, 2 * best["period"].min(initial=np.inf))
        time = np.linspace(first, last, int(np.clip(wanted, _FEWEST_POINTS, _MOST_POINTS)))
        curves = [*(activity.in_indicators(time).T if indicators else ()), activity.in_velocities(time)]
        curves.append(fit.predict(time) if wanted < 2 * _MOST_POINTS else np.full(time.size, np.nan))
        shown = (data.time >= first) & (data.time <= last)
        for ax, (values, error), curve in zip(column, series, curves, strict=True):
            ax.plot(time - zero, curve, color=MODEL, lw=0.7 if wanted < _FEWEST_POINTS else 0.3)
            in_span = np.where(shown, values, np.nan)
            points(ax, data.time - zero, in_span, error, data.group, legend=ax is axes[0, 0])
            ax.locator_params(nbins=4)
        column[-1].set_xlabel(label)
    for ax, name in zip(axes[:, 0], [*names, "Minus orbits\n(m/s)", "Minus activity\n(m/s)"], strict=True):
        ax.set_ylabel(name)
    return figure


def _spans(time: Array, rotation: float) -> list[tuple[float, float]]:
    """Return all the time and, if that is many rotations, the stretch with the most epochs."""
    whole, close = (float(time[0]), float(time[-1])), _CLOSE_ROTATIONS * rotation
    if np.ptp(time) < 2 * close:
        return [whole]
    first = float(time[np.argmax(np.searchsorted(time, time + close) - np.arange(time.size))])
    return [whole, (first, first + close)]
