"""Noise that the exposures of one night share, and when a model has it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bayeshgrv._core.errors import InputError, Notes, listing, require_choice
from bayeshgrv._core.limits import MAX_NIGHTLY_PAIRS
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._priors import is_fixed
from bayeshgrv.orbits._spec import ModelSpec
from bayeshgrv.velocities import Velocities, night_numbers

# If an exposure's night holds this many on average, noise that is all shared would make the variance of a
# mean as many times larger than it seems. Half the exposures in pairs, or a quarter in threes, reach it.
_CROWDED = 1.5
# With fewer nights their scatter cannot be measured, and would only hide the orbit.
_LEAST_NIGHTS = 3


@dataclass(frozen=True, eq=False)
class Nights:
    """The nights of the instruments that have a nightly jitter.

    Attributes:
        instruments: Their names.
        night: (epochs,): each epoch's night, from 0. An epoch of another instrument has one to itself.
        membership: (instruments, epochs): 1 where an epoch is the instrument's, and else 0.
    """

    instruments: list[str]
    night: Array
    membership: Array

    @property
    def count(self) -> int:
        """The number of nights."""
        return int(self.night.max()) + 1

    @cached_property
    def earlier(self) -> sparse.csr_array:
        """(epochs, epochs): 1 where the column is an earlier exposure of the row's night."""
        epochs = np.arange(self.night.size)
        in_night = sparse.csr_array((np.ones(epochs.size), (epochs, self.night)))
        return sparse.tril(in_night @ in_night.T, k=-1, format="csr")

    def variance(self, nightly_jitter: Array) -> Array:
        """Return the variance that each epoch shares with its night, for (..., instruments) jitters."""
        return nightly_jitter**2 @ self.membership


def shared_nights(data: Velocities, spec: ModelSpec, notes: Notes) -> Nights | None:
    """Return the nights of the instruments that have a nightly jitter, by request or by their sampling."""
    if spec.nightly_jitter is False:
        return None
    night = night_numbers(data.time, data.instrument)
    exposures = np.bincount(night)[night]
    instruments = _with_nightly_jitter(data, spec, night, exposures)
    if not instruments:
        return None
    membership = np.array([data.instrument == name for name in instruments])
    shares_noise = membership.any(axis=0)

    if np.sum(exposures[shares_noise] - 1) / 2 > MAX_NIGHTLY_PAIRS:
        reason = f"The nights hold more than the limit of {MAX_NIGHTLY_PAIRS:,} pairs of exposures"
        if spec.nightly_jitter is not None:
            raise InputError(f"{reason} for a nightly jitter. Bin them with --bin-nights.")
        notes.warn(f"{reason}, which count as independent, so errors may be too small. Try --bin-nights.")
        return None
    if spec.nightly_jitter is None:
        notes.info(
            f"Nights hold several exposures ({listing(instruments)}), so the model has a nightly jitter: "
            "noise that they share. --no-nightly-jitter leaves it out, and --bin-nights averages them."
        )
    on_its_own = night.size + np.arange(night.size)
    _, night = np.unique(np.where(shares_noise, night, on_its_own), return_inverse=True)
    return Nights(instruments, night, membership.astype(float))


def _with_nightly_jitter(data: Velocities, spec: ModelSpec, night: Array, exposures: Array) -> list[str]:
    """`exposures` is the number in each epoch's night."""
    asked_for, names = spec.nightly_jitter, list(dict.fromkeys(data.instrument.tolist()))
    by_name = asked_for if isinstance(asked_for, Mapping) else {}
    for name in by_name:
        require_choice("instrument in the priors on nightly_jitter", name, names)

    def has_it(name: str) -> bool:
        its_epochs = data.instrument == name
        if name in by_name:
            return True
        if asked_for is not None and not by_name:
            return bool(exposures[its_epochs].max() > 1)  # Without a pair it would only repeat the jitter.
        # Whoever fixes the jitter has stated the noise.
        jitter = spec.jitter.get(name) if isinstance(spec.jitter, Mapping) else spec.jitter
        enough_nights = np.unique(night[its_epochs]).size >= _LEAST_NIGHTS
        return bool(enough_nights and exposures[its_epochs].mean() >= _CROWDED and not is_fixed(jitter))

    return [name for name in names if has_it(name)]
