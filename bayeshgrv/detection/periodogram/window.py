"""The peaks of the window function, which turn one period into another."""

from dataclasses import dataclass

from bayeshgrv._core.limits import MAX_FREQUENCIES
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import frequency_grid, period_range, same_peak
from bayeshgrv.detection.periodogram.sinusoids import highest_peaks, window
from bayeshgrv.model.likelihood.problem import Problem

# An alias has about the window's share of its signal's power. So many peaks count, if they are this high.
_WINDOW_PEAKS, _STRONG_WINDOW = 8, 0.3
_FASTEST_SAMPLING = 0.245  # In days: just beyond four cycles in a sidereal day.


@dataclass(frozen=True, eq=False)
class WindowPeaks:
    """The observations' span in days, and the window's strong peaks in cycles a day."""

    baseline: float
    frequencies: Array

    @classmethod
    def of(
        cls, problem: Problem, count: int = _WINDOW_PEAKS, least_power: float = _STRONG_WINDOW
    ) -> "WindowPeaks":
        """Find the peaks that can link two of the periods that are searched."""
        shortest, longest = period_range(problem)
        # A peak may be the sum of two frequencies, but beyond a few cycles a day the window has none.
        affordable = 10 * problem.baseline / MAX_FREQUENCIES
        grid = frequency_grid(
            min(shortest, max(shortest / 2, _FASTEST_SAMPLING, affordable)), longest, problem.baseline
        )
        power = window(problem.data.time, grid)
        peaks = highest_peaks(power, count)
        frequencies = grid.frequency[peaks]
        beyond_central_peak = frequencies > 1 / problem.baseline
        return cls(problem.baseline, frequencies[(power[peaks] > least_power) & beyond_central_peak])

    def link(self, period: float, other: float) -> float | None:
        """Return the period of the window's peak that turns one period into the other, if one does."""
        for beat in (abs(1 / period - 1 / other), 1 / period + 1 / other):
            matches = self.frequencies[same_peak(self.frequencies, beat, self.baseline)]
            if matches.size:
                return float(1 / matches[0])
        return None
