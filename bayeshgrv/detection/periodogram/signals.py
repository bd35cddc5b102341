"""The result of a period search."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.limits import Limits

DETECTED = 0.9
"""From this probability on a signal is detected, and a fit's mode counts as the answer."""


class SignalVerdict(StrEnum):
    """What a signal is. docs/verdicts.md defines each."""

    PLANET = "planet"
    CANDIDATE = "candidate"
    ACTIVITY = "activity"
    INSTRUMENT = "instrument"
    TREND = "trend"


@dataclass(frozen=True)
class Signal:
    """A signal as the search found it.

    Attributes:
        period: In days: that of the full fit, or the posterior's median.
        k: The semi-amplitude in m/s.
        eccentricity: Zero for a circular orbit.
        false_alarm: The chance that noise gives so high a peak among the periods searched for it.
        rivals: Alternative periods that fit nearly as well; from `search_planets`, its aliases.
        probability: From `search_planets`: that a planet lies on this peak, over all numbers of planets.
        alias_of: From `search_planets`: the period of a more probable signal that this one may be.
        verdict: From `search_planets`: "planet", "candidate", "activity", "instrument" or "trend". Empty in
            results that were saved without one.
        reason: Why, in a sentence.
        absorbed: Whether it is significant under white noise, but the noise model can explain it.
    """

    period: float
    k: float
    eccentricity: float
    false_alarm: float
    rivals: tuple[float, ...] = ()
    probability: float | None = None
    alias_of: float | None = None
    verdict: str = ""
    reason: str = ""
    absorbed: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Search(Tabular):
    """The signals in the order of their discovery, and the periodograms that showed them.

    Attributes:
        signals: What was found.
        period: The periods that were searched, in days, from the longest.
        power: The share of chi-square that a sinusoid removes. There is a row for each signal, from before
            it was fitted, and a last row for the residuals.
        threshold: The power in each row whose false-alarm probability is `level`.
        window: The spectral window at each period, from 0 to 1.
        level: The false-alarm probability that counts as significant.
        warnings: Aliases, harmonics, alternative periods and the like.
        notes: What was assumed.
        limits: The detection limits beside the signals. None in results that were saved without them.
    """

    signals: tuple[Signal, ...]
    period: Array
    power: Array
    threshold: Array
    window: Array
    level: float
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    limits: Limits | None = None

    def __repr__(self) -> str:
        signals = "; ".join(f"{s.period:.6g} d (false alarm {s.false_alarm:.1g})" for s in self.signals)
        return f"<Search: {signals or 'no significant signal'}>"

    def _table(self) -> dict[str, Any]:
        return signal_columns(self.signals, with_probability=False)


def count_lower_bound(count_probability: Array) -> int:
    """Return the largest n for which n planets or more have a probability of at least `DETECTED`."""
    at_least = count_probability[::-1].cumsum()[::-1]
    return int((at_least >= DETECTED).sum()) - 1


def signal_columns(signals: Sequence[Signal], *, with_probability: bool) -> dict[str, Any]:
    """Return the columns of signals.csv."""
    columns: dict[str, Any] = {
        "period_d": [signal.period for signal in signals],
        "k_m_s": [signal.k for signal in signals],
        "eccentricity": [signal.eccentricity for signal in signals],
        "false_alarm": [signal.false_alarm for signal in signals],
    }
    if with_probability:
        columns["probability"] = [signal.probability for signal in signals]
        columns["alias_of_d"] = [signal.alias_of for signal in signals]
    if any(signal.verdict for signal in signals) or (with_probability and not signals):
        columns["verdict"] = [signal.verdict for signal in signals]
        columns["reason"] = [signal.reason for signal in signals]
    return columns


def percent(probability: float) -> str:
    """Return a probability in words. A few thousand draws cannot tell more than 99% from certainty."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"
