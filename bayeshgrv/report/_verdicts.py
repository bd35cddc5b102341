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
    ORANGE,
    RED,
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

_COLOURS = dict(zip(SignalVerdict, (GREEN, ORANGE, RED, "#882255", GREY), strict=True))
# The terms of the noise that are drawn together, by their amplitudes.
_TERMS = {
    "Trend and cycle": ("slow_coupling",),
    "Rotation and fast activity": ("spot_amplitude", "fast_coupling"),
    "Yearly": ("yearly_amplitude",),
    "Red noise": ("red_amplitude",),
}
# A line is broken over a gap of more than this share of the baseline, where no epoch constrains it.
_GAP = 0.02


def plot_indicator_periodograms(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw the periodograms of the velocities, each indicator and the window, with the signals marked."""
    period, powers = plain_periodograms(_fit(blind))
    figure, axes = panels(figure, 1.1 + 0.8 * len(powers), len(powers), sharex=True, hspace=0.0)
    signals, handles = worth_showing(blind), {}
    for ax, (name, power) in zip(axes[:, 0], powers.items(), strict=True):
        ax.plot(*outline(period, power), lw=0.6, color=GREY if ax is axes[-1, 0] else BLUE)
        for signal in signals:
            colour = _COLOURS[SignalVerdict(signal.verdict)]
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
    """Draw the velocities less the detected signals, with the chosen noise; its terms; and what is left."""
    fit = _fit(blind)
    if not fit.problem.noise.processes:
        raise InputError("The noise of this search was not chosen from the data. Use noise auto.")
    data, curves, trend = fit.problem.data, noise_curves(fit), fit.problem.mean.trend(fit.values)
    terms = {title: sum(curves[name] for name in names if name in curves) for title, names in _TERMS.items()}
    terms["Trend and cycle"] = terms["Trend and cycle"] + trend
    whole, (zero, label) = sum(terms.values()), time_axis(data.time)
    figure, ((top,), (middle,), (bottom,)) = panels(
        figure, 5.6, 3, sharex=True, height_ratios=(2, 1.5, 1), hspace=0.2
    )

    def line(ax: Any, curve: Array, colour: str) -> Any:
        gaps = np.flatnonzero(np.diff(data.time) > _GAP * fit.problem.baseline) + 1
        x, y = (np.insert(values, gaps, np.nan) for values in (data.time - zero, curve))
        return ax.plot(x, y, color=colour, lw=0.8, zorder=4)[0]

    for ax, values in ((top, fit.residual + trend), (bottom, fit.residual + trend - whole)):
        points(
            ax,
            data.time - zero,
            *mark_outliers(ax, data.time - zero, values, fit.problem),
            data.group,
            legend=ax is top,
        )
    line(top, whole, MODEL)
    colours = zip(terms.items(), (MODEL, RED, GREEN, BLUE), strict=True)
    drawn = {title: line(middle, curve, colour) for (title, curve), colour in colours if np.ndim(curve)}
    caption(middle, list(drawn.values()), list(drawn), len(drawn))
    top.set_ylabel("Less signals (m/s)")
    middle.set_ylabel("Terms (m/s)")
    bottom.set(xlabel=label, ylabel="Left (m/s)")
    return figure


def plot_seasons(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw each detected signal's amplitude and phase in each season."""
    if not (every := seasons_of(blind)):
        raise InputError("No detected signal has two seasons to compare.")
    figure, axes = panels(figure, 1.0 + 1.15 * len(every), len(every), 2, sharex=True, hspace=0.35)
    zero, label = time_axis(blind.velocities.usable().time)
    for (left, right), (signal, seasons) in zip(axes, every, strict=True):
        style = {"fmt": "o", "ms": 3.5, "lw": 0.9, "color": _COLOURS[SignalVerdict(signal.verdict)]}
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
