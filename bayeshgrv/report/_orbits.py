"""Figures of velocities and orbits."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.detection import Search
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.mean import Mean
from bayeshgrv.model.two_stars import both_stars, has_second_velocity
from bayeshgrv.model.values import Values, thinned
from bayeshgrv.optimise.activity_curves import FittedActivity
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.noise_curves import correlated_part
from bayeshgrv.optimise.solution import FittedModel, Solution, model_of
from bayeshgrv.report._canvas import (
    BLUE,
    GREY,
    MODEL,
    ORANGE,
    POINTS,
    RED,
    mark_outliers,
    outline,
    panels,
    period_axis,
    points,
    time_axis,
)
from bayeshgrv.velocities import Velocities

# The curves behind a band.
_DRAWS = 150
# A planet with fewer points to an orbit would only alias; its range widens the band instead.
_LEAST_POINTS_PER_ORBIT = 12


def plot_velocities(result: Velocities | Solution, *, figure: Any = None) -> Any:
    """Draw the velocities over time; with a fit, minus their offsets, with its 95% band and residuals.

    Args:
        result: Velocities, or a result of `sample` or `fit_orbit`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_velocities(bh.simulate.published_51peg())
    """
    data = result.usable() if isinstance(result, Velocities) else model_of(result).problem.data
    zero, label = time_axis(data.time)
    if isinstance(result, Velocities):
        figure, axes = panels(figure, 3.4)
        data = both_stars(data) if has_second_velocity(data).any() else data
        points(axes[0, 0], data.time - zero, data.rv, data.error, data.group, legend=True)
        axes[0, 0].set(xlabel=label, ylabel="Velocity (m/s)")
        return figure
    figure, ((top,), (bottom,)) = panels(figure, 4.6, 2, sharex=True, height_ratios=(3, 1.2))
    model = model_of(result)
    problem, best, draws = model.problem, model.best, thinned(model.draws, _DRAWS)
    time = data.time[0] + problem.baseline * np.linspace(-0.02, 1.02, POINTS)
    is_slow = best["period"] > _LEAST_POINTS_PER_ORBIT * (time[1] - time[0])
    activity = FittedActivity(problem, best, result.residuals).in_velocities(time) if problem.spec.gp else 0.0

    def curve(mean: Mean, values: Values) -> Array:
        planets = (mean.planet(values, index) for index in np.flatnonzero(is_slow).tolist())
        return sum(planets, mean.trend(values) + activity)

    for mean in _by_star(problem, time):
        k = best["k"].copy()
        if mean.is_second is not None:
            k[mean.double_lined] = best["k2"][0]
        fast_amplitude = float(k[~is_slow].sum())
        best_curve = None if fast_amplitude and not is_slow.any() else curve(mean, best)
        _band(top, time - zero, curve(mean, draws) + _level(model, draws), best_curve, fast_amplitude)
    less_offsets = data.rv - problem.mean.offsets_and_regressors(best) - _chosen_noise(result)
    points(
        top,
        data.time - zero,
        *mark_outliers(top, data.time - zero, less_offsets, problem),
        data.group,
        legend=True,
    )
    top.set_ylabel("Velocity (m/s)")
    _residuals(bottom, data.time - zero, result, label)
    return figure


def plot_phase(fit: Solution, planet: int = 0, *, figure: Any = None) -> Any:
    """Draw one planet's velocity curve against its orbital phase, with all else removed, and its 95% band.

    Args:
        fit: From `sample` or `fit_orbit`.
        planet: Counted from 0, by rising period.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_phase(bh.fit_orbit(bh.simulate.published_51peg()))
    """
    model = model_of(fit)
    problem, best, draws = model.problem, model.best, thinned(model.draws, _DRAWS)
    if not 0 <= planet < len(problem.planets):
        raise InputError(
            f"The fit has {len(problem.planets)} planets, counted from 0, so there is no planet {planet}."
        )
    figure, ((top,), (bottom,)) = panels(figure, 4.6, 2, sharex=True, height_ratios=(3, 1.2))
    period, t_conj, data = best["period"][planet], best["t_conj"][planet], problem.data
    phase = ((data.time - t_conj) / period + 0.5) % 1 - 0.5
    # The curves are those of the orbit in the middle of the data, where they agree best.
    curve_phase, middle_orbit = np.linspace(-0.5, 0.5, 600), round((problem.reference - t_conj) / period)
    time = t_conj + period * (middle_orbit + curve_phase)
    # A GP makes up for another offset, so the points would stay where they are.
    level = 0.0 if problem.noise.between_nights else _level(model, draws)
    for mean in _by_star(problem, time):
        _band(top, curve_phase, mean.planet(draws, planet) + level, mean.planet(best, planet), widening=0.0)
    with_planet = _white(fit) + problem.mean.planet(best, planet)
    points(top, phase, *mark_outliers(top, phase, with_planet, problem), data.group, legend=True)
    top.set(ylabel="Velocity (m/s)", xlim=(-0.5, 0.5))
    name = (
        "the binary" if planet == problem.mean.double_lined else f"planet {problem.labels('period')[planet]}"
    )
    _residuals(bottom, phase, fit, f"Phase of {name} from conjunction (P = {period:.6g} d)")
    return figure


def plot_periodogram(search: Search, *, figure: Any = None) -> Any:
    """Draw the periodogram before each signal, that of the residuals, and the spectral window.

    Args:
        search: From `search_periods`, or the `search` of a fit or of `search_planets`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_periodogram(bh.search_periods(bh.simulate.published_51peg()))
    """
    rows = len(search.power) + 1
    figure, axes = panels(figure, 1.0 + 1.25 * rows, rows, sharex=True)
    titles = [f"Signal {i + 1}: {s.period:.6g} d" for i, s in enumerate(search.signals)]
    titles += ["Residuals" if search.signals else "Velocities", "Window"]
    for index, (ax, power) in enumerate(zip(axes[:, 0], [*search.power, search.window], strict=True)):
        ax.plot(*outline(search.period, power), lw=0.7, color=BLUE if index < rows - 1 else GREY)
        top = power.max()
        if index < rows - 1:
            ax.axhline(search.threshold[index], color=RED, ls="--", lw=0.8)
            top = max(top, search.threshold[index])
        if index < len(search.signals):
            ax.axvline(search.signals[index].period, color=ORANGE, lw=5, alpha=0.3, zorder=0)
        ax.set(ylim=(0, 1.3 * top + 1e-9), ylabel="Power")
        ax.text(0.99, 0.95, titles[index], transform=ax.transAxes, ha="right", va="top", fontsize=9)
    axes[0, 0].set_title(f"Dashed: a false-alarm probability of {search.level:.2g}", loc="left", fontsize=9)
    period_axis(axes[-1, 0], search.period.min(), search.period.max())
    axes[-1, 0].minorticks_off()
    return figure


def _by_star(problem: Problem, time: Array) -> list[Mean]:
    """Return the model of the star at these times, and that of a binary's second star."""
    stars = 1 if problem.mean.double_lined is None else 2
    return [problem.mean.at(time, second_star=star > 0) for star in range(stars)]


