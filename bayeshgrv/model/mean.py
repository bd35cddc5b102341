"""The mean velocity: planets, plus offsets, a polynomial trend and regressors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.kepler import Orbit, Solver, orbit_of, velocity_derivatives
from bayeshgrv.model.values import Values, weighted_sum

TREND_POWERS = {"slope": 1, "curvature": 2}
"""The terms of the trend, each with the power of the time that it multiplies."""


@dataclass(frozen=True, eq=False)
class Mean:
    """The model without its noise. Called with some values, it returns the velocity at each epoch in m/s."""

    bjd: Array  # (epochs,).
    reference: float  # The BJD at which the trend is zero.
    days: Array  # (epochs,): from then.
    group_index: Array  # (epochs,): which offset each has.
    regressors: Array | None  # (epochs, regressors): their values, if the model has any.
    trend_terms: tuple[str, ...]  # The names of the trend's terms.
    eccentric: tuple[bool, ...]  # For each planet, whether its orbit is.
    double_lined: int | None = None  # The index of the orbit that a second star follows too, if any.
    is_second: Array | None = None  # (epochs,): then 1 for that star's velocities, and 0 for the first's.

    def __call__(self, values: Values) -> Array:
        return self.with_orbits(values, [orbit_of(values, index) for index in range(len(self.eccentric))])

    def with_orbits(
        self, values: Values, orbits: Sequence[Orbit], xp: Any = np, solver: Solver | None = None
    ) -> Any:
        """Return the mean for planets that are given one by one. A `solver` replaces Kepler's plain one."""
        mean = self.offsets_and_regressors(values, xp) + self.trend(values)
        for index, (orbit, eccentric) in enumerate(zip(orbits, self.eccentric, strict=True)):
            mean = mean + self._by_star(orbit, index, values).velocity(self.bjd, eccentric, xp, solver)
        return mean

    def planet(self, values: Values, index: int) -> Array:
        """Return one planet's signal."""
        return self._by_star(orbit_of(values, index), index, values).velocity(self.bjd, self.eccentric[index])

    def derivatives(self, values: Values, index: int) -> dict[str, Array]:
        """Return those of one planet's signal by each of its elements, and by K2 if it has that."""
        if index != self.double_lined or self.is_second is None:
            return velocity_derivatives(values, index, self.bjd, self.eccentric[index])
        per_k = velocity_derivatives(
            values | {"k": np.ones(len(self.eccentric))}, index, self.bjd, self.eccentric[index]
        )
        k = self._by_star(orbit_of(values, index), index, values).k
        of_stars = {"k": (1 - self.is_second) * per_k["k"], "k2": -self.is_second * per_k["k"]}
        return {name: k * derivative for name, derivative in per_k.items()} | of_stars

    def _by_star(self, orbit: Orbit, index: int, values: Values) -> Orbit:
        """Give the second star's epochs -K2 in place of K."""
        if index != self.double_lined or self.is_second is None:
            return orbit
        return orbit._replace(k=(1 - self.is_second) * orbit.k - self.is_second * values["k2"])

    def trend(self, values: Values) -> Any:
        """Return the polynomial trend."""
        return sum((self.linear_term(name, values[name]) for name in self.trend_terms), 0 * self.days)

    def offsets_and_regressors(self, values: Values, xp: Any = np) -> Any:
        """Return the part of the mean that is known at the epochs only."""
        names = ["offset"] if self.regressors is None else ["offset", "coefficient"]
        return sum(self.linear_term(name, values[name], xp) for name in names)

    def linear_term(self, name: str, entries: Any, xp: Any = np) -> Any:
        """Return what the offsets, a term of the trend, or the regressors' coefficients add."""
        if name == "offset":
            return entries[..., self.group_index]
        if name == "coefficient":
            return weighted_sum(self.regressors, entries, xp)
        return entries * self.days ** TREND_POWERS[name]

    def at(self, bjd: Array, *, second_star: bool = False) -> "Mean":
        """Return the model of one star at other times, for its planets and its trend."""
        is_second = np.ones(bjd.shape) if second_star else None
        return replace(self, bjd=bjd, days=bjd - self.reference, is_second=is_second)
