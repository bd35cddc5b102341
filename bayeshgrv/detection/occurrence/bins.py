"""Bins of period and of K or minimum mass, and what one star says of each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, as_array
from bayeshgrv.detection.completeness.maps import Completeness, for_occurrence
from bayeshgrv.model.masses import minimum_mass

# The default edges are half a decade apart, which a survey of some tens of stars can fill. Beyond 1,000 days
# few series show a whole orbit, and 4,000 Earth masses are where the brown dwarfs begin.
_PERIOD_EDGES = (1, 3, 10, 30, 100, 300, 1000)
_K_EDGES = (1, 3, 10, 30, 100, 300)
_MASS_EDGES = (3, 10, 30, 100, 300, 1000, 4000)
_MOST_EDGES = 31  # The sampler starts from a full covariance matrix of all the bins.
_POINTS = 24  # Along each side of a bin, for its mean completeness.


class StarTerms(NamedTuple):
    """One star's part in the likelihood. The bins are in the order of a (periods, sizes) array."""

    completeness: Array  # (bins,): the share of a bin's planets that would have counted.
    probability: Array  # (signals, bins): that the signal is a planet in the bin, by the search's prior.
    weight: Array  # (signals, bins): that probability over the number that this prior expects in the bin.


@dataclass(frozen=True, eq=False)
class Bins:
    """The edges, rising."""

    period: Array  # In days.
    size: Array  # K in m/s, or the minimum mass in Earth masses.
    by_mass: bool

    @classmethod
    def of(cls, period_bins: Any, k_bins: Any, mass_bins: Any, *, all_have_masses: bool) -> "Bins":
        """Check the edges that are given, and fill in the others."""
        if k_bins is not None and mass_bins is not None:
            raise InputError("Only one of the bins of K and the bins of mass can be given.")
        period = _edges(period_bins, _PERIOD_EDGES, "d", "period")
        if mass_bins is not None or (k_bins is None and all_have_masses):
            return cls(period, _edges(mass_bins, _MASS_EDGES, "Mearth", "mass"), by_mass=True)
        return cls(period, _edges(k_bins, _K_EDGES, "m/s", "K"), by_mass=False)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of bins in period and in size."""
        return self.period.size - 1, self.size.size - 1

    @property
    def area(self) -> Array:
        """(bins,): in ln period times ln size."""
        return np.outer(np.diff(np.log(self.period)), np.diff(np.log(self.size))).ravel()

    def terms_of(self, star: Completeness) -> StarTerms:
        """Return what a star says of each bin, if planets are spread evenly in the logarithms within it."""
        counted, signals = for_occurrence(star)
        period, size = _points_within(self.period)[:, None], _points_within(self.size)
        found = counted.at_mass(period, size) if self.by_mass else counted.at(period, size)
        completeness = found.reshape(self.shape[0], _POINTS, self.shape[1], _POINTS).mean(axis=(1, 3))

        size = signals.k
        if self.by_mass:
            orbit = {"period": signals.period, "k": signals.k, "eccentricity": signals.eccentricity}
            size = minimum_mass(**orbit, stellar_mass=star.stellar_mass)
        probability, weight = np.zeros((2, signals.probability.size, self.area.size))
        for row, of_signal in enumerate(signals.probability):
            draws, edges = (signals.period[row], size[row]), (self.period, self.size)
            share = np.full(draws[0].size, of_signal / draws[0].size)
            probability[row] = np.histogram2d(*draws, edges, weights=share)[0].ravel()
            weight[row] = np.histogram2d(*draws, edges, weights=share / signals.prior_density[row])[0].ravel()
        in_any = probability.any(axis=1)
        return StarTerms(completeness.ravel(), probability[in_any], weight[in_any] / self.area)


def _edges(given: Any, default: tuple[float, ...], unit: str, name: str) -> Array:
    edges = as_array(default if given is None else given, unit, f"The bins of {name}")
    is_list = edges.ndim == 1 and 2 <= edges.size <= _MOST_EDGES and np.isfinite(edges).all()
    if not (is_list and edges[0] > 0 and np.all(np.diff(edges) > 0)):
        raise InputError(
            f"The bins of {name} need 2 to {_MOST_EDGES} edges that are above 0 and rise, as 1,10,100."
        )
    return edges


def _points_within(edges: Array) -> Array:
    within = (np.arange(_POINTS) + 0.5) / _POINTS
    return (edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** within).ravel()
