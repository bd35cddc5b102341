"""Reasons to doubt that a signal is a planet at that period."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.units import Array
from bayeshgrv.detection._activity import about_activity
from bayeshgrv.detection._aliases import Rhythms
from bayeshgrv.detection._modes import OtherMode
from bayeshgrv.detection._signals import CLAIMED, Search, Signal, sure_count
from bayeshgrv.orbits import LocalFit, Planet, Prior, bulk, is_fixed, support

# The count is undecided if the Monte Carlo error of any count's probability is above this.
_UNDECIDED = 0.1
# A larger error of a log evidence rests on one or two islands of particles, and may be far too small.
_UNRELIABLE = 0.7
# From this eccentricity on, an orbit can be a spike through one epoch.
_SPIKE = 0.85
_HARMONICS = (2, 3, 4)
# A harmonic must match within so many sigmas of the two frequencies, as well as lie on the same peak.
_HARMONIC_SIGMAS = 5.0
# Spots can show more strongly at half the rotation, but not by more than this.
_STRONGEST_HARMONIC = 3.0
# K is on a bound if it lies within this share of the typical error of it.
_ON_BOUND = 1e-3


def about_count(probability: Array, error: Array, log_evidence_error: Array) -> Iterator[str]:
    """Yield a warning if a blind posterior, with these arrays by count, cannot tell the number of planets."""
    if error.max() > _UNDECIDED:
        yield (
            f"The Monte Carlo error of the counts' probabilities, {error.max():.2f}, is too large to decide "
            "how many planets there are. Raise --particles."
        )
    elif (worst := log_evidence_error[max(np.argmax(probability) - 1, 0) :].max()) > _UNRELIABLE:
        yield (
            f"The Monte Carlo error of a log evidence, {worst:.1f}, is too large to decide how many planets "
            "there are: the sampler may have missed a solution. Raise --particles, and check that the "
            "priors allow it."
        )
    if np.argmax(probability) == probability.size - 1:
        yield (
            f"The most probable number of planets, {probability.size - 1}, is the largest that was tried, so "
            "there may be more. Raise --max-planets, or model the activity with --gp."
        )


def about_unsettled(probability: Array, signals: Sequence[Signal], listed: int) -> Iterator[str]:
    """Yield a warning if a blind posterior is sure of more planets than are claimed or `listed`."""
    needed = sure_count(probability)
    unsettled = [signal for signal in signals if (signal.probability or 0) < CLAIMED]
    if needed > max(settled := len(signals) - len(unsettled), listed):
        is_spike = any(signal.eccentricity > _SPIKE for signal in unsettled[:1])
        outlier = " One bad epoch can look like this: try --likelihood student." * is_spike
        candidates = listing(f"{signal.period:.6g} d ({signal.probability:.0%})" for signal in unsettled)
        yield (
            f"The data need at least {needed} planet{'s' * (needed > 1)}, but settle the period of "
            f"{settled or 'none'}. The candidates are: {candidates}.{outlier}"
        )


def about_listed(listed: Sequence[Planet], fit: LocalFit, search: Search) -> Iterator[str]:
    """Yield a warning for each planet with a period that is certain only because the model lists it."""
    fitted = zip(fit.problem.planets, search.signals, strict=True)
    detected = [planet for planet, signal in fitted if signal.false_alarm <= search.level]
    for planet in listed:
        if planet.period and planet not in detected:
            period = (
                bulk(planet.period, "period").middle if isinstance(planet.period, Prior) else planet.period
            )
            yield (
                f"The planet near {period:.6g} d is listed, and so is taken to exist, but the velocities do "
                "not detect it. A fit gives its upper limit."
            )


def about_mode(
    signals: Sequence[Signal], probability: float, others: Sequence[OtherMode], rhythms: Rhythms
) -> str:
    """Return the warning that the fitted periods are one solution among several."""
    periods = sorted(signal.period for signal in signals)

    def named(mode: Sequence[float]) -> str:
        return " + ".join(f"{period:.6g}" for period in mode) + " d"

    def with_share(mode: OtherMode) -> str:
        is_alias = any(rhythms.link(new, old) for new in mode.periods for old in periods)
        return f"{named(mode.periods)} ({mode.probability:.0%}{', an alias' * is_alias})"

    others = [mode for mode in others if mode.probability >= 0.005]  # Smaller ones would print as 0%.
    rest = (
        f"Others fit nearly as well: {listing(map(with_share, others))}."
        if others
        else "The rest is spread widely."
    )
    return (
        f"The period is not settled: the fitted solution, {named(periods)}, holds only {probability:.0%} of "
        f"the posterior, and the errors hold within it alone. {rest}"
    )


def about_significance(fit: LocalFit, search: Search) -> Iterator[str]:
    """Yield a warning for each signal that is not detected, and for a peak that the residuals still have."""
    for planet, signal in zip(fit.problem.planets, search.signals, strict=True):
        its = f"The {signal.period:.6g} d signal"
        if signal.false_alarm > search.level:
            # The highest of many peaks of noise is no period at which to set a limit.
            limit = "its upper limit" if planet.period else "the detection limits of a fit without it"
            yield (
                f"{its} is not significant: its false-alarm probability is {signal.false_alarm:.2g}. "
                f"K is not detected: quote {limit}."
            )
        for bound in () if is_fixed(planet.k) else support(planet.k, "k"):
            if abs(signal.k - bound) < _ON_BOUND * np.median(fit.problem.data.error):
                yield f"{its} has K on its bound of {bound:g} m/s: the data would take it beyond."
    power = search.power[-1].astype(float)
    if power.max() > search.threshold[-1]:
        # Of aliases that are about as high, the longest period is the most probable.
        log_odds = -len(fit.problem.data) / 2 * np.log(1 + 1e-9 - power) + np.log(search.period)
        period = search.period[np.argmax(log_odds)]
        yield (
            f"The residuals still have a significant peak at {period:.5g} d: another planet, activity or "
            "a drift."
        )


def about_rivals(signals: Sequence[Signal], rhythms: Rhythms) -> Iterator[str]:
    """Yield a warning for each signal that another period could replace."""
    for signal in signals:
        if signal.rivals:
            rivals = (
                f"{rival:.6g} d (an alias)" if rhythms.link(rival, signal.period) else f"{rival:.6g} d"
                for rival in signal.rivals
            )
            yield (
                f"The {signal.period:.6g} d signal has rivals that fit nearly as well: {listing(rivals)}. "
                "The fit covers only its own period."
            )


def about_signals(fit: LocalFit, signals: Sequence[Signal], rhythms: Rhythms) -> Iterator[str]:
    """Yield a warning for each sign that a signal is something else than a planet at its period."""
    for index, signal in enumerate(signals):
        doubts = (
            *_about_period(signal, rhythms),
            *_about_earlier_signals(fit, signals[: index + 1], rhythms),
        )
        yield from (f"The {signal.period:.6g} d signal {doubt}" for doubt in doubts)
    yield from about_activity(fit, signals)
    yield from _about_crossing(signals)


def _about_period(signal: Signal, rhythms: Rhythms) -> Iterator[str]:
    if signal.period > rhythms.baseline:
        yield (
            f"is longer than the baseline of {rhythms.baseline:.4g} d, so its period and K are poorly known."
        )
    if rhythm := rhythms.link(signal.period, np.inf):
        yield f"lies on a {rhythm:.4g} d peak of the window, so it may be an alias of a slow drift."


def _about_earlier_signals(fit: LocalFit, signals: Sequence[Signal], rhythms: Rhythms) -> Iterator[str]:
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
            yield f"{relation} may be {eccentricity}stellar activity, or a planet in resonance."
        elif rhythm := rhythms.link(fast.period, slow.period):
            yield f"may be an alias of the {other.period:.6g} d signal, by the {rhythm:.4g} d sampling."


def _is_harmonic(fit: LocalFit, fast: Signal, slow: Signal, harmonic: int) -> bool:
    if fast.k > _STRONGEST_HARMONIC * slow.k:
        return False
    # A sinusoid's frequency has the error sqrt(6 / weight) / (pi K baseline), for epochs spread evenly.
    amplitudes = np.maximum([fast.k, slow.k / harmonic], 1e-9)
    error = np.sqrt(6 / fit.whitener.weight.sum()) / np.pi * np.linalg.norm(1 / amplitudes)
    miss = abs(1 / fast.period - harmonic / slow.period) * fit.problem.baseline
    return bool(miss < min(0.5, _HARMONIC_SIGMAS * error))


def _about_crossing(signals: Sequence[Signal]) -> Iterator[str]:
    """By Kepler's third law an orbit's size goes as its period to the power 2/3."""
    for inner, outer in combinations(sorted(signals, key=lambda signal: signal.period), 2):
        apastron = inner.period ** (2 / 3) * (1 + inner.eccentricity)
        periastron = outer.period ** (2 / 3) * (1 - outer.eccentricity)
        if apastron > periastron:
            yield (
                f"The orbits of {inner.period:.6g} d and {outer.period:.6g} d cross. Such planets seldom "
                "last, so one of the signals or its eccentricity may be false."
            )
