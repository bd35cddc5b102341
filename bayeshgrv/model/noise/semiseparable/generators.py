"""From the Gaussian process's parameters to the columns u, v and keep, and the gradient's way back.

The latent Gaussian process G has the correlation Re sum(weight exp(s lag)) over some terms, where
s = -damping + i frequency. A row measures level G + rate dG/dt. Each term is two columns, the real and the
imaginary part of

    u = weight (level + rate s) exp(s t)    and    v = conj((level - rate s) exp(-s t)).

The damping would soon take these out of the range of floats. So it counts from a recent epoch, and `keep`
holds the step from one such epoch to the next.

Activity seen only in the velocities is one more term for each harmonic, with a level of 1 and no rate.
"""

import math

import numpy as np

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.records import (
    BEAT,
    DAMPING,
    FIRST_HARMONIC,
    FIXED_V,
    HARMONICS,
    KEEP,
    ROTATION,
    SCALED_V,
    WAVE_SHARE,
    Factor,
    Inputs,
    Rows,
    U,
    Waves,
)

# Each harmonic times the envelope gives three terms: at its own frequency, and a beat to either side. The
# constant's two beats are one term.
_SIDES = {0: 1 - WAVE_SHARE.real, 1: WAVE_SHARE / 2, -1: WAVE_SHARE.conjugate() / 2}
_TERMS = [(0, 0, _SIDES[0]), (0, 1, WAVE_SHARE)]
_TERMS += [(harmonic, side, share) for harmonic in range(1, HARMONICS + 1) for side, share in _SIDES.items()]
_HARMONIC, _SIDE, _SHARE = (np.array(column) for column in zip(*_TERMS, strict=True))
TERMS = len(_TERMS)
_AT_HARMONIC = np.flatnonzero((_SIDE == 0) & (_HARMONIC > 0))
# The damping counts afresh after so many e-folds. A longer gap counts as twice that, or squares would become
# subnormal numbers, which are many times slower.
_MOST_E_FOLDS = 60.0


@subroutine
def set_waves(days: Array, shape: Array, waves: Waves) -> None:
    """Fill in the waves."""
    for term in range(TERMS):
        frequency = _HARMONIC[term] * shape[ROTATION] + _SIDE[term] * BEAT * shape[DAMPING]
        waves.exponent[term] = complex(-shape[DAMPING], frequency)
        waves.weight[term] = _SHARE[term] * shape[FIRST_HARMONIC + _HARMONIC[term]]
    origin = days[0]
    for epoch in range(days.size):
        e_folds, waves.kept[epoch] = shape[DAMPING] * (days[epoch] - origin), 1.0
        if e_folds > _MOST_E_FOLDS:
            waves.kept[epoch] = math.exp(-min(e_folds, 2 * _MOST_E_FOLDS))
            origin, e_folds = days[epoch], 0.0
        waves.damped[epoch] = math.exp(-e_folds)
        rotation = _on_unit_circle(shape[ROTATION] * days[epoch])
        beat = _on_unit_circle(BEAT * shape[DAMPING] * days[epoch])
        phasor, harmonic = waves.phasor[epoch], rotation
        phasor[0], phasor[1] = 1.0, beat
        for term in range(2, TERMS, 3):
            phasor[term] = harmonic
            phasor[term + 1] = harmonic * beat
            phasor[term + 2] = harmonic * beat.conjugate()
            harmonic *= rotation


