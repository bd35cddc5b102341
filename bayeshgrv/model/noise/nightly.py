"""Noise that the exposures of one night share, and when a model has it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from bayeshgrv._core.errors import InputError, listing, require_choice
from bayeshgrv._core.limits import MAX_NIGHTLY_PAIRS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.markov import Processes
from bayeshgrv.model.noise.semiseparable.records import FORGOTTEN
from bayeshgrv.model.noise.term import CorrelatedTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values, weighted_sum
from bayeshgrv.velocities import night_numbers

# If an exposure's night holds this many on average, noise that is all shared would make the variance of a
# mean as many times larger than it seems. Half the exposures in pairs, or a quarter in threes, reach it.
_CROWDED = 1.5
# With fewer nights their scatter cannot be measured, and would only hide the orbit.
_LEAST_NIGHTS = 3


Total = Callable[[Any], Any]
"""Sums a quantity, for each epoch, over some of the other exposures of its night."""


@dataclass(frozen=True, eq=False)
class NightlyJitter(CorrelatedTerm):
    """One normal deviate for each night of an instrument.

    It needs no matrix of all epochs, because each exposure can be predicted from the others of its night.
    """

    instruments: list[str]  # The names of those that have it.
    night: Array  # (epochs,): each epoch's night, from 0. An epoch of another instrument has one to itself.
    membership: Array  # (epochs, instruments): 1 where an epoch is the instrument's, and else 0.

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        """An instrument has it by request, or if its nights hold several exposures."""
        data = observed.data
        if spec.nightly_jitter is False:
            return None
        night = night_numbers(data.time, data.instrument)
        exposures = np.bincount(night)[night]
        instruments = _with_nightly_jitter(observed, spec, night, exposures)
        if not instruments:
            return None
        membership = data.instrument[:, None] == instruments
        shares_noise = membership.any(axis=1)

        if np.sum(exposures[shares_noise] - 1) / 2 > MAX_NIGHTLY_PAIRS:
            reason = f"The nights hold more than the limit of {MAX_NIGHTLY_PAIRS:,} pairs of exposures"
            if spec.nightly_jitter is not None:
                raise InputError(f"{reason} for a nightly jitter. Bin them with --bin-nights.")
            messages.warn(
                "nightly-jitter-skipped",
                f"{reason}, which count as independent, so errors may be too small. Try --bin-nights.",
            )
            return None
        if spec.nightly_jitter is None:
            messages.note(
                "nightly-jitter-added",
                f"Nights hold several exposures ({listing(instruments)}), so the model has a nightly jitter: "
                "noise that they share. --no-nightly-jitter leaves it out, and --bin-nights averages them.",
            )
        on_its_own = night.size + np.arange(night.size)
        _, night = np.unique(np.where(shares_noise, night, on_its_own), return_inverse=True)
        return cls(instruments, night, membership.astype(float))

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        return {"nightly_jitter": spec.nightly_jitter}

    def labels(self) -> dict[str, list[str]]:
        return {"nightly_instrument": self.instruments}

    def covariance(self, values: Values, xp: Any) -> Any:
        is_same_night = xp.abs(self.night[:, None] - self.night) < 1
        return is_same_night * self.shared_variance(values, xp)

    def shared_variance(self, values: Values, xp: Any = np) -> Any:
        """Return the variance that each epoch shares with its night."""
        return weighted_sum(self.membership, values["nightly_jitter"] ** 2, xp)

    def predict(
        self, values: Values, residual: Any, variance: Any, total: Total, xp: Any = np
    ) -> tuple[Any, Any]:
        """Return the mean and the variance of each epoch's nightly deviate, given some other exposures.

        `variance` is the white one of each residual.
        """
        shared = self.shared_variance(values, xp)
        remaining = shared / (1 + shared * total(1 / variance))
        return remaining * total(residual / variance), remaining

    def as_processes(self) -> list[Processes]:
        """Return the same noise as one process for each instrument, which forgets all between two nights."""
        processes = []
        for entry, is_member in enumerate(self.membership.T):
            its_epochs, starts_night = np.flatnonzero(is_member), np.zeros(self.night.size)
            starts_night[its_epochs[1:]] = np.diff(self.night[its_epochs]) != 0
            clock = FORGOTTEN * np.cumsum(starts_night)
            processes.append(Processes("nightly_jitter", is_member[:, None].copy(), clock, entry=entry))
        return processes

    @cached_property
    def earlier(self) -> sparse.csr_array:
        """(epochs, epochs): 1 where the column is an earlier exposure of the row's night."""
        epochs = np.arange(self.night.size)
        in_night = sparse.csr_array((np.ones(epochs.size), (epochs, self.night)))
        return sparse.tril(in_night @ in_night.T, k=-1, format="csr")


def _with_nightly_jitter(
    observed: Observations, spec: ModelSpec, night: Array, exposures: Array
) -> list[str]:
    """`exposures` is the number in each epoch's night."""
    asked_for, names = spec.nightly_jitter, observed.instruments
    by_name = asked_for if isinstance(asked_for, Mapping) else {}
    for name in by_name:
        require_choice("instrument in the priors on nightly_jitter", name, names)

    def has_it(name: str) -> bool:
        its_epochs = observed.data.instrument == name
        if name in by_name:
            return True
        if asked_for is not None and not by_name:
            return bool(exposures[its_epochs].max() > 1)  # Without a pair it would only repeat the jitter.
        # Whoever fixes the jitter has stated the noise.
        jitter = spec.jitter.get(name) if isinstance(spec.jitter, Mapping) else spec.jitter
        enough_nights = np.unique(night[its_epochs]).size >= _LEAST_NIGHTS
        return bool(enough_nights and exposures[its_epochs].mean() >= _CROWDED and not is_fixed(jitter))

    return [name for name in names if has_it(name)]
