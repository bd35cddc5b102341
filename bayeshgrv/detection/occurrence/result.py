"""The posterior of the number of planets per star."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array

_INTERVAL = 0.9
LEAST_STARS = 1.0
"""A bin counts as measured if the completeness of all stars adds up to so many."""


@dataclass(frozen=True, eq=False, repr=False)
class Occurrence(Tabular):
    """Planets per star, in bins of period and of K or minimum mass. `to_pandas` has a row for each bin.

    Attributes:
        period_edges: In days.
        size_edges: K in m/s or, if `by_mass`, the minimum mass in Earth masses.
        by_mass: Which of the two.
        stars: How many stars were used.
        signals: The signals in each bin, each counted by its probability. Each row is a bin of period.
        completeness: The share of a bin's planets that would have counted, over all stars.
        trace: For ArviZ. `occurrence` is the number of planets per star in each bin.
        diagnostics: The `inference.Diagnostics`, which say whether the chains can be trusted.
    """

    period_edges: Array
    size_edges: Array
    by_mass: bool
    stars: int
    signals: Array
    completeness: Array
    trace: Any
    diagnostics: Any

    @property
    def draws(self) -> Array:
        """Planets per star, from all chains, in an array of shape (draws, periods, sizes)."""
        return self.trace["posterior"]["occurrence"].values.reshape(-1, *self.signals.shape)

    @property
    def is_measured(self) -> Array:
        """Whether the data constrain each bin. If not, its rate only follows those of the others."""
        return self.completeness * self.stars >= LEAST_STARS

    def __repr__(self) -> str:
        lower, median, upper = quantiles(self.draws.sum(axis=(1, 2)))
        return (
            f"<Occurrence in {self.stars} stars: {median:.2g} planets per star ({lower:.2g} to {upper:.2g})>"
        )

    def _table(self) -> dict[str, Any]:
        period, size = np.indices(self.signals.shape).reshape(2, -1)
        name, unit = ("msini", "earth") if self.by_mass else ("k", "m_s")
        lower, median, upper = quantiles(self.draws).reshape(3, -1)
        return {
            "period_from_d": self.period_edges[period],
            "period_to_d": self.period_edges[period + 1],
            f"{name}_from_{unit}": self.size_edges[size],
            f"{name}_to_{unit}": self.size_edges[size + 1],
            "planets_per_star": median,
            "lower_90": lower,
            "upper_90": upper,
            "signals": self.signals.ravel(),
            "completeness": self.completeness.ravel(),
        }


def quantiles(draws: Array) -> Array:
    """Return the lower end of the 90% interval, the median and the upper end, over the first axis."""
    return np.quantile(draws, [(1 - _INTERVAL) / 2, 0.5, (1 + _INTERVAL) / 2], axis=0)
