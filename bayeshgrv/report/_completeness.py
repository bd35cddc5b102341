"""Figures of what a search could find, and of what a whole survey found."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator

from bayeshgrv._core.units import Array
from bayeshgrv._store.surveys import Survey, completeness_by_mass, stars_of
from bayeshgrv.detection.completeness.maps import AMPLITUDES, MASSES, PERIODS, Completeness
from bayeshgrv.detection.occurrence.result import Occurrence, quantiles
from bayeshgrv.detection.periodogram.signals import SignalVerdict
from bayeshgrv.detection.posterior import BlindPosterior
from bayeshgrv.model.masses import minimum_mass
from bayeshgrv.report._canvas import GREY, VERDICT_COLOURS, caption, panels, period_axis

_K_LABEL, _MASS_LABEL = "K (m/s)", "M sin i (Earth masses)"
_MARKERS = dict(zip(SignalVerdict, "oDsv>", strict=True))
LEAST_PLOTTED = 0.5
"""Signals are drawn from this probability on."""
_LEVELS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
# Beyond so many bins their numbers no longer fit into them.
_MOST_LABELLED = 64
# With less than half a signal, the median is mostly the prior's, and only the upper end is shown.
_LEAST_SIGNALS = 0.5


class _Point(NamedTuple):
    verdict: str
    period: float
    size: float  # K or the minimum mass.


def plot_completeness(
    completeness: Completeness, blind: BlindPosterior | None = None, *, figure: Any = None
) -> Any:
    """Draw the probability of detection against period and K and, if the star's mass was given, M sin i.

    Args:
        completeness: From `estimate_completeness`, or a survey's.
        blind: The search, whose planets are then marked.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_completeness(bh.detection.estimate_completeness(found), found)
    """
    planets = blind.planets if blind else ()
    maps: dict[str, Any] = {_K_LABEL: (completeness.k, completeness.probability, [one.k for one in planets])}
    if (mass := completeness.stellar_mass) is not None:
        masses = [
            minimum_mass(period=p.period, k=p.k, eccentricity=p.eccentricity, stellar_mass=mass)
            for p in planets
        ]
        maps[_MASS_LABEL] = (MASSES, completeness.at_mass(PERIODS[:, None], MASSES), masses)
    figure, axes = panels(figure, 1.0 + 2.8 * len(maps), len(maps), sharex=True)
    for ax, (label, (grid, probability, sizes)) in zip(axes[:, 0], maps.items(), strict=True):
        points = [
            _Point(one.verdict, one.period, float(size)) for one, size in zip(planets, sizes, strict=True)
        ]
        _draw_plane(ax, label, points, grid, probability, has_legend=ax is axes[0, 0])
        ax.label_outer()
    return figure


def plot_catalogue(survey: Survey, *, figure: Any = None) -> Any:
    """Draw a survey's signals against period and K, and M sin i if it is known, over the completeness.

    Args:
        survey: From `survey`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_catalogue(bh.survey("stars/", "survey"))
    """
    by_k = None if survey.completeness is None else survey.completeness.probability
    maps = {_K_LABEL: ("k_m_s", AMPLITUDES, by_k)}
    if any(star.stellar_mass for star in stars_of(survey)):
        maps[_MASS_LABEL] = ("msini_earth", MASSES, completeness_by_mass(survey))
    figure, axes = panels(figure, 1.0 + 3.6 * len(maps), len(maps), sharex=True)
    for ax, (label, (column, grid, probability)) in zip(axes[:, 0], maps.items(), strict=True):
        _draw_plane(ax, label, list(_points(survey, column)), grid, probability, has_legend=ax is axes[0, 0])
        ax.label_outer()
    return figure


def plot_occurrence(occurrence: Occurrence, *, figure: Any = None) -> Any:
    """Draw the planets per 100 stars in each bin, with the 90% interval.

    Args:
        occurrence: From `estimate_occurrence`, or a survey's.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_occurrence(bh.survey("stars/", "survey", completeness=True).occurrence)
    """
    figure, ((ax,),) = panels(figure, 5.0)
    period, size = occurrence.period_edges, occurrence.size_edges
    lower, median, upper = 100 * quantiles(occurrence.draws)
    is_measured = occurrence.is_measured
    norm = LogNorm(median.min() / 1.5, median.max() * 1.5)
    mesh = ax.pcolormesh(
        period, size, np.where(is_measured, median, np.nan).T, cmap="Blues", norm=norm, ec="white"
    )
    for row, column in np.ndindex(median.shape):
        (left, right), (bottom, top) = period[row : row + 2], size[column : column + 2]
        if not is_measured[row, column]:
            ax.add_patch(
                Rectangle((left, bottom), right - left, top - bottom, fill=False, hatch="//", ec="#cccccc")
            )
        elif median.size <= _MOST_LABELLED:
            numbers = [_short(one[row, column]) for one in (median, lower, upper)]
            is_empty = occurrence.signals[row, column] < _LEAST_SIGNALS
            text = f"< {numbers[-1]}" if is_empty else "{}\n{} to {}".format(*numbers)
            colour = "white" if norm(median[row, column]) > 0.6 else "black"
            middle = np.sqrt(left * right), np.sqrt(bottom * top)
            ax.text(*middle, text, ha="center", va="center", fontsize=8, color=colour)
    period_axis(ax, period[0], period[-1])
    ax.set(yscale="log", ylim=size[[0, -1]], ylabel=_MASS_LABEL if occurrence.by_mass else _K_LABEL)
    ax.set_xticks(period[:: 1 + period.size // 12])
    ax.set_yticks(size[:: 1 + size.size // 12])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set_title(
        f"Planets per 100 stars, and the 90% interval, from {occurrence.stars:,} stars",
        loc="left",
        fontsize=9,
    )
    ticks = LogLocator(subs=(1, 2, 5))
    figure.colorbar(mesh, ax=ax, ticks=ticks, format="{x:g}", fraction=0.06, pad=0.02).minorticks_off()
    return figure


def _points(survey: Survey, column: str) -> Iterator[_Point]:
    for star in stars_of(survey):
        for signal in star.signals:
            if signal["probability"] >= LEAST_PLOTTED and signal.get(column, 0) > 0:
                yield _Point(signal["verdict"], signal["period_d"], signal[column])


def _draw_plane(
    ax: Any, label: str, points: list[_Point], grid: Array, probability: Array | None, has_legend: bool
) -> None:
    """Draw points over a (periods, grid) map, if there is one, and show what both cover."""
    periods, sizes = [point.period for point in points], [point.size for point in points]
    if probability is not None and probability.max() > _LEVELS[1]:
        shades = [str(shade) for shade in np.linspace(0.55, 1.0, len(_LEVELS) - 1)]
        filled = ax.contourf(PERIODS, grid, np.clip(probability, 0, 1).T, _LEVELS, colors=shades)
        ax.figure.colorbar(filled, ax=ax, label="Probability of detection", fraction=0.09, pad=0.02)
        ax.set_facecolor(shades[0])  # Nothing is found beyond the map.
        reached_periods, reached_sizes = np.nonzero(probability > _LEVELS[1])
        periods += list(PERIODS[reached_periods[[0, -1]]])
        sizes += [grid[reached_sizes.min()], 100 * grid[reached_sizes.min()]]

    handles = {}
    for verdict in SignalVerdict:
        if chosen := [point[1:] for point in points if point.verdict == verdict]:
            is_planet, colour = verdict == SignalVerdict.PLANET, VERDICT_COLOURS[verdict]
            style = {"mec": "black" if is_planet else colour, "mfc": colour if is_planet else "white"}
            size = 6 if len(points) < 500 else 3
            (handles[verdict.value],) = ax.plot(
                *np.transpose(chosen),
                _MARKERS[verdict],
                ms=size,
                mew=1.1 - 0.6 * is_planet,
                zorder=3 + is_planet,
                **style,
            )
    if handles and has_legend:
        caption(ax, list(handles.values()), list(handles), len(handles))
    if not periods:
        ax.text(0.5, 0.5, "No signal", transform=ax.transAxes, ha="center", color=GREY)
    period_axis(ax, min(periods, default=1) / 1.3, max(periods, default=1000) * 1.5)
    ax.set(yscale="log", ylabel=label, ylim=(min(sizes, default=1) / 2, max(sizes, default=100) * 2))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(axis="y", which="minor", labelleft=False)


def _short(number: float) -> str:
    return f"{number:.0f}" if number >= 9.95 else f"{number:.2g}" if number >= 0.1 else f"{number:.1g}"
