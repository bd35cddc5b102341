"""Figures of a posterior, drawn here because ArviZ's differ between its versions and take seconds each."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.optimise.estimates import Estimate
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.report._canvas import BLUE, COLOURS, MODEL, RED, caption, panels, plain, points, time_axis

if TYPE_CHECKING:
    from bayeshgrv.inference import Posterior

# Where not all parameters fit in a figure, these go first.
_FIRST = (
    "period",
    "k",
    "k2",
    "eccentricity",
    "omega",
    "t_conj",
    "gp_period",
    "gp_amplitude",
    "gp_amplitudes",
    "jitter",
    "nightly_jitter",
    "nu",
    "slope",
    "offset",
)
_MOST_CORNER, _MOST_CHAINS, _BINS = 8, 12, 20
# More would not show at the size of a figure.
_MOST_STEPS, _MOST_REPLICATES = 500, 400


def plot_comparison(posterior: "Posterior", *, figure: Any = None) -> Any:
    """Draw the WLS and the posterior velocities about the model, by epoch and against each other.

    Args:
        posterior: From `sample`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_comparison(posterior)
    """
    from bayeshgrv.inference import compare_velocities

    table = compare_velocities(posterior.velocities, posterior)
    wls = (table["wls_rv_m_s"] - table["model_m_s"]).to_numpy()
    pulled = (table["posterior_rv_m_s"] - table["model_m_s"]).to_numpy()
    figure, ((left, right),) = panels(figure, 3.4, 1, 2, width_ratios=(2, 1), wspace=0.3)
    epoch, kinds = np.arange(len(table)), np.repeat(["WLS", "Posterior"], len(table))
    errors = np.r_[table["wls_err_m_s"], table["posterior_sd_m_s"]]
    left.axhline(0, color=MODEL, lw=0.7)
    points(left, np.r_[epoch - 0.15, epoch + 0.15], np.r_[wls, pulled], errors, kinds, legend=True)
    left.set(xlabel="Epoch", ylabel="Velocity − model (m/s)")
    right.axline((0, 0), slope=1, color=MODEL, lw=0.7)
    right.plot(wls, pulled, ".", color=RED, ms=4)
    right.set(xlabel="WLS − model (m/s)", ylabel="Posterior − model (m/s)", ylim=right.get_xlim())
    return figure


def plot_corner(posterior: "Posterior", *, figure: Any = None) -> Any:
    """Draw the main parameters' histograms, and each pair of them.

    Args:
        posterior: From `sample`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_corner(posterior)
    """
    chosen = _parameters(posterior, _MOST_CORNER)
    figure, ((ax,),) = panels(figure, 7.4 if len(chosen) > 3 else 6.0)
    # One pair of axes holds every panel, which draws ten times faster than a grid of them. Each panel is a
    # unit square, and each parameter's draws are scaled to fill it from 0.05 to 0.95.
    size, ticks, labels, scaled = len(chosen), [], [], []
    for place, (_, draws) in enumerate(chosen):
        low, high = np.quantile(draws, [0.001, 0.999])
        scaled.append(np.clip((draws.ravel() - low) / (high - low or 1.0), 0, 1) * 0.9 + 0.05)
        ticks += [place + 0.05 + 0.9 * share for share in (0.2, 0.8)]
        digits = int(np.clip(1 - np.floor(np.log10(high - low or 1.0)), 0, 12))
        labels += [f"{low + share * (high - low):z.{digits}f}" for share in (0.2, 0.8)]
    for row in range(size):
        base = size - 1 - row  # Rows count from the top.
        counts, edges = np.histogram(scaled[row], 24, (0.05, 0.95))
        height, title = 0.85 * counts / counts.max(), chosen[row][0]
        ax.stairs(base + height, row + edges, baseline=base, fill=True, color=BLUE, alpha=0.7)
        wrapped_title = textwrap.fill(title, 90 * (size - row) // size + 2)
        ax.text(row + 0.02, base + 1.02, wrapped_title, fontsize=8, va="bottom")
        for column in range(row):
            x, y = column + scaled[column][::2], base + scaled[row][::2]
            ax.plot(x, y, ".", ms=1.5, mew=0, color=BLUE, alpha=0.35)
        ax.plot([0, row + 1, row + 1], [base + 1, base + 1, 0], color=MODEL, lw=0.6)
    ax.set_xticks(ticks, labels, fontsize=7, rotation=30, ha="right")
    heights = [size - 1 - index // 2 + tick % 1 for index, tick in enumerate(ticks)]
    ax.set_yticks(heights[2:], labels[2:], fontsize=7)
    ax.set(xlim=(0, size), ylim=(0, size))
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def plot_traces(posterior: "Posterior", *, figure: Any = None) -> Any:
    """Draw each chain's path. Sound chains overlap as one band; ticks below mark divergences.

    Args:
        posterior: From `sample`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_traces(posterior)
    """
    figure, pairs = _grid(posterior, figure)
    diverged = np.nonzero(np.asarray(posterior.trace["sample_stats"]["diverging"]))[1]
    for ax, draws in pairs:
        every = np.arange(0, draws.shape[1], draws.shape[1] // _MOST_STEPS + 1)
        for chain, path in enumerate(draws):
            ax.plot(every, path[every], lw=0.4, alpha=0.7, color=COLOURS[chain % len(COLOURS)])
        ax.plot(diverged, np.full(diverged.size, draws.min()), "|", color=MODEL)
        ax.ticklabel_format(axis="y", useOffset=False, style="plain")
        ax.locator_params(nbins=3)
    return figure


def plot_ranks(posterior: "Posterior", *, figure: Any = None) -> Any:
    """Draw each chain's ranks among all draws. Sound chains are flat, at the dashed lines.

    Args:
        posterior: From `sample`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_ranks(posterior)
    """
    figure, pairs = _grid(posterior, figure)
    for ax, draws in pairs:
        ranks = np.argsort(np.argsort(draws.ravel())).reshape(draws.shape)
        for chain, its_ranks in enumerate(ranks):
            counts, edges = np.histogram(its_ranks, _BINS, (0, draws.size))
            height = chain + 0.6 * counts * _BINS / its_ranks.size
            ax.stairs(
                height, edges, baseline=chain, fill=True, color=COLOURS[chain % len(COLOURS)], alpha=0.8
            )
        ax.hlines(np.arange(len(draws)) + 0.6, 0, draws.size, color=MODEL, ls="--", lw=0.6)
        ax.set(xticks=[], yticks=[])
    return figure


def plot_predictive(posterior: "Posterior", *, figure: Any = None) -> Any:
    """Compare the data with replicates that the posterior simulates, both about the model.

    Args:
        posterior: From `sample`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> figure = bh.report.plot_predictive(posterior)
    """
    model = model_of(posterior)
    problem = model.problem
    replicates = np.asarray(posterior.trace["posterior_predictive"]["rv_wls"]).reshape(-1, len(problem.data))
    replicates = replicates[:: len(replicates) // _MOST_REPLICATES + 1] - problem.mean(model.best)
    figure, ((left, right),) = panels(figure, 3.4, 1, 2, wspace=0.28)
    zero, label = time_axis(problem.data.time)
    low, high = np.quantile(replicates, [0.025, 0.975], axis=0)
    band = left.vlines(problem.data.time - zero, low, high, color="#cccccc", lw=2)
    dots = left.plot(problem.data.time - zero, posterior.residuals, ".", color=BLUE, ms=4)
    caption(left, [*dots, band], ["Data", "95% of the replicates"], 2)
    left.set(xlabel=label, ylabel="Velocity − model (m/s)")
    share = (np.arange(low.size) + 0.5) / low.size
    right.fill_betweenx(
        share, *np.quantile(np.sort(replicates), [0.025, 0.975], axis=0), color="#cccccc", lw=0
    )
    right.plot(np.sort(posterior.residuals), share, color=BLUE)
    right.set(xlabel="Velocity − model (m/s)", ylabel="Share of epochs below")
    return figure


def _parameters(posterior: "Posterior", most: int) -> list[tuple[str, Array]]:
    """Return the titles and (chains, draws) of the free parameters that matter most."""
    model, chains = model_of(posterior), int(posterior.sampler["chains"])
    free = [item for item in model.shown if item.sd > 0 and item.name in model.draws]
    important = sorted(free, key=_importance)[:most]
    chosen = []
    for item in (item for item in free if item in important):
        entry = model.problem.labels(item.name).index(item.label)
        draws = model.draws[item.name][:, entry].reshape(chains, -1)
        # A Julian date is too long for an axis, so its whole days go into the title.
        if item.name == "t_conj" and (days := int(item.value)):
            chosen.append((f"{plain(item.title)} − {days}", draws - days))
        else:
            chosen.append((f"{plain(item.title)} ({item.unit})" if item.unit else plain(item.title), draws))
    return chosen


def _importance(item: Estimate) -> int:
    return _FIRST.index(item.name) if item.name in _FIRST else len(_FIRST)


def _grid(posterior: "Posterior", figure: Any) -> tuple[Any, list[tuple[Any, Array]]]:
    chosen = _parameters(posterior, _MOST_CHAINS)
    rows = math.ceil(len(chosen) / 2)
    figure, axes = panels(figure, 0.9 + 1.1 * rows, rows, 2, sharex=True, hspace=0.4, wspace=0.28)
    for ax in axes.flat[len(chosen) :]:
        ax.set_visible(False)
    for ax, (title, _) in zip(axes.flat, chosen, strict=False):
        ax.set_title(title, fontsize=8, loc="left", y=1, pad=3)
        ax.tick_params(labelsize=7)
    return figure, [(ax, draws) for ax, (_, draws) in zip(axes.flat, chosen, strict=False)]
