"""Spots on a star whose rotation period the activity indicators have shown."""

from typing import Any, Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.default_priors import two_digits
from bayeshgrv.model.noise.markov import MarkovTerm, Processes
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.spec import ModelSpec, noise_choice

# The shares of the variance at the rotation period, its half and its third. A spot shifts the lines one way
# and then the other while it is in view, so the velocities have as much at half the period as at the whole.
_SHARES = (0.4, 0.4, 0.2)
# The sd of the period's logarithm, which is about how well the indicators give it. The spread among the
# spots' latitudes is in their lifetime.
_PERIOD_WIDTH = 0.04
# Active regions last a few rotations: this many, within a factor of two.
ROTATIONS_IN_LIFETIME, _LIFETIME_WIDTH = 3.0, 0.7


class Spots(MarkovTerm):
    """The covariance is amplitude^2 exp(-lag / lifetime) times a cosine of the lag for each harmonic."""

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        choice = noise_choice(spec)
        return cls((spot_processes(observed.days, _SHARES),)) if choice and choice.rotation else None

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        choice = noise_choice(spec)
        assert choice is not None and choice.rotation is not None
        lifetime = two_digits(ROTATIONS_IN_LIFETIME * choice.rotation)
        return super().priors(spec) | {
            "spot_period": Prior("lognormal", choice.rotation, _PERIOD_WIDTH),
            "spot_lifetime": Prior("lognormal", lifetime, _LIFETIME_WIDTH),
        }


def spot_processes(days: Array, shares: tuple[float, ...]) -> Processes:
    """Return the quasi-periodic processes, with these shares of the variance in the harmonics."""
    shapes = np.tile(np.repeat(np.sqrt(shares), 2), (days.size, 1))
    return Processes(
        "spot_amplitude", shapes, days, timescale="spot_lifetime", period="spot_period", harmonics=len(shares)
    )
