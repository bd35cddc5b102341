"""The rhythms of the observations, which turn one period into another."""

from dataclasses import dataclass

from bayeshgrv._core.units import Array
from bayeshgrv.detection._bands import band_of, same_peak
from bayeshgrv.detection._periodogram import highest_peaks, window
from bayeshgrv.orbits import Problem

# An alias has about the window's share of its signal's power. So many peaks count, if they are this high.
_WINDOW_PEAKS, _STRONG_WINDOW = 8, 0.3


@dataclass(frozen=True, eq=False)
class Rhythms:
    """The observations' span in days, and the window's strong peaks in cycles a day."""

    baseline: float
    frequencies: Array

    @classmethod
    def of(cls, problem: Problem) -> "Rhythms":
        """Find the rhythms within the periods that are searched."""
        band = band_of(None, problem)
        power = window(problem.data.time, band)
        peaks = highest_peaks(power, _WINDOW_PEAKS)
        frequencies = band.frequency[peaks]
        beyond_central_peak = frequencies > 1 / problem.baseline
        return cls(problem.baseline, frequencies[(power[peaks] > _STRONG_WINDOW) & beyond_central_peak])

    def link(self, period: float, other: float) -> float | None:
        """Return the period of the window's peak that turns one period into the other, if one does."""
        for beat in (abs(1 / period - 1 / other), 1 / period + 1 / other):
            matches = self.frequencies[same_peak(self.frequencies, beat, self.baseline)]
            if matches.size:
                return float(1 / matches[0])
        return None
