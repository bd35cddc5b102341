"""The velocities that follow the activity indicators: their slow and fast parts; or a cycle without them."""

import math
from typing import Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import Array
from bayeshgrv.model.indicator_parts import SHORTEST_CYCLE, indicator_parts, would_show_cycle
from bayeshgrv.model.noise.markov import MarkovTerm, Processes
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec, noise_choice

# Indicators repeat each other. A combination whose rms is below this, in units of an indicator's scatter,
# could move no velocity, and is left out for speed.
_LEAST_RMS = 0.05
# A cycle that no indicator shows has so many frequencies to each 1 / baseline.
_CYCLE_FREQUENCIES = 4


class Couplings(MarkovTerm):
    """Each part is a regressor with a normal prior, whose sd the slow parts share, as do the fast ones.

    The data set those two sds. So indicators that tell nothing of the velocities shrink to no effect.
    """

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        choice = noise_choice(spec)
        if choice is None or not choice.indicators:
            return None
        parts = [part for name in choice.indicators if (part := indicator_parts(observed, name))]
        if not parts:
            return None
        by_amplitude = {
            "slow_coupling": _principal_components([part.slow for part in parts]),
            "fast_coupling": _principal_components([part.fast for part in parts]),
        }
        processes = [Processes.of_columns(name, one) for name, one in by_amplitude.items() if one.size]
        return cls(tuple(processes)) if processes else None


class CycleInVelocities(MarkovTerm):
    """Where no indicator would show a magnetic cycle: noise at all the periods that one can have."""

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        choice = noise_choice(spec)
        if choice is None or observed.baseline < SHORTEST_CYCLE / 2:  # The trend is then enough.
            return None
        parts = (indicator_parts(observed, name) for name in choice.indicators)
        if would_show_cycle(observed, filter(None, parts)):
            return None
        count = _CYCLE_FREQUENCIES * math.ceil(observed.baseline / SHORTEST_CYCLE)
        waves = wave_columns(observed.days, np.arange(1, count + 1) / count / SHORTEST_CYCLE) / np.sqrt(count)
        columns = _principal_components(list((waves - waves.mean(axis=0)).T))
        return cls((Processes.of_columns("cycle_amplitude", columns),)) if columns.size else None


def _principal_components(columns: list[Array]) -> Array:
    """Return (epochs, components), which give the same covariance as the columns."""
    by_epoch, lengths, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
    return (by_epoch * lengths)[:, lengths > _LEAST_RMS * np.sqrt(len(by_epoch))]
