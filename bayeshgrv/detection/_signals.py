"""The result of a period search."""

from dataclasses import dataclass
from typing import Any

from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array


@dataclass(frozen=True)
class Signal:
    """A planet as the search found it.

    Attributes:
        period: In days, after the full fit.
        k: The semi-amplitude in m/s.
        eccentricity: Zero for a circular orbit.
        false_alarm: The chance that noise gives so high a peak among the periods searched for it.
        rivals: Other periods that fit nearly as well.
    """

    period: float
    k: float
    eccentricity: float
    false_alarm: float
    rivals: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Search(Tabular):
    """The signals in the order of their discovery, and the periodograms that showed them.

    Attributes:
        signals: What was found.
        period: (periods,): those searched, in days, from the longest.
        power: (signals + 1, periods): the share of chi-square that a sinusoid removes, before each signal
            was fitted and, last, in the residuals.
        threshold: (signals + 1,): the power in each periodogram whose false-alarm probability is `level`.
        window: (periods,): the spectral window, from 0 to 1.
        level: The false-alarm probability that counts as significant.
        warnings: Aliases, harmonics, rival periods and the like.
    """

    signals: tuple[Signal, ...]
    period: Array
    power: Array
    threshold: Array
    window: Array
    level: float
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        signals = "; ".join(f"{s.period:.6g} d (false alarm {s.false_alarm:.1g})" for s in self.signals)
        return f"<Search: {signals or 'no significant signal'}>"

    def _table(self) -> dict[str, Any]:
        return {
            "period_d": [signal.period for signal in self.signals],
            "k_m_s": [signal.k for signal in self.signals],
            "eccentricity": [signal.eccentricity for signal in self.signals],
            "false_alarm": [signal.false_alarm for signal in self.signals],
        }
