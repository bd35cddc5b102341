"""Which figures a report has, in their order and with their captions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeshgrv._store import Results
from bayeshgrv.detection.completeness.maps import FEW_NIGHTS
from bayeshgrv.detection.posterior import BlindPosterior, fit_of_detected
from bayeshgrv.hgrv.measurement import products_of
from bayeshgrv.optimise.solution import Solution, model_of
from bayeshgrv.report import _activity, _chains, _completeness, _detection, _orbits, _spectra, _verdicts
from bayeshgrv.report._canvas import panels
from bayeshgrv.velocities import Velocities

if TYPE_CHECKING:
    from bayeshgrv.inference import Posterior

_BAND = "The band holds 95% of the fitted curves; error bars leave out the jitter."
_CROSSES = "Crosses are outliers, drawn at the edge if they lie beyond it."


@dataclass(frozen=True)
class Plot:
    """A figure to be drawn. `name` is that of its file, and `draw` takes the keyword `figure`."""

    section: str
    name: str
    caption: str
    draw: Callable[..., Any]


def plots_of(results: Results) -> Iterator[Plot]:
    """Yield every figure that the results allow."""
    fit, velocities = results.posterior or results.orbit, results.velocities
    if results.blind is not None:
        yield from _of_verdicts(results.blind)
        caption = (
            "Left: the probability of a Keplerian signal at each period, whatever its verdict. Right: the "
            "probability of each number of signals, with its Monte Carlo error."
        )
        draw = partial(_detection.plot_probabilities, results.blind)
        yield Plot("How many planets", "probabilities", caption, draw)
    if fit is None:
        yield Plot(
            "Velocities", "velocities", "The velocities.", partial(_orbits.plot_velocities, velocities)
        )
    else:
        yield from _of_fit(fit)
    if results.search is not None:
        caption = (
            "Each periodogram allows for the offsets, the noise and the signals above it. Peaks of the "
            "window function cause aliases."
        )
        yield Plot("Periods", "periodogram", caption, partial(_orbits.plot_periodogram, results.search))
        if results.search.limits is not None and np.isfinite(results.search.limits.k).any():
            caption = (
                "A planet on a circular orbit at the line would have been significant in 95% of cases. A "
                "fitted orbit hides a planet at its own period, and an eccentric one at half of it too."
            )
            yield Plot("Detection limits", "limits", caption, partial(_detection.plot_limits, results.search))
    if results.completeness is not None:
        caption = (
            "The probability that a further planet, on a circular orbit, would be found and get the verdict "
            "planet, under this star's noise model."
        )
        if len(results.velocities.usable().by_night()) < FEW_NIGHTS:
            caption += f" With under {FEW_NIGHTS} nights, as here, the search finds fewer than this."
        draw = partial(_completeness.plot_completeness, results.completeness, results.blind)
        yield Plot("Completeness", "completeness", caption, draw)
    if results.posterior is not None:
        yield from _of_posterior(results.posterior)
    yield from _of_spectra(velocities)


def _of_verdicts(blind: BlindPosterior) -> Iterator[Plot]:
    section, fit = "Behind the verdicts", fit_of_detected(blind)
    if fit is None:
        return
    caption = (
        "Periodograms of the nightly means, with each signal marked by its verdict. A peak that an activity "
        "indicator or the window function shares is seldom a planet. Below 150 days, each indicator's "
        "magnetic cycle is removed first."
    )
    yield Plot(
        section, "indicator_periodograms", caption, partial(_verdicts.plot_indicator_periodograms, blind)
    )
    if fit.problem.noise.processes:
        caption = (
            "Top: the velocities minus their offsets and the detected signals, with the noise model. "
            "Middle: the terms of that model. Bottom: the residuals. For a long series, the right column "
            f"shows its best-sampled stretch. {_CROSSES}"
        )
        yield Plot(section, "noise", caption, partial(_verdicts.plot_noise, blind))
    if _verdicts.seasons_of(blind):
        caption = (
            "Each detected signal's amplitude and phase, fitted season by season. A planet's stay on the "
            "lines."
        )
        yield Plot(section, "seasons", caption, partial(_verdicts.plot_seasons, blind))


def _of_fit(fit: Solution) -> Iterator[Plot]:
    is_chosen = bool(model_of(fit).problem.noise.processes)
    caption = (
        f"Velocities minus their offsets{' and the correlated noise' * is_chosen}, with the model and the "
        f"residuals. {(_CROSSES + ' ') * is_chosen}{_BAND} An orbit whose period is too short to draw widens "
        "the band by its K."
    )
    yield Plot("Velocities", "velocities", caption, partial(_orbits.plot_velocities, fit))
    for index, label in enumerate(model_of(fit).problem.labels("period")):
        caption = f"Signal {label}, with everything else removed. {_BAND}"
        yield Plot("Velocities", f"phase_{label}", caption, partial(_orbits.plot_phase, fit, index))
    if fit.spec.gp:
        of_indicators = (
            "Each indicator, in units of its scatter, with the Gaussian process and its long-term trend. "
            * bool(fit.spec.indicators)
        )
        caption = (
            f"{of_indicators}The last two rows show the velocities minus the orbits, with the Gaussian "
            "process, and the velocities minus that process, with the orbits. For a long series, the right "
            "column shows its best-sampled stretch."
        )
        yield Plot("Activity", "activity", caption, partial(_activity.plot_activity, fit))


def _of_posterior(posterior: "Posterior") -> Iterator[Plot]:
    caption = (
        "Posterior velocities are pulled toward the model. "
        "Their smaller scatter does not make them better: never fit them again."
    )
    yield Plot(
        "Least-squares and posterior velocities",
        "comparison",
        caption,
        partial(_chains.plot_comparison, posterior),
    )
    caption = "The main parameters, alone and in pairs."
    yield Plot("Chains", "corner", caption, partial(_chains.plot_corner, posterior))
    caption = "The chains' traces, which should overlap as one band."
    yield Plot("Chains", "traces", caption, partial(_chains.plot_traces, posterior))
    caption = "Each chain's ranks among all draws, which should be flat at the dashed lines."
    yield Plot("Chains", "ranks", caption, partial(_chains.plot_ranks, posterior))
    caption = (
        "A posterior predictive check: the data should lie within the grey range of data simulated from the "
        "posterior."
    )
    yield Plot("Chains", "predictive", caption, partial(_chains.plot_predictive, posterior))


def _of_spectra(velocities: Velocities) -> Iterator[Plot]:
    for number, saved in enumerate(products_of(velocities).templates, start=1):
        suffix = f"_{number}" if number > 1 else ""
        caption = f"A piece of the template, around the line with the most weight ({saved.name})."
        draw = partial(_in_one_panel, _spectra.plot_template, velocities, saved.name)
        yield Plot("Spectra", f"template{suffix}", caption, draw)
        caption = f"One epoch minus the template; the velocity is the regression's slope ({saved.name})."
        draw = partial(_in_one_panel, _spectra.plot_difference, velocities, saved.name)
        yield Plot("Spectra", f"difference{suffix}", caption, draw)
        if _spectra.has_tellurics(saved):
            caption = (
                f"The tellurics that were learned and divided out, in the median epoch ({saved.name}). "
                "The lower panel is the shaded piece."
            )
            draw = partial(_spectra.plot_tellurics, velocities, instrument=saved.name)
            yield Plot("Spectra", f"tellurics{suffix}", caption, draw)
    if _activity.indices_in(velocities):
        caption = "The activity indices, over time and against the velocities."
        yield Plot("Activity indices", "indices", caption, partial(_activity.plot_indices, velocities))
    if _spectra.has_shape_terms(velocities):
        caption = (
            "Changes of line shape. For pure shifts the terms scatter about 0 and the F-statistic about 1."
        )
        yield Plot("Line shapes", "shape_terms", caption, partial(_spectra.plot_shape_terms, velocities))


def _in_one_panel(plot: Callable[..., Any], velocities: Velocities, instrument: str, *, figure: Any) -> None:
    _, axes = panels(figure, 3.2)
    plot(velocities, instrument=instrument, ax=axes[0, 0])
