"""What all figures share: where they draw, their colours, and names as plain text."""

from typing import Any

import numpy as np

from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.detection.periodogram.signals import SignalVerdict
from bayeshgrv.model.likelihood.problem import Problem

# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f", "#882255")
BLUE, RED, GREEN, _, ORANGE, _, GREY, _ = COLOURS
VERDICT_COLOURS = dict(zip(SignalVerdict, (GREEN, ORANGE, RED, "#882255", GREY), strict=True))
MODEL = "#222222"
POINTS = 1500
"""Along an axis, which is about twice a figure's pixels."""
_MARKERS = "osD^v"
# Beyond these a figure is crowded: letters in a name, epochs with error bars, and groups in a legend.
_LONGEST_NAME, _MOST_BARS, _MOST_IN_LEGEND = 40, 3000, 6


def panels(figure: Any, height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Any, Any]:
    """Return a figure and a (rows, columns) grid of axes on it.

    A figure that is made here, or marked by `own_figure`, gets fixed margins, because automatic layout
    takes longer than the drawing. A user's own figure keeps its size and layout.
    """
    if figure is None:
        import matplotlib.pyplot as plt

        figure = own_figure(plt.figure())
    gaps = {"hspace": options.pop("hspace", 0.08), "wspace": options.pop("wspace", 0.25)}
    if figure.get_gid() == "bayeshgrv":
        figure.set_size_inches(8.0, height)
        figure.subplots_adjust(left=0.115, right=0.975, bottom=0.6 / height, top=1 - 0.4 / height, **gaps)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def own_figure(figure: Any) -> Any:
    """Mark a figure as one that `panels` may size."""
    figure.set_gid("bayeshgrv")
    return figure


def one_panel(ax: Any, height: float) -> Any:
    """Return the given axes, or new ones."""
    return ax if ax is not None else panels(None, height)[1][0, 0]


def plain(name: str) -> str:
    """Keep a user's name from being read as mathematics, and from crowding the figure."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    text = text if len(text) <= _LONGEST_NAME else f"{text[:17]}…{text[-22:]}"
    return text.replace("$", r"\$")


def time_axis(time: Array) -> tuple[float, str]:
    """Return a round zero for the times, and the axis label that states it."""
    round_span = 10 ** np.ceil(np.log10(max(np.ptp(time), 1.0)))
    zero = float(time.min() // round_span * round_span)
    return (zero, f"BJD − {zero:.0f}") if time.min() > RJD_ZERO else (0.0, "Time (d)")


def period_axis(ax: Any, shortest: float, longest: float) -> None:
    """Make the horizontal axis one of periods."""
    ax.set(xscale="log", xlabel="Period (d)", xlim=(shortest, longest))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)


def outline(period: Array, power: Array) -> tuple[Array, Array]:
    """Keep each peak while drawing no more points than a figure can show."""
    along_axis = np.log(period[0] / period) / max(np.log(period[0] / period[-1]), 1e-12)
    column = (along_axis * POINTS).astype(int)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    ends = np.column_stack([np.minimum.reduceat(power, starts), np.maximum.reduceat(power, starts)])
    return np.repeat(period[starts], 2), ends.ravel()


def mark_outliers(ax: Any, x: Array, y: Array, problem: Problem) -> tuple[Array, Array]:
    """Draw the outliers as crosses, at the edge if beyond it. Return the other values, and the errors."""
    is_outlier, rest = ~problem.is_ordinary, np.where(problem.is_ordinary, y, np.nan)
    if is_outlier.any():
        low, high = np.nanmin(rest), np.nanmax(rest)
        margin = 0.15 * (high - low)
        ax.plot(
            x[is_outlier], np.clip(y[is_outlier], low - margin, high + margin), "x", color=RED, ms=5, zorder=5
        )
    return rest, problem.data.error


def points(ax: Any, x: Array, y: Array, error: Array | None, group: Array, *, legend: bool = False) -> None:
    """Draw epochs with error bars, in one colour and marker for each group."""
    names, handles = list(dict.fromkeys(group.tolist())), []
    size = 4.0 if x.size < 150 else 2.5 if x.size < _MOST_BARS else 1.0
    for index, name in enumerate(names):
        in_group = group == name
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
        if error is not None and x.size < _MOST_BARS:
            # One line that is broken by NaN draws far faster than a bar for each epoch.
            bars = np.column_stack([y - error, y + error, np.full(y.size, np.nan)])[in_group]
            ax.plot(np.repeat(x[in_group], 3), bars.ravel(), color=colour, lw=0.7, alpha=0.6)
        handles += ax.plot(x[in_group], y[in_group], marker, color=colour, ms=size, mew=0, zorder=3)
    if legend and len(names) > 1:
        shown = names[:_MOST_IN_LEGEND]
        columns = len(shown) if sum(map(len, shown)) < 66 else 3  # So many letters fit in one row.
        caption(ax, handles[:_MOST_IN_LEGEND], [plain(name) for name in shown], columns)


def caption(ax: Any, handles: list[Any], labels: list[str], columns: int) -> None:
    """Put a legend above the axes, where it hides no data."""
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "borderpad": 0.2}
    ax.legend(
        handles,
        labels,
        ncols=columns,
        frameon=False,
        fontsize=8,
        labelspacing=0.1,
        handletextpad=0.3,
        columnspacing=1.2,
        **place,
    )
