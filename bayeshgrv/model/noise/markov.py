"""Noise that is a sum of Ornstein-Uhlenbeck processes, whose likelihood costs time linear in the epochs.

Each process is a unit normal that forgets its past exponentially. With a load for each epoch, they cover red
noise, a night's shared noise and a quasi-periodic signal. One that never forgets is a linear term with a
normal prior, integrated out. The covariance of epochs n and m is

    the sum over the processes of load[n] load[m] exp(-|age[n] - age[m]|).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.records import FORGOTTEN
from bayeshgrv.model.noise.term import CorrelatedTerm
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values


class States(NamedTuple):
    """The processes for one set of values. Both arrays are (epochs, processes)."""

    loads: Any  # In m/s.
    ages: Any  # In e-folds, rising with time.


@dataclass(frozen=True, eq=False)
class Processes:
    """Independent processes that share their parameters, which are named as in `PARAMETERS`."""

    amplitude: str  # The parameter that scales the shapes.
    shapes: Array  # (epochs, processes): the loads at an amplitude of 1.
    clock: Array  # (epochs,): rising; in days if there is a timescale, and else in e-folds.
    timescale: str = ""  # The parameter that is the days of one e-fold.
    # With this parameter, the loads are multiplied by the cosine and the sine of each harmonic in turn.
    period: str = ""
    harmonics: int = 0  # How many, from the period itself.
    entry: int = 0  # Which entry of the amplitude, if that is a vector.

    @classmethod
    def of_columns(cls, amplitude: str, columns: Array) -> "Processes":
        """Return linear terms whose coefficients are normal, with the amplitude as their sd."""
        return cls(amplitude, columns, clock=np.zeros(len(columns)))

    @property
    def parameters(self) -> list[str]:
        """The names of all its parameters."""
        return [name for name in (self.amplitude, self.timescale, self.period) if name]

    def states(self, values: Values, xp: Any = np) -> States:
        """Return the loads and the ages."""
        loads = values[self.amplitude][self.entry] * self.shapes
        if self.period:
            angle = 2 * np.pi * self.clock / values[self.period][0]
            multiples = range(1, self.harmonics + 1)
            waves = [wave(multiple * angle) for multiple in multiples for wave in (xp.cos, xp.sin)]
            loads = loads * xp.stack(waves, axis=1)
        age = self.clock / values[self.timescale][0] if self.timescale else self.clock
        return States(loads, age[:, None] + xp.zeros_like(self.shapes))


def states_of(processes: Sequence[Processes], values: Values, xp: Any = np) -> States:
    """Return the states of several kinds of process, side by side."""
    each = [one.states(values, xp) for one in processes]
    return States(*(xp.concatenate(arrays, axis=1) for arrays in zip(*each, strict=True)))


@dataclass(frozen=True, eq=False)
class MarkovTerm(CorrelatedTerm):
    """A term that is made of such processes. The search samples all its parameters."""

    processes: tuple[Processes, ...]

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {name: None for one in self.processes for name in one.parameters}

    def covariance(self, values: Values, xp: Any) -> Any:
        total = 0.0
        for one in self.processes:
            loads, ages = one.states(values, xp)
            e_folds = xp.abs(ages[:, :1] - ages[:, 0])
            total = total + (loads @ loads.T) * xp.exp(-xp.minimum(e_folds, 3 * FORGOTTEN))
        return total
