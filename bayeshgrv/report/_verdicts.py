"""The figures behind the verdicts: periodograms side by side, the noise, and each signal by season."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.detection import BlindPosterior, Signal
from bayeshgrv.detection.periodogram.signals import SignalVerdict
from bayeshgrv.detection.posterior import fit_of_detected
from bayeshgrv.detection.verdicts.judging import place_in_fit
from bayeshgrv.detection.verdicts.plain_periodograms import plain_periodograms
from bayeshgrv.detection.verdicts.seasons import Seasons, by_season
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.noise_curves import noise_curves
from bayeshgrv.report._canvas import (
    BLUE,
    GREEN,
    GREY,
    MODEL,
    RED,
    VERDICT_COLOURS,
    caption,
    mark_outliers,
    outline,
    panels,
    period_axis,
    plain,
    points,
    time_axis,
)
from bayeshgrv.report.tables import worth_showing

# The terms of the noise that are drawn together, by their amplitudes.
_TERMS = {
    "Trend and cycle": ("slope", "slow_coupling", "cycle_amplitude"),
    "Rotation and fast activity": ("spot_amplitude", "fast_coupling"),
    "Yearly": ("yearly_amplitude",),
    "Red noise": ("red_amplitude",),
}
# In days: a line is broken over a longer gap, where no epoch constrains it; and a close look covers so long.
_GAP, _SEASON = 60.0, 120.0


def plot_indicator_periodograms(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw the periodograms of the velocities, each indicator and the window, with the signals marked.

    Args:
        blind: From `search_planets`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_indicator_periodograms(found)
    """
    period, powers = plain_periodograms(_fit(blind))
    figure, axes = panels(figure, 1.1 + 0.8 * len(powers), len(powers), sharex=True, hspace=0.0)
    signals, handles = worth_showing(blind), {}
    for ax, (name, power) in zip(axes[:, 0], powers.items(), strict=True):
        ax.plot(*outline(period, power), lw=0.6, color=GREY if ax is axes[-1, 0] else BLUE)
        for signal in signals:
            colour = VERDICT_COLOURS[SignalVerdict(signal.verdict)]
            handles[signal.verdict] = ax.axvline(signal.period, color=colour, lw=3, alpha=0.35, zorder=0)
        ax.set(ylim=(0, 1.4 * power.max() + 1e-9), yticks=[float(f"{power.max():.1g}")])
        ax.text(0.005, 0.94, plain(name), transform=ax.transAxes, va="top", fontsize=8)
        ax.minorticks_off()
    axes[len(powers) // 2, 0].set_ylabel("Power")
    if handles:
        caption(axes[0, 0], list(handles.values()), list(handles), len(handles))
    period_axis(axes[-1, 0], period.min(), period.max())
    axes[-1, 0].minorticks_off()
    return figure


def plot_noise(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw the velocities minus the detected signals, with the noise model; its terms; and what is left.

    Args:
        blind: From `search_planets`, with the noise chosen from the data.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_noise(found)
    """
    fit = _fit(blind)
    if not fit.problem.noise.processes:
        raise InputError("The noise of this search was not chosen from the data. Use noise auto.")
    data, trend = fit.problem.data, fit.problem.mean.trend(fit.values)
    curves = noise_curves(fit) | {"slope": trend}
    terms = {
        title: sum((curves[name] for name in names if name in curves), 0 * trend)
        for title, names in _TERMS.items()
    }
    whole, (zero, label) = sum(terms.values(), 0 * trend), time_axis(data.time)
    # A long series has its busiest season on the right.
    first = data.time[np.argmax(np.searchsorted(data.time, data.time + _SEASON) - np.arange(data.time.size))]
    in_season = (data.time >= first) & (data.time <= first + _SEASON)
    columns = [np.isfinite(data.time), *([in_season] if fit.problem.baseline > 3 * _SEASON else [])]
    layout = {"height_ratios": (2, 1.5, 1), "width_ratios": (3, 2)[: len(columns)], "wspace": 0.04}
    figure, axes = panels(figure, 5.6, 3, len(columns), sharex="col", sharey="row", hspace=0.2, **layout)

    def line(ax: Any, curve: Array, is_shown: Array, colour: str) -> Any:
        time, curve = data.time[is_shown], curve[is_shown]
        gaps = np.flatnonzero(np.diff(time) > _GAP) + 1
        x, y = (np.insert(values, gaps, np.nan) for values in (time - zero, curve))
        return ax.plot(x, y, color=colour, lw=0.8, zorder=4)[0]

    for (top, middle, bottom), is_shown in zip(axes.T, columns, strict=True):
        x = np.where(is_shown, data.time - zero, np.nan)
        for ax, values in ((top, fit.residual + trend), (bottom, fit.residual + trend - whole)):
            points(ax, x, *mark_outliers(ax, x, values, fit.problem), data.group, legend=ax is axes[0, 0])
        line(top, whole, is_shown, MODEL)
        colours = zip(terms.items(), (MODEL, RED, GREEN, BLUE), strict=True)
        drawn = {
            title: line(middle, curve, is_shown, colour) for (title, curve), colour in colours if curve.any()
        }
        bottom.set_xlabel(label)
        bottom.locator_params(axis="x", nbins=5)
    caption(axes[1, 0], list(drawn.values()), list(drawn), len(drawn))
    for ax, name in zip(axes[:, 0], ("Minus signals", "Terms", "Residual"), strict=True):
        ax.set_ylabel(f"{name} (m/s)")
    return figure


def plot_seasons(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw each detected signal's amplitude and phase in each season.

    Args:
        blind: From `search_planets`, with a detected signal and at least two seasons of ten nights.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.read_velocities("stars/active.csv"))
        >>> figure = bh.report.plot_seasons(found)
    """
    if not (every := seasons_of(blind)):
        raise InputError("No detected signal has two seasons to compare.")
    figure, axes = panels(figure, 1.0 + 1.15 * len(every), len(every), 2, sharex=True, hspace=0.35)
    zero, label = time_axis(blind.velocities.usable().time)
    for (left, right), (signal, seasons) in zip(axes, every, strict=True):
        style = {"fmt": "o", "ms": 3.5, "lw": 0.9, "color": VERDICT_COLOURS[SignalVerdict(signal.verdict)]}
        left.errorbar(seasons.time - zero, seasons.k, seasons.k_error, **style)
        right.errorbar(seasons.time - zero, seasons.phase, seasons.phase_error, **style)
        left.axhline(signal.k, color=MODEL, lw=0.7)
        right.axhline(0, color=MODEL, lw=0.7)
        left.set(ylabel="K (m/s)", ylim=(0, None))
        right.set_ylabel("Phase (deg)")
        left.set_title(f"{signal.period:.6g} d: {signal.verdict}", loc="left", fontsize=9, pad=3)
        for ax in (left, right):
            ax.locator_params(nbins=4)
    for ax in axes[-1]:
        ax.set_xlabel(label)
    return figure


def seasons_of(blind: BlindPosterior) -> list[tuple[Signal, Seasons]]:
    """Return the detected signals that have several seasons, by rising period."""
    fit, every = _fit(blind), []
    for signal in sorted(blind.detected, key=lambda one: one.period):
        index = place_in_fit(signal, fit)
        if index is not None and (seasons := by_season(fit, index)):
            every.append((signal, seasons))
    return every


def _fit(blind: BlindPosterior) -> LocalFit:
    if (fit := fit_of_detected(blind)) is None:
        raise InputError("This search was saved without its verdicts. Search again.")
    return fit
