"""The rotation periods from which a Gaussian process is started."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.numerics import residuals_of, wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import grid_for
from bayeshgrv.detection.periodogram.sinusoids import Residuals, highest_peaks
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.semiseparable.records import HARMONICS
from bayeshgrv.model.parameters import bulk
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.optimise.starts import principal_component, without_planets

# In days. Shorter peaks are seldom a star's rotation, and often its daily aliases.
_SHORTEST_ROTATION = 1.5
# A guess at the rotation is good to about this share, as its default prior says.
_NEAR_GUESS = 0.15


def trial_rotations(problem: Problem, fit: LocalFit | None) -> list[float]:
    """Return the user's guess, points across the prior, or else peaks of what the planets of a fit leave."""
    stated = problem.spec.gp.period if problem.spec.gp else None
    of_indicators = _from_indicators(problem) if problem.noise.indicators else []
    if isinstance(stated, float):
        # A peak is sharper than a guess, and lasting spots need that.
        return [stated, *[period for period in of_indicators if abs(period / stated - 1) < _NEAR_GUESS][:1]]
    if isinstance(stated, Prior):
        low, middle, high = bulk(stated, "gp_period")
        if high <= 1.5 * low:  # Too narrow to hold a harmonic as well.
            return [middle]
        return [middle, *np.geomspace(max(low, middle / 10), high, 6)[1:-1].tolist()]
    peaks = _slow_peaks(problem, problem.data.rv if fit is None else fit.residual)
    if of_indicators:
        # The velocities' highest peak may be a planet, but the indicators may be mere noise.
        return [*of_indicators[:2], peaks[0]]
    # Spots often show most strongly at half the rotation.
    return [peaks[0], 2 * peaks[0], *peaks[1:]]


def _from_indicators(problem: Problem) -> list[float]:
    """Their highest peak may be any harmonic. Return its multiples, first that whose harmonics fit best."""
    assert problem.noise.indicators is not None
    common, _ = principal_component(problem.days, problem.noise.indicators)
    peak = _slow_peaks(problem, 10 * problem.typical_error * common)[0]  # Well above the errors.

    def misfit(period: float) -> float:
        waves = wave_columns(problem.days, np.arange(HARMONICS + 1) / period)
        return float(np.sum(residuals_of(waves, common) ** 2))

    best = min((multiple * peak for multiple in range(1, HARMONICS + 1)), key=misfit)
    # For a pure sinusoid all fit alike, so the peak itself comes next.
    return list(dict.fromkeys([best, *(multiple * peak for multiple in range(1, HARMONICS + 1))]))


def _slow_peaks(problem: Problem, rv: Array) -> list[float]:
    """Return the periods of the three highest peaks that could be a rotation, under white noise."""
    spec, noise = replace(problem.spec, offset=None), problem.noise.within_nights()
    white_noise_only = replace(problem, data=replace(problem.data, rv=rv), spec=spec, noise=noise)
    grid = grid_for(None, problem)
    power = Residuals.of(without_planets(white_noise_only)).power(grid)
    slow_enough = grid.frequency < 1 / _SHORTEST_ROTATION
    return [float(1 / grid.frequency[peak]) for peak in highest_peaks(power * slow_enough, 3)]