def _band(ax: Any, x: Array, draws: Array, best: Array | None, widening: float) -> None:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    ax.fill_between(x, low - widening, high + widening, color=MODEL, alpha=0.08 if widening else 0.2, lw=0)
    if best is not None:
        ax.plot(x, best, color=MODEL, lw=0.7, alpha=0.8)


def _level(model: FittedModel, draws: Values) -> Array:
    """Return how far each draw's offsets lie from those that were taken off the data."""
    terms = model.problem.mean.offsets_and_regressors
    return np.mean(terms(draws) - terms(model.best), axis=1, keepdims=True)


def _white(fit: Solution) -> Array:
    """Return the residuals with the activity taken out too."""
    model = model_of(fit)
    if not fit.spec.gp:
        return fit.residuals - _chosen_noise(fit)
    return fit.residuals - FittedActivity(model.problem, model.best, fit.residuals).in_velocities()


def _chosen_noise(fit: Solution) -> Array | float:
    """Return what noise auto has taken at the epochs. Between them the indicators are unknown."""
    model = model_of(fit)
    return (
        correlated_part(LocalFit(model.problem, model.best, np.nan)) if model.problem.noise.processes else 0.0
    )


def _residuals(ax: Any, x: Array, fit: Solution, label: str) -> None:
    problem = model_of(fit).problem
    ax.axhline(0, color=MODEL, lw=0.7)
    points(ax, x, *mark_outliers(ax, x, _white(fit), problem), problem.data.group)
    ax.set(xlabel=label, ylabel="Residual")
