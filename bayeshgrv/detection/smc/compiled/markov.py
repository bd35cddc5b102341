"""The particle's semiseparable noise, with the compiled twin of `Processes.states`."""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import MarkovArrays, Work
from bayeshgrv.model.kepler_compiled import sin_cos
from bayeshgrv.model.noise.semiseparable.lanes import LANES
from bayeshgrv.model.noise.semiseparable.markov import set_ageing
from bayeshgrv.model.noise.semiseparable.records import Factor
from bayeshgrv.model.noise.semiseparable.recursions import set_factor, set_innovations


@subroutine
def set_markov_factor(markov: MarkovArrays, variance: Array, work: Work) -> None:
    """Factorise the covariance for the particle's values and these white variances."""
    factor, values, amplitudes = work.factor, work.values, work.recursion[0]
    for column in range(amplitudes.size):
        amplitudes[column] = 0.0
    for first, last, amplitude, _, _ in markov.kinds:
        for column in range(first, last):
            amplitudes[column] = values[amplitude] if amplitude >= 0 else 1.0
    for t in range(variance.size):
        factor.forgets[t] = markov.forgets[t]
        for column in range(amplitudes.size):
            factor.u[t, column] = markov.u[t, column] * amplitudes[column]
        for column in range(amplitudes.size):
            factor.v[t, column] = markov.v[t, column] * amplitudes[column]
        for column in range(amplitudes.size if markov.forgets[t] else 0):
            factor.keep[t, column] = markov.keep[t, column]

    for kind in range(markov.kinds.shape[0]):
        first, last, _, timescale, period = markov.kinds[kind]
        clock = markov.clocks[kind]
        if period >= 0:
            _multiply_by_waves(clock, 1 / values[period], first, last, factor)
        if clock[-1] > clock[0]:
            set_ageing(clock, 1 / values[timescale] if timescale >= 0 else 1.0, first, last, factor)
    set_factor(factor, variance, work.recursion)


@subroutine
def whiten_by_factor(first: int, last: int, is_velocity: Array, inverse_sigma: Array, work: Work) -> None:
    """Whiten some of the curves. `LANES` of them cost little more than one."""
    given, whitened = work.side_by_side[0], work.side_by_side[1]  # The other lanes hold earlier curves.
    for start in range(first, last, LANES):
        lanes = min(LANES, last - start)
        for lane in range(lanes):
            for t in range(inverse_sigma.size):
                given[t, lane] = work.curves[start + lane, t] * is_velocity[t]
        set_innovations(work.factor, given, whitened, work.lane_state)
        for lane in range(lanes):
            for t in range(inverse_sigma.size):
                work.white[start + lane, t] = whitened[t, lane] * inverse_sigma[t]


@subroutine
def _multiply_by_waves(days: Array, frequency: float, first: int, last: int, factor: Factor) -> None:
    """Each harmonic's cosine and sine follow from those of the one before."""
    for t in range(days.size):
        turns = frequency * days[t]
        first_sin, first_cos = sin_cos(2 * math.pi * (turns - np.floor(turns + 0.5)))
        sin, cos = first_sin, first_cos
        for column in range(first, last, 2):
            factor.u[t, column] = factor.v[t, column] = factor.u[t, column] * cos
            factor.u[t, column + 1] = factor.v[t, column + 1] = factor.u[t, column + 1] * sin
            sin, cos = sin * first_cos + cos * first_sin, cos * first_cos - sin * first_sin
