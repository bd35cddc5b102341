"""Warnings about the signals' number, significance, periods and orbits."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.units import Array
from bayeshgrv.detection.checks.activity import about_activity
from bayeshgrv.detection.periodogram.modes import OtherMode
from bayeshgrv.detection.periodogram.signals import DETECTED, Search, Signal, SignalVerdict, count_lower_bound
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.model.parameters import bulk, support
from bayeshgrv.model.priors.prior import Prior, is_fixed
from bayeshgrv.model.spec import Planet
from bayeshgrv.optimise.least_squares import LocalFit

# The count is undecided if the Monte Carlo error of any count's probability is above this.
_UNDECIDED = 0.1
# A larger error of a log evidence rests on one or two islands of particles, and may be far too small.
_UNRELIABLE = 0.7
# From this eccentricity on, an orbit can be a spike through one epoch.
_SPIKE = 0.85
# Planets too faint to see do not raise the probability of a further one so high.
_ALL_BUT_CERTAIN = 0.99
_HARMONICS = (2, 3, 4)
# A harmonic must match within so many sigmas of the two frequencies, as well as lie on the same peak.
_HARMONIC_SIGMAS = 5.0
# Spots can show more strongly at half the rotation, but not by more than this.
_STRONGEST_HARMONIC = 3.0
# K is on a bound if it lies within this share of the typical error of it.
_ON_BOUND = 1e-3


def about_count(probability: Array, error: Array, log_evidence_error: Array) -> Iterator[Message]:
    """Yield a warning if these arrays, each by number of planets, are too rough to tell that number."""
    if error.max() > _UNDECIDED:
        yield warning(
            "monte-carlo-error",
            f"The Monte Carlo error in the probability of each number of planets, {error.max():.2f}, is too "
            "large to decide how many planets there are. Raise --particles.",
        )
    elif (worst := log_evidence_error[max(np.argmax(probability) - 1, 0) :].max()) > _UNRELIABLE:
        yield warning(
            "monte-carlo-error",
            f"The Monte Carlo error of a log evidence, {worst:.1f}, is too large to decide how many planets "
            "there are: the sampler may have missed a solution. Raise --particles, and check that the "
            "priors allow it.",
        )
    if np.argmax(probability) == probability.size - 1:
        yield warning(
            "count-at-limit",
            f"The most probable number of planets, {probability.size - 1}, is the largest that was tried, so "
            "there may be more. Raise --max-planets, or model the activity with --gp.",
        )


def about_unresolved(probability: Array, signals: Sequence[Signal], listed: int) -> Iterator[Message]:
    """Yield a warning if the data need more planets than are detected or `listed`."""
    needed = count_lower_bound(probability)
    unresolved = [signal for signal in signals if (signal.probability or 0) < DETECTED]
    if needed > max(resolved := len(signals) - len(unresolved), listed):
        is_spike = any(signal.eccentricity > _SPIKE for signal in unresolved[:1])
        outlier = " One bad epoch can look like this: try --likelihood student." * is_spike
        candidates = listing(f"{signal.period:.6g} d ({signal.probability:.0%})" for signal in unresolved)
        yield warning(
            "periods-unresolved",
            f"The data need at least {needed} planet{'s' * (needed > 1)}, but determine the period of "
            f"{resolved or 'none'}. The candidates are: {candidates}.{outlier}",
        )


def about_unresolved_planet(probability: Array, signals: Sequence[Signal], listed: int) -> Iterator[Message]:
    """The same where the verdicts decide: only if one more signal is all but certain, and may be a planet."""
    undetected = [signal for signal in signals if (signal.probability or 0) < DETECTED]
    is_certain = probability[len(signals) - len(undetected) + 1 :].sum() > _ALL_BUT_CERTAIN
    if is_certain and undetected and undetected[0].verdict == SignalVerdict.CANDIDATE:
        yield from about_unresolved(probability, signals, listed)


def about_listed(listed: Sequence[Planet], fit: LocalFit, search: Search) -> Iterator[Message]:
    """Yield a warning for each planet with a period that is certain only because the model lists it."""
    fitted = zip(fit.problem.planets, search.signals, strict=True)
    detected = [planet for planet, signal in fitted if signal.false_alarm <= search.level]
    for planet in listed:
        if planet.period and planet not in detected:
            period = (
                bulk(planet.period, "period").middle if isinstance(planet.period, Prior) else planet.period
            )
            yield warning(
                "listed-not-detected",
                f"The planet near {period:.6g} d is listed, and so is taken to exist, but the velocities do "
                "not detect it. A fit gives its upper limit.",
            )


def about_mode(
    signals: Sequence[Signal], probability: float, others: Sequence[OtherMode], window_peaks: WindowPeaks
) -> Message:
    """Return the warning that the fitted periods are one solution among several."""
    periods = sorted(signal.period for signal in signals)

    def named(mode: Sequence[float]) -> str:
        return " + ".join(f"{period:.6g}" for period in mode) + " d"

    def with_share(mode: OtherMode) -> str:
        is_alias = any(window_peaks.link(new, old) for new in mode.periods for old in periods)
        return f"{named(mode.periods)} ({mode.probability:.0%}{', an alias' * is_alias})"

    others = [mode for mode in others if mode.probability >= 0.005]  # Smaller ones would print as 0%.
    listed = f"Others fit nearly as well: {listing(map(with_share, others))}."
    rest = listed if others else "The rest is spread widely."
    return warning(
        "period-ambiguous",
        f"The period is ambiguous: the fitted solution, {named(periods)}, holds only {probability:.0%} of "
        f"the posterior, and the errors are valid only if it is the right one. {rest}",
    )


def about_convergence(fit: LocalFit) -> Iterator[Message]:
    """Yield a warning if least squares has not reached a maximum."""
    if not fit.converged:
        yield warning(
            "not-converged",
            "The least-squares fit stopped before it converged, so its values and errors may be wrong. Fit "
            "fewer parameters, or narrow their priors.",
        )


def about_significance(fit: LocalFit, search: Search) -> Iterator[Message]:
    """Yield a warning for each signal that is not detected, and for a peak that the residuals still have."""
    for planet, signal in zip(fit.problem.planets, search.signals, strict=True):
        its = _named(signal)
        if signal.false_alarm > search.level:
            # The highest of many peaks of noise is no period at which to set a limit.
            limit = "its upper limit" if planet.period else "the detection limits of a fit without it"
            yield warning(
                "not-significant",
                f"{its} is not significant: its false-alarm probability is {signal.false_alarm:.2g}. "
                f"K is not detected: quote {limit}.",
            )
        for bound in () if is_fixed(planet.k) else support(planet.k, "k"):
            if abs(signal.k - bound) < _ON_BOUND * fit.problem.typical_error:
                yield warning(
                    "k-on-bound",
                    f"{its} has K on its bound of {bound:g} m/s: the data would take it beyond. Widen its "
                    "prior.",
                )
    power = search.power[-1].astype(float)
    if power.max() > search.threshold[-1]:
        # Of aliases that are about as high, the longest period is the most probable.
        log_odds = -len(fit.problem.data) / 2 * np.log(1 + 1e-9 - power) + np.log(search.period)
        period = search.period[np.argmax(log_odds)]
        yield warning(
            "residual-peak",
            f"The residuals still have a significant peak at {period:.5g} d: another planet, activity or a "
            "long-term trend. Run bayeshgrv search, or fit with --planets auto.",
        )


def about_alternative_periods(signals: Sequence[Signal], window_peaks: WindowPeaks) -> Iterator[Message]:
    """Yield a warning for each signal that another period could replace."""
    for signal in signals:
        if signal.rivals:
            periods = (
                f"{period:.6g} d" + (" (an alias)" if window_peaks.link(period, signal.period) else "")
                for period in signal.rivals
            )
            yield warning(
                "alternative-periods",
                f"{_named(signal)} has alternative periods that fit nearly as well: {listing(periods)}. The "
                "fit covers only its own period. Quote the alternatives too, or give a known period with "
                "--period.",
            )


def about_signals(fit: LocalFit, signals: Sequence[Signal], window_peaks: WindowPeaks) -> Iterator[Message]:
    """Yield a warning for each sign that a signal is something else than a planet at its period."""
    for index, signal in enumerate(signals):
        yield from _about_period(signal, window_peaks)
        yield from _about_earlier_signals(fit, signals[: index + 1], window_peaks)
    yield from about_activity(fit, signals)
    yield from about_crossing(signals)


def _named(signal: Signal) -> str:
    return f"The {signal.period:.6g} d signal"


def _about_period(signal: Signal, window_peaks: WindowPeaks) -> Iterator[Message]:
    if signal.period > window_peaks.baseline:
        yield warning(
            "longer-than-baseline",
            f"{_named(signal)} is longer than the baseline of {window_peaks.baseline:.4g} d, so its period "
            "and K are poorly known. Try --trend 1 or --trend 2 in its place.",
        )
    if sampling := window_peaks.link(signal.period, np.inf):
        yield warning(
            "on-window-peak",
            f"{_named(signal)} lies on a {sampling:.4g} d peak of the window function, so it may be an alias "
            "of a long-term trend. Try --trend 1 in its place.",
        )


def _about_earlier_signals(
    fit: LocalFit, signals: Sequence[Signal], window_peaks: WindowPeaks
) -> Iterator[Message]:
    """About the last of the signals."""
    *earlier, signal = signals
    for other in earlier:
        fast, slow = sorted([signal, other], key=lambda one: one.period)
        if any(_is_harmonic(fit, fast, slow, harmonic) for harmonic in _HARMONICS):
            if fast is other:
                relation = f"has the {other.period:.6g} d signal as a harmonic. That"
            else:
                relation = f"is a harmonic of the {other.period:.6g} d signal. It"
            eccentricity = "" if slow.eccentricity else "the longer orbit's eccentricity (try --eccentric), "
            yield warning(
                "harmonic",
                f"{_named(signal)} {relation} may be {eccentricity}stellar activity, or a planet in "
                "resonance.",
            )
        elif sampling := window_peaks.link(fast.period, slow.period):
            yield warning(
                "alias",
                f"{_named(signal)} may be an alias of the {other.period:.6g} d signal, by the {sampling:.4g} "
                "d sampling. Fit one planet fewer, and rank both fits with bayeshgrv compare.",
            )


def _is_harmonic(fit: LocalFit, fast: Signal, slow: Signal, harmonic: int) -> bool:
    if fast.k > _STRONGEST_HARMONIC * slow.k:
        return False
    # A sinusoid's frequency has the error sqrt(6 / weight) / (pi K baseline), for epochs spread evenly.
    amplitudes = np.maximum([fast.k, slow.k / harmonic], 1e-9)
    error = np.sqrt(6 / fit.whitener.weight.sum()) / np.pi * np.linalg.norm(1 / amplitudes)
    miss = abs(1 / fast.period - harmonic / slow.period) * fit.problem.baseline
    return bool(miss < min(0.5, _HARMONIC_SIGMAS * error))


def about_crossing(signals: Sequence[Signal]) -> Iterator[Message]:
    """Yield a warning for orbits that cross. An orbit's size goes as its period to the power 2/3."""
    for inner, outer in combinations(sorted(signals, key=lambda signal: signal.period), 2):
        apastron = inner.period ** (2 / 3) * (1 + inner.eccentricity)
        periastron = outer.period ** (2 / 3) * (1 - outer.eccentricity)
        if apastron > periastron:
            yield warning(
                "orbits-cross",
                f"The orbits of {inner.period:.6g} d and {outer.period:.6g} d cross. Such planets seldom "
                "last, so one of the signals or its eccentricity may be false. Try --circular, or one "
                "planet fewer.",
            )
