"""The probability of detection over period and K, on one grid for all stars."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, as_array
from bayeshgrv.model.masses import circular_semi_amplitude, minimum_mass

PERIOD_STEP = 10**0.1
"""The ratio of neighbouring periods, which is also the width of their bins."""
PERIODS = 10 ** (np.arange(-6, 44) / 10)
"""In days: from the shortest period that is searched by default to the longest series, of fifty years."""
AMPLITUDES = 10 ** (np.arange(-20, 81) / 20)
"""K from 0.1 m/s to 10 km/s. The probability rises from 0.1 to 0.9 over about five of these steps."""
FEW_NIGHTS = 15
"""With fewer, the search misses narrow peaks and countless periods compete, so the values are too high."""
MASSES = 10 ** (np.arange(-20, 91) / 20)
"""Minimum masses from 0.1 to 30,000 Earth masses, which is a small star's."""


@dataclass(frozen=True, eq=False, repr=False)
class Completeness(Tabular):
    """The probability that the search calls one more planet, on a circular orbit, a `planet`.

    Attributes:
        period: The middle of each bin, in days. There are ten bins to a decade.
        k: The semi-amplitudes, in m/s.
        probability: A row for each period and a column for each K. It is the mean over the bin's periods,
            the phase and the noise.
        stellar_mass: In solar masses, if it was given.
    """

    period: Array
    k: Array
    probability: Array
    stellar_mass: float | None = None
    _for_occurrence: "ForOccurrence | None" = None

    @property
    def msini(self) -> Array:
        """The minimum mass in Earth masses at each entry of `probability`. It needs the star's mass."""
        return minimum_mass(period=self.period[:, None], k=self.k, stellar_mass=self._known_mass())

    def at(self, period: Any, k: Any) -> Array:
        """Interpolate to periods in days and K in m/s. Beyond the grid, the value at its edge is taken."""
        from scipy import interpolate  # Every command imports this module, and few need that.

        period = np.clip(as_array(period, "d", "period"), self.period[0], self.period[-1])
        k = np.clip(as_array(k, "m/s", "k"), self.k[0], self.k[-1])
        points = np.stack(np.broadcast_arrays(np.log(period), np.log(k)), axis=-1)
        grid = (np.log(self.period), np.log(self.k))
        values = interpolate.interpn(grid, self.probability, points, bounds_error=False, fill_value=None)
        return values.reshape(points.shape[:-1])

    def at_mass(self, period: Any, msini: Any) -> Array:
        """Interpolate to periods in days and minimum masses in Earth masses."""
        period, msini = as_array(period, "d", "period"), as_array(msini, "Mearth", "msini")
        return self.at(
            period, circular_semi_amplitude(period=period, msini=msini, stellar_mass=self._known_mass())
        )

    def __repr__(self) -> str:
        found = self.k[self.probability.max(axis=0) >= 0.5]
        reach = f"half of the planets are found from K = {found[0]:.2g} m/s" if found.size else "below half"
        return f"<Completeness: at the best period, {reach}>"

    def _known_mass(self) -> float:
        if self.stellar_mass is None:
            raise InputError("Minimum masses need the star's mass. Give stellar_mass in the ModelSpec.")
        return self.stellar_mass

    def _table(self) -> dict[str, Any]:
        period, k = np.meshgrid(self.period, self.k, indexing="ij")
        columns = {"period_d": period, "k_m_s": k, "probability": self.probability}
        if self.stellar_mass is not None:
            columns["msini_earth"] = self.msini
        return {name: column.ravel() for name, column in columns.items()}


class CountedSignals(NamedTuple):
    """A star's signals that may be planets. All but the first array are (signals, draws)."""

    probability: Array  # (signals,): with that of its aliases.
    period: Array  # In days.
    k: Array  # In m/s.
    eccentricity: Array
    prior_density: (
        Array  # The planets that the search's prior expects there, in a unit of ln period and ln K.
    )


class ForOccurrence(NamedTuple):
    """What a star tells of how common planets are."""

    completeness: Completeness  # The probability that a planet would be among the signals.
    signals: CountedSignals


def for_occurrence(star: Completeness) -> ForOccurrence:
    """Return what was found together with a star's completeness."""
    if not isinstance(star, Completeness) or star._for_occurrence is None:
        raise InputError("Give each star's own completeness, from estimate_completeness or from its folder.")
    return star._for_occurrence
