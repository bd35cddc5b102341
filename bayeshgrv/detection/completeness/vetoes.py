"""The search's own tests, put to a simulated planet that is probable enough."""

from dataclasses import replace
from functools import cache

import numpy as np

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.signals import Signal, SignalVerdict
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.posterior import BlindPosterior
from bayeshgrv.detection.verdicts.judging import context_of, fitted_facts
from bayeshgrv.detection.verdicts.rules import finding
from bayeshgrv.optimise.least_squares import LocalFit

# A verdict changes with K at a few thresholds only. So it is asked for at every so many amplitudes, and
# between two of those only if they differ.
_STRIDE = 10


class Vetoes:
    """The tests of one star. That of the seasons is left out, as an orbit fails it once in a thousand."""

    def __init__(self, blind: BlindPosterior, fit: LocalFit) -> None:
        self._problem, self._whiten, self._detected = fit.problem, fit.whitener, blind.detected
        self._context = context_of(fit, WindowPeaks.of(fit.problem), stronger=())

    def passes(self, period: float, phasor: Array, amplitudes: Array) -> Array:
        """Tell for each K whether a circular orbit would be a `planet`, if its probability were 1."""
        curve = wave_columns(self._problem.days, 1 / period) @ phasor
        of_unit_k = fitted_facts(
            Signal(period, 1.0, 0.0, 0.0, probability=1.0), curve, self._problem, self._whiten
        )

        @cache
        def is_planet(step: int) -> bool:
            k = amplitudes[step]
            stronger = [signal for signal in self._detected if signal.k > k]
            verdict, _ = finding(of_unit_k.scaled(k), replace(self._context, stronger=stronger))
            return verdict == SignalVerdict.PLANET

        passes = np.zeros(amplitudes.size, bool)
        for first in range(0, amplitudes.size, _STRIDE):
            steps = range(first, min(first + _STRIDE + 1, amplitudes.size))
            is_constant = is_planet(steps[0]) == is_planet(steps[-1])
            passes[steps] = is_planet(first) if is_constant else [is_planet(step) for step in steps]
        return passes
