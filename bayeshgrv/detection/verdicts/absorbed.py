"""The peaks that a plain periodogram would show, and that the noise model has taken."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import grid_for
from bayeshgrv.detection.periodogram.significance import peak_false_alarm
from bayeshgrv.detection.periodogram.sinusoids import Residuals, wave_sums
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.noise_curves import noise_curves
from bayeshgrv.optimise.starts import without_planets

# So many are listed at most. By then the peaks are the wings of the earlier ones.
_MOST_PEAKS = 5
# One more sinusoid takes two degrees of freedom, and the noise needs some too.
_LEAST_FREEDOM = 7


class AbsorbedPeak(NamedTuple):
    """A sinusoid that is significant under white noise."""

    period: float  # In days.
    k: float  # In m/s.
    absorber: str  # The amplitude of the term that has most of it, or "slope" for the trend.
    curve: Array  # (epochs,), in m/s.


def absorbed_peaks(fit: LocalFit) -> list[AbsorbedPeak]:
    """Take sinusoids one by one from what a fit's orbits leave, under offsets and jitters alone."""
    problem, trend = fit.problem, fit.problem.mean.trend(fit.values)
    white_noise_only = replace(
        problem,
        data=replace(problem.data, rv=fit.residual + trend),
        spec=replace(problem.spec, offset=None, trend=0, slope=None, curvature=None),
        noise=problem.noise.within_nights(),
    )
    plain = without_planets(white_noise_only)
    curves = noise_curves(fit) | {"slope": trend}
    curves.pop("nightly_jitter", None)

    grid, whiten, peaks = grid_for(None, problem), plain.whitener, []
    sums, terms = wave_sums(whiten, problem.days, grid), np.eye(len(problem.groups))[problem.group]
    for _ in range(_MOST_PEAKS):
        residuals = Residuals(problem, whiten, terms, plain.residual)
        power = residuals.power_of(residuals.sinusoids(grid, sums))
        # Of aliases that are about as high, the longest period is the most probable.
        peak = int(np.argmax(-residuals.freedom / 2 * np.log1p(-power) - np.log(grid.frequency)))
        is_significant = peak_false_alarm(residuals, power[peak], grid) < problem.spec.false_alarm
        if residuals.freedom < _LEAST_FREEDOM or not is_significant:
            break
        waves = wave_columns(problem.days, grid.frequency[peak])
        amplitudes = np.linalg.lstsq(residuals.project(waves), residuals.residual)[0]
        white_wave = residuals.project(waves @ amplitudes)
        shares = {name: white_wave @ residuals.project(curve) for name, curve in curves.items()}
        absorber = max(shares, key=shares.__getitem__)
        peaks.append(
            AbsorbedPeak(
                float(1 / grid.frequency[peak]), float(np.hypot(*amplitudes)), absorber, waves @ amplitudes
            )
        )
        terms = np.column_stack([terms, waves])
    return peaks
