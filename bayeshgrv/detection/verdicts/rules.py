"""The tests that a referee would ask for, in order. The first that applies gives the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import same_peak
from bayeshgrv.detection.periodogram.signals import DETECTED, Signal, SignalVerdict, percent
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.verdicts.indicators import IndicatorTests
from bayeshgrv.detection.verdicts.sampling import A_YEAR, sampling_period_at
from bayeshgrv.detection.verdicts.seasons import Seasons
from bayeshgrv.model.indicator_parts import SHORTEST_CYCLE

PLANET, CANDIDATE, ACTIVITY, INSTRUMENT, TREND = SignalVerdict
# Spots and systematic errors are never so regular that their K is this many times the rms of all else.
_DOMINANT = 8.0
# Spots at other latitudes turn faster or slower by this share. A signal that the noise has absorbed is one
# peak of a broad hump, so it may lie further off.
_NEAR_HARMONIC, _NEAR_IF_ABSORBED = 0.03, 0.1
_ROTATION_PARTS = {1: "", 2: "half of ", 3: "a third of ", 4: "a quarter of "}
# In m/s: the cycles of Sun-like stars have at most this semi-amplitude.
_LARGEST_CYCLE = 15.0
# A Keplerian leaves harmonics below this share of its K if its shape is slightly off, or its orbit changes.
_LEFT_BY_ORBIT = 0.2
# Planets that pull on each other precess, which moves those harmonics by up to this share.
_NEAR_ORBITS_HARMONIC = 0.015
# Without its two weightiest nights, a signal must keep this Δχ², which is four sigma.
_WITHOUT_TWO_NIGHTS = 16.0
# From this eccentricity on, an orbit is a spike that can pick its nights, and must keep six sigma.
_SPIKE, _WITHOUT_TWO_NIGHTS_IF_SPIKE = 0.8, 36.0
_ABSORBERS = {
    "slope": (TREND, "the long-term trend"),
    "slow_coupling": (ACTIVITY, "the magnetic cycle, as the indicators trace it,"),
    "fast_coupling": (ACTIVITY, "the activity that the indicators trace"),
    "spot_amplitude": (ACTIVITY, "the star's rotation"),
    "cycle_amplitude": (CANDIDATE, "a magnetic cycle, which no indicator is there to show,"),
    "yearly_amplitude": (INSTRUMENT, "the instrument's yearly signal"),
    "red_amplitude": (CANDIDATE, "red noise"),
}


class Finding(NamedTuple):
    """A verdict, and its reason in a sentence."""

    verdict: SignalVerdict
    reason: str


@dataclass(frozen=True, eq=False)
class SignalFacts:
    """What the tests know of one signal."""

    signal: Signal
    curve: Array  # (epochs,), in m/s: its orbit if that was fitted, and else a sinusoid.
    frequency_error: float = np.inf  # In cycles a day, if it was fitted.
    delta_chi2_by_night: Array | None = None  # (nights,): what each tells of it, if it was fitted.
    seasons: Seasons | None = None
    absorber: str = ""  # The term of the noise that has taken it, if one has.
    is_listed: bool = False  # Whether the model lists a planet at its period.

    @property
    def is_detected(self) -> bool:
        """Whether its probability would do for a planet."""
        return (self.signal.probability or 0) >= DETECTED

    def scaled(self, factor: float) -> "SignalFacts":
        """Return the facts of the same orbit with its K multiplied."""
        by_night = self.delta_chi2_by_night
        return replace(
            self,
            signal=replace(self.signal, k=factor * self.signal.k),
            curve=factor * self.curve,
            frequency_error=self.frequency_error / factor,
            delta_chi2_by_night=None if by_night is None else factor**2 * by_night,
        )


@dataclass(frozen=True, eq=False)
class Context:
    """What they know of the series."""

    window_peaks: WindowPeaks
    indicators: IndicatorTests
    residual_rms: float  # In m/s, about the detected signals, the offsets and the trend.
    significant: float  # The false-alarm probability that counts as significant.
    stronger: Sequence[Signal]  # The signals that have their verdicts: more probable, or detected and larger.

    def dominates(self, facts: SignalFacts) -> bool:
        """Tell whether a signal is too large and regular for the star or the instrument."""
        return facts.is_detected and facts.signal.k > _DOMINANT * self.residual_rms


def finding(facts: SignalFacts, context: Context) -> Finding:
    """Return what a signal is."""
    return next((found for test in _TESTS if (found := test(facts, context))), None) or _planet(
        facts, context
    )


def _listed(facts: SignalFacts, context: Context) -> Finding | None:
    if not facts.is_listed:
        return None
    seen = "detect it too" if facts.signal.false_alarm <= context.significant else "alone do not detect it"
    return Finding(PLANET, f"The model lists it as known; the velocities {seen}.")


def _follows_cycle(facts: SignalFacts, context: Context) -> Finding | None:
    signal = facts.signal
    if signal.k > 2 * _LARGEST_CYCLE:
        return None
    if follower := context.indicators.followed_by(facts.curve, signal.period, signal.k):
        correlation = f"a correlation of {follower.correlation:.2f}"
        return Finding(ACTIVITY, f"It follows the magnetic cycle in {follower.name}, with {correlation}.")
    return None


def _too_long(facts: SignalFacts, context: Context) -> Finding | None:
    baseline = context.window_peaks.baseline
    if facts.signal.period <= baseline:
        return None
    return Finding(TREND, f"It is longer than the {baseline:.4g} d of the data, so they show no whole orbit.")


def _of_sampling(facts: SignalFacts, context: Context) -> Finding | None:
    period = sampling_period_at(facts.signal.period, facts.frequency_error, context.window_peaks)
    if period is None:
        return None
    if not context.dominates(facts):
        return Finding(INSTRUMENT, f"Its period is {period.name}.")
    if period is A_YEAR:
        return Finding(CANDIDATE, "Its period is a year, as that of a wrong barycentric correction would be.")
    return None


def _in_indicators(facts: SignalFacts, context: Context) -> Finding | None:
    if not (names := context.indicators.showing(facts.signal.period, facts.signal.k)):
        return None
    if context.dominates(facts):
        return Finding(
            CANDIDATE, f"It is too regular for spots, but its period shows in {listing(names)} too."
        )
    return Finding(ACTIVITY, f"Its period shows in {listing(names)} too.")


def _at_rotation(facts: SignalFacts, context: Context) -> Finding | None:
    rotation = context.indicators.rotation
    # A mere hint of a rotation explains a peak that the noise has taken, but overrules no detection.
    if rotation is None or context.dominates(facts) or not (rotation.is_firm or facts.absorber):
        return None
    daily = [0.0, *context.window_peaks.frequencies[context.window_peaks.frequencies > 0.9]]
    near = _NEAR_IF_ABSORBED if facts.absorber else _NEAR_HARMONIC
    for sampling in daily:
        in_rotations = abs(1 / facts.signal.period - sampling) * rotation.period
        harmonic = round(in_rotations)
        if harmonic in _ROTATION_PARTS and abs(in_rotations / harmonic - 1) < near:
            alias = "a daily alias of " * bool(sampling)
            place = (
                f"It lies at {alias}{_ROTATION_PARTS[harmonic]}the rotation period of {rotation.period:g} d"
            )
            if facts.is_detected and not (facts.seasons and facts.seasons.disagree):
                return Finding(CANDIDATE, f"{place}, though it is steadier than spots usually are.")
            return Finding(ACTIVITY, f"{place}.")
    return None


def _alias(facts: SignalFacts, context: Context) -> Finding | None:
    other = next((one for one in context.stronger if one.period == facts.signal.alias_of), None)
    if other is None:
        return None
    verdict = CANDIDATE if other.verdict == PLANET else SignalVerdict(other.verdict)
    return Finding(verdict, f"It is an alias of the more probable signal at {other.period:.6g} d.")


def _absorbed(facts: SignalFacts, context: Context) -> Finding | None:
    if not facts.absorber:
        return None
    verdict, absorber = _ABSORBERS[facts.absorber]
    return Finding(verdict, f"It is significant under white noise, but {absorber} can explain it.")


def _improbable(facts: SignalFacts, context: Context) -> Finding | None:
    if facts.is_detected:
        return None
    # Rounded down, so that 89.6% does not read as 90%.
    probability = percent(min(facts.signal.probability or 0, DETECTED - 0.01))
    return Finding(CANDIDATE, f"Its probability is {probability}, and a planet needs {DETECTED:.0%}.")


def _harmonic(facts: SignalFacts, context: Context) -> Finding | None:
    signal = facts.signal
    for other in (one for one in context.stronger if (one.probability or 0) >= DETECTED):
        harmonics = np.array([2, 3, 4]) / other.period
        is_on_peak = same_peak(harmonics[:2], 1 / signal.period, context.window_peaks.baseline).any()
        is_near = is_on_peak or np.any(np.abs(harmonics * signal.period - 1) < _NEAR_ORBITS_HARMONIC)
        relation = f"It is a harmonic of the stronger signal at {other.period:.6g} d"
        if is_on_peak and other.verdict == ACTIVITY and not context.dominates(facts):
            return Finding(ACTIVITY, f"{relation}, which is activity.")
        if is_near and other.verdict != TREND and signal.k < _LEFT_BY_ORBIT * other.k:
            return Finding(CANDIDATE, f"{relation}, and may be a residual of that orbit.")
    return None


def _changes(facts: SignalFacts, context: Context) -> Finding | None:
    if not (facts.seasons and facts.seasons.disagree):
        return None
    return Finding(
        CANDIDATE,
        f"Its amplitude or phase changes from season to season, by {facts.seasons.change:.0%} of K.",
    )


def _rests_on_two_nights(facts: SignalFacts, context: Context) -> Finding | None:
    by_night = facts.delta_chi2_by_night
    if by_night is None:
        return None
    is_spike = facts.signal.eccentricity > _SPIKE
    needed = _WITHOUT_TWO_NIGHTS_IF_SPIKE if is_spike else min(_WITHOUT_TWO_NIGHTS, by_night.sum() / 2)
    if np.sort(by_night)[:-2].sum() > needed:
        return None
    return Finding(CANDIDATE, "It rests on one or two nights, which may be outliers.")


def _may_be_cycle(facts: SignalFacts, context: Context) -> Finding | None:
    is_like_cycle = facts.signal.period > SHORTEST_CYCLE and facts.signal.k < _LARGEST_CYCLE
    if not is_like_cycle or context.indicators.would_show_cycle:
        return None
    return Finding(CANDIDATE, "It is as slow and weak as a magnetic cycle, and no indicator rules that out.")


def _planet(facts: SignalFacts, context: Context) -> Finding:
    passed = [f"Its probability is {percent(facts.signal.probability or 0)}"]
    if facts.seasons:
        passed.append(f"it is stable over {facts.seasons.k.size} seasons")
    passed.append(
        "no activity indicator shows it"
        if context.indicators.names
        else "it matches no period of the sampling"
    )
    return Finding(PLANET, f"{', '.join(passed[:-1])}, and {passed[-1]}.")


_TESTS: tuple[Callable[[SignalFacts, Context], Finding | None], ...] = (
    _listed,
    _follows_cycle,
    _too_long,
    _of_sampling,
    _in_indicators,
    _at_rotation,
    _alias,
    _absorbed,
    _improbable,
    _harmonic,
    _changes,
    _rests_on_two_nights,
    _may_be_cycle,
)
