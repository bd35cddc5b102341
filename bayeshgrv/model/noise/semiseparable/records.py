"""What the compiled code is given: plain arrays in named tuples, and the approximation's constants."""

from typing import NamedTuple

from bayeshgrv._core.units import Array

HARMONICS = 4
"""Of the rotation. Further ones hold 0.02% of the variance at a smoothness of 0.5, and 0.9% at 0.3. With one
fewer, a fit beside indicators makes up for it with a lifetime that is less than half the true one."""
DAMPING_IN_DECAYS, BEAT = 1.0907260149419182 * 2**0.5, 1.326644517327145
WAVE_SHARE = complex((1 - 2 / BEAT**2) / 3, -1 / BEAT)
"""The envelope exp(-(lag / decay)^2) is within 0.01 of the ES kernel of Delisle et al. (2022),

    exp(-x) (1 + Re(WAVE_SHARE (exp(i BEAT x) - 1))),    with x = damping lag = DAMPING_IN_DECAYS lag / decay.

The first two numbers minimise that difference, and the third makes the GP twice differentiable."""

ROTATION, DAMPING, FIRST_HARMONIC = range(3)
"""The entries of `Inputs.shape`: radians a day, e-folds a day, and the variance in each harmonic from 0."""
U, FIXED_V, SCALED_V, KEEP = range(4)
"""The middle axis of `Rows.sides`. A side column's v is FIXED_V + SCALED_V times its variance."""


class Rows(NamedTuple):
    """The measurements, in the order of their times.

    Attributes:
        days: (epochs,): rising.
        epoch: (rows,): each row's index in `days`.
        is_velocity: (rows,).
        sides: (rows, 4, sides): the columns that are not the GP's: nights, long-term trends and offsets.
    """

    days: Array
    epoch: Array
    is_velocity: Array
    sides: Array


class Inputs(NamedTuple):
    """What depends on the parameters; or the derivatives of the log likelihood by each.

    Attributes:
        residual: (rows,): the measurements less their mean.
        variance: (rows,): their white noise.
        level: (rows,): how much of the latent GP each holds.
        rate: (rows,): how much of its derivative by days.
        shape: The latent GP's power spectrum.
        velocity_only: (HARMONICS,): the variances of the velocities' own activity at each harmonic; or empty.
        side_variance: (sides,).
    """

    residual: Array
    variance: Array
    level: Array
    rate: Array
    shape: Array
    velocity_only: Array
    side_variance: Array


class Waves(NamedTuple):
    """The Gaussian process's terms, each weight exp(exponent lag), at the epochs.

    Attributes:
        exponent: (terms,): minus the damping, plus i times the frequency.
        weight: (terms,).
        sums: (2, terms): a workspace for the derivatives by those two.
        phasor: (epochs, terms): exp(i frequency t).
        damped: (epochs,): exp(-damping t), with t from the epoch at which the damping last counted afresh.
        kept: (epochs,): 1, or at such an epoch what `damped` would have been.
    """

    exponent: Array
    weight: Array
    sums: Array
    phasor: Array
    damped: Array
    kept: Array


class Factor(NamedTuple):
    """The covariance as L diag(d) L'. Below its unit diagonal, L is as the covariance with w in place of v.

    Attributes:
        u: (rows, columns).
        v: (rows, columns).
        w: (rows, columns).
        keep: (rows, columns). It is filled in only where a row `forgets`, and counts as 1 elsewhere.
        forgets: (rows,).
        d: (rows,): each row's variance, given the earlier ones.
    """

    u: Array
    v: Array
    w: Array
    keep: Array
    forgets: Array
    d: Array
