"""The periods of the Earth and of the sampling."""

from typing import NamedTuple

from bayeshgrv._core.units import YEAR
from bayeshgrv.detection.periodogram.window import WindowPeaks

# In units of 1 / baseline. A signal is on such a period within half a peak; or, if its own frequency is known
# better, within so many sigmas, but at least this, as the instrument's signals are not strictly periodic.
_HALF_A_PEAK, _SIGMAS, _LEAST_REACH = 0.5, 4.0, 0.15
# In a short series half a peak would cover many periods, so the reach is at most this share of the frequency.
_MOST_SHARE = 0.05
_PARTS = {1: "a", 2: "half a", 3: "a third of a", 4: "a quarter of a"}


class SamplingPeriod(NamedTuple):
    """A frequency in cycles a day, and its name in a sentence."""

    frequency: float
    name: str


A_YEAR = SamplingPeriod(1 / YEAR, "a year")
_OF_EARTH = (
    A_YEAR,
    *(SamplingPeriod(harmonic / YEAR, f"{_PARTS[harmonic]} year") for harmonic in (2, 3)),
    *(SamplingPeriod(harmonic, f"{part} day") for harmonic, part in _PARTS.items()),
    *(SamplingPeriod(harmonic * (1 + 1 / YEAR), f"{part} sidereal day") for harmonic, part in _PARTS.items()),
    # The seasons shift each of the day's harmonics by whole cycles a year.
    *(
        SamplingPeriod(harmonic + cycles / YEAR, f"a yearly alias of {part} day")
        for harmonic, part in _PARTS.items()
        for cycles in range(-1, harmonic + 2)
        if cycles not in (0, harmonic)
    ),
)


def sampling_period_at(
    period: float, frequency_error: float, window_peaks: WindowPeaks
) -> SamplingPeriod | None:
    """Return the period of the Earth, or else the peak of the window function, that a signal lies on."""
    baseline = window_peaks.baseline
    reach = min(
        max(_SIGMAS * frequency_error, _LEAST_REACH / baseline), _HALF_A_PEAK / baseline, _MOST_SHARE / period
    )
    of_window = [
        SamplingPeriod(frequency, f"the window function's peak at {1 / frequency:.4g} d")
        for frequency in window_peaks.frequencies
    ]
    for periods in (_OF_EARTH, of_window):
        near = [one for one in periods if abs(one.frequency - 1 / period) < reach]
        if near:
            return min(near, key=lambda one: abs(one.frequency - 1 / period))
    return None
