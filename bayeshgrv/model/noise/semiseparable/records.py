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

FORGOTTEN = 20.0
"""In e-folds. After so many, a process keeps two parts in a billion of its past, which counts as nothing."""

ROTATION, DAMPING, FIRST_HARMONIC = range(3)
"""The entries of `Inputs.shape`: radians a day, e-folds a day, and the variance in each harmonic from 0."""
U, FIXED_V, SCALED_V, KEEP = range(4)
"""The middle axis of `Rows.sides`. A side column's v is FIXED_V + SCALED_V times its variance."""


class Rows(NamedTuple):
    """The measurements, in the order of their times."""

    days: Array  # (epochs,): rising.
    epoch: Array  # (rows,): each row's index in `days`.
    is_velocity: Array  # (rows,).
    sides: Array  # (rows, 4, sides): the columns that are not the GP's: nights, long-term trends and offsets.


class Inputs(NamedTuple):
    """What depends on the parameters; or the derivatives of the log likelihood by each."""

    residual: Array  # (rows,): the measurements less their mean.
    variance: Array  # (rows,): their white noise.
    level: Array  # (rows,): how much of the latent GP each holds.
    rate: Array  # (rows,): how much of its derivative by days.
    shape: Array  # The latent GP's power spectrum.
    # (HARMONICS,): the variances of the velocities' own activity at each harmonic; or empty.
    velocity_only: Array
    side_variance: Array  # (sides,).


class Waves(NamedTuple):
    """The Gaussian process's terms, each weight exp(exponent lag), at the epochs."""

    exponent: Array  # (terms,): minus the damping, plus i times the frequency.
    weight: Array  # (terms,).
    sums: Array  # (2, terms): a workspace for the derivatives by those two.
    phasor: Array  # (epochs, terms): exp(i frequency t).
    # (epochs,): exp(-damping t), with t from the epoch at which the damping last counted afresh.
    damped: Array
    kept: Array  # (epochs,): 1, or at such an epoch what `damped` would have been.


class Factor(NamedTuple):
    """The covariance as L diag(d) L'. Below its unit diagonal, L is the covariance with w in place of v."""

    u: Array  # (rows, columns).
    v: Array  # (rows, columns).
    w: Array  # (rows, columns).
    keep: Array  # (rows, columns). It is filled in only where a row `forgets`, and counts as 1 elsewhere.
    forgets: Array  # (rows,).
    d: Array  # (rows,): each row's variance, given the earlier ones.
