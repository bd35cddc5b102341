"""Figures of how many planets there are, and of those that could have been missed."""

from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from bayeshgrv._core.errors import InputError
from bayeshgrv.detection import BlindPosterior, Search
from bayeshgrv.detection.periodogram.signals import DETECTED
from bayeshgrv.report._canvas import BLUE, GREY, RED, panels, period_axis

# So many peaks are labelled, down to this probability.
_MOST_LABELS, _LEAST_LABELLED = 12, 0.1


def plot_probabilities(blind: BlindPosterior, *, figure: Any = None) -> Any:
    """Draw the probability of a planet against period, and that of each number of planets.

    Args:
        blind: From `search_planets`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_probabilities(found)
    """
    figure, ((by_period, by_count),) = panels(
        figure, 3.6, 1, 2, width_ratios=(3.2, 1), sharey=True, wspace=0.06
    )
    for rank, signal in enumerate(blind.signals):
        probability = signal.probability or 0.0
        colour = BLUE if probability >= DETECTED else GREY
        by_period.plot([signal.period] * 2, [0, probability], color=colour, lw=1.4)
        by_period.plot(signal.period, probability, "o", color=colour, ms=4)
        if rank < _MOST_LABELS and probability >= _LEAST_LABELLED:
            place = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center", "va": "bottom"}
            by_period.annotate(
                f"{signal.period:.4g} d", (signal.period, probability), rotation=90, fontsize=8, **place
            )
    by_period.axhline(DETECTED, color=RED, ls="--", lw=0.8)
    by_period.set(ylabel="Probability", ylim=(0, 1.3), yticks=np.linspace(0, 1, 6))
    by_period.set_title(f"Dashed: a signal is detected from {DETECTED}", loc="left", fontsize=9)
    period_axis(by_period, blind.search.period.min() / 1.2, blind.search.period.max() * 1.2)

    counts = np.arange(blind.count_probability.size)
    colours = [BLUE if count == blind.count else GREY for count in counts]
    by_count.bar(counts, blind.count_probability, yerr=blind.count_probability_error, color=colours)
    by_count.set(xlabel="Number of planets", xticks=counts[:: 1 + counts.size // 8])
    return figure


def plot_limits(search: Search, *, figure: Any = None) -> Any:
    """Draw the detection limits against period, in K and, if the star's mass was given, in M sin i.

    Args:
        search: From `search_periods`, or the `search` of a fit or of `search_planets`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_limits(bh.search_periods(bh.simulate.published_51peg()))
    """
    limits = search.limits
    if limits is None or not np.isfinite(limits.k).any():
        raise InputError(
            "This search has no detection limits: it was saved without them, or has too few epochs."
        )
    curves = {"K (m/s)": limits.k} | (
        {} if limits.msini is None else {"M sin i (Earth masses)": limits.msini}
    )
    figure, axes = panels(figure, 1.0 + 2.2 * len(curves), len(curves), sharex=True)
    for ax, (label, limit) in zip(axes[:, 0], curves.items(), strict=True):
        ax.plot(limits.period, limit, color=BLUE, lw=1.2)
        ax.set(yscale="log", ylabel=label)
    axes[0, 0].plot(
        [one.period for one in search.signals], [one.k for one in search.signals], "o", color=RED, ms=5
    )

    for ax, limit in zip(axes[:, 0], curves.values(), strict=True):
        # Periods that the sampling hides have limits without end, which would flatten the rest.
        largest = max([one.k for one in search.signals], default=0) if ax is axes[0, 0] else 0
        top = 2 * max(min(limit.max(), 100 * np.median(limit)), largest)
        ax.set_ylim(ax.dataLim.ymin / 2, top)
        ax.fill_between(limits.period, limit, top, color=BLUE, alpha=0.12, lw=0)
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 100 * ax.get_ylim()[0] else (1,)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="y", which="minor", labelleft=False)
    dots = "; dots: the fitted signals" if search.signals else ""
    axes[0, 0].set_title(f"Shaded: a further planet would have been detected{dots}", loc="left", fontsize=9)
    period_axis(axes[-1, 0], search.period.min(), search.period.max())
    return figure