@subroutine
def set_columns(rows: Rows, inputs: Inputs, waves: Waves, factor: Factor) -> None:
    """Fill in u, v and keep: the latent GP's columns, the velocities' own, the side columns, and zeros."""
    u, v, sides = factor.u, factor.v, inputs.side_variance.size
    first_side = 2 * (TERMS + inputs.velocity_only.size)
    for row in range(rows.epoch.size):
        epoch, level, rate = rows.epoch[row], inputs.level[row], inputs.rate[row]
        damped = waves.damped[epoch]
        undamped = 1 / damped
        for term in range(TERMS):
            s, phasor = waves.exponent[term], waves.phasor[epoch, term]
            later = waves.weight[term] * (damped * level + _times(damped * rate, s)) * phasor
            earlier = (undamped * level - _times(undamped * rate, s)) * phasor.conjugate()
            u[row, term], u[row, TERMS + term] = later.real, later.imag
            v[row, term], v[row, TERMS + term] = earlier.real, -earlier.imag
        for column in range(2 * TERMS, u.shape[1]):
            u[row, column] = v[row, column] = 0.0
        for harmonic in range(inputs.velocity_only.size if rows.is_velocity[row] else 0):
            column, phasor = 2 * (TERMS + harmonic), waves.phasor[epoch, _AT_HARMONIC[harmonic]]
            later, earlier = _times(damped * inputs.velocity_only[harmonic], phasor), _times(undamped, phasor)
            u[row, column], u[row, column + 1] = later.real, later.imag
            v[row, column], v[row, column + 1] = earlier.real, earlier.imag

        kept = waves.kept[epoch] if row and epoch != rows.epoch[row - 1] else 1.0
        forgets = kept != 1
        for side in range(sides):
            scaled = inputs.side_variance[side] * rows.sides[row, SCALED_V, side]
            u[row, first_side + side] = rows.sides[row, U, side]
            v[row, first_side + side] = rows.sides[row, FIXED_V, side] + scaled
            forgets |= rows.sides[row, KEEP, side] != 1
        factor.forgets[row] = forgets
        if forgets:
            for column in range(u.shape[1]):
                factor.keep[row, column] = kept if column < first_side else 1.0
            for side in range(sides):
                factor.keep[row, first_side + side] = rows.sides[row, KEEP, side]


@subroutine
def chain(rows: Rows, inputs: Inputs, waves: Waves, by_u: Array, by_v: Array, gradient: Inputs) -> None:
    """Turn derivatives by u and v into those by the inputs that the columns were made from."""
    by_exponent, by_weight = waves.sums[0], waves.sums[1]
    first_side = 2 * (TERMS + inputs.velocity_only.size)
    for row in range(rows.epoch.size):
        epoch, level, rate = rows.epoch[row], inputs.level[row], inputs.rate[row]
        time, damped, by_level, by_rate = rows.days[epoch], waves.damped[epoch], 0.0, 0.0
        undamped = 1 / damped
        for term in range(TERMS):
            s, phasor = waves.exponent[term], waves.phasor[epoch, term]
            slope = _times(rate, s)
            unweighted = _times(damped, complex(by_u[row, term], -by_u[row, TERMS + term])) * phasor
            through_u = unweighted * waves.weight[term]
            through_v = (
                _times(undamped, complex(by_v[row, term], by_v[row, TERMS + term])) * phasor.conjugate()
            )
            total, difference = through_u + through_v, through_u - through_v
            by_level += total.real
            by_rate += (s * difference).real
            by_exponent[term] += _times(time * level + rate, difference) + _times(time, slope * total)
            by_weight[term] += unweighted * (level + slope)
        gradient.level[row], gradient.rate[row] = by_level, by_rate
        for harmonic in range(inputs.velocity_only.size if rows.is_velocity[row] else 0):
            column, term = 2 * (TERMS + harmonic), _AT_HARMONIC[harmonic]
            phasor = waves.phasor[epoch, term]
            unweighted = _times(damped, complex(by_u[row, column], -by_u[row, column + 1])) * phasor
            through_v = (
                _times(undamped, complex(by_v[row, column], by_v[row, column + 1])) * phasor.conjugate()
            )
            gradient.velocity_only[harmonic] += unweighted.real
            by_exponent[term] += _times(time, _times(inputs.velocity_only[harmonic], unweighted) - through_v)
        for side in range(inputs.side_variance.size):
            gradient.side_variance[side] += by_v[row, first_side + side] * rows.sides[row, SCALED_V, side]
    for term in range(TERMS):
        by_frequency, by_damping = -by_exponent[term].imag, -by_exponent[term].real
        gradient.shape[ROTATION] += _HARMONIC[term] * by_frequency
        gradient.shape[DAMPING] += by_damping + _SIDE[term] * BEAT * by_frequency
        gradient.shape[FIRST_HARMONIC + _HARMONIC[term]] += (by_weight[term] * _SHARE[term]).real


@subroutine
def _on_unit_circle(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@subroutine
def _times(real: float, number: complex) -> complex:
    """Two multiplications, where numba would make four."""
    return complex(real * number.real, real * number.imag)
