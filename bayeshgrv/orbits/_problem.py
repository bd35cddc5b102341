"""Velocities and a specification put together: the model's parameters, its mean and its noise, in NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError, Notes, require_choice
from bayeshgrv._core.limits import MAX_FIT_EPOCHS, MAX_GP_EPOCHS
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.orbits._kepler import curve
from bayeshgrv.orbits._priors import Prior, bulk
from bayeshgrv.orbits._regressors import Regressors, calibrate, find_column
from bayeshgrv.orbits._spec import ELEMENTS, GP_TERMS, SHAPE_TERMS, ModelSpec, Planet
from bayeshgrv.orbits._velocities import Velocities

Values = dict[str, Array]
"""Parameters by name. The last axis is the planet, group, instrument or regressor, or has length 1;
any axes before it are draws."""

TREND_TERMS = ("slope", "curvature")


@dataclass(frozen=True, eq=False)
class Problem:
    """`group` and `instrument` index `groups` and `instruments`; the trend is zero at `reference`."""

    data: Velocities
    spec: ModelSpec
    planets: tuple[Planet, ...]
    groups: list[str]
    group: Array
    instruments: list[str]
    instrument: Array
    regressors: Regressors | None
    reference: float

    @property
    def baseline(self) -> float:
        """The days from the first epoch to the last."""
        return float(self.data.time[-1] - self.data.time[0])

    def with_planets(self, planets: Sequence[Planet]) -> "Problem":
        """Return the same problem with other planets, each of which says whether it is eccentric."""
        shapes = [self.spec.eccentric if planet.eccentric is None else planet.eccentric for planet in planets]
        return replace(
            self, planets=tuple(replace(p, eccentric=e) for p, e in zip(planets, shapes, strict=True))
        )

    def labels(self, name: str) -> list[str]:
        """Name the entries of a parameter; planets are b, c, ... in their present order."""
        if name in ELEMENTS:
            return [chr(ord("b") + index) for index in range(len(self.planets))]
        regressors = self.regressors.names if self.regressors else []
        return {"offset": self.groups, "jitter": self.instruments, "coefficient": regressors}.get(name, [""])

    def priors(self) -> dict[str, list[Prior | None]]:
        """Return every parameter of the model, with the priors that the specification gives."""
        spec, found = self.spec, {}
        for name in ELEMENTS:
            circle = {"eccentricity": Prior("fixed", 0.0), "omega": Prior("fixed", 90.0)}.get(name)
            found[name] = [circle if circle and not p.eccentric else getattr(p, name) for p in self.planets]
        names = ["offset", *TREND_TERMS[: spec.trend], *["coefficient"] * bool(self.regressors), "jitter"]
        for name in names + ["nu"] * (spec.likelihood == "student"):
            given = getattr(spec, name)
            found[name] = [
                given.get(label) if isinstance(given, Mapping) else given for label in self.labels(name)
            ]
        found |= {f"gp_{term}": [getattr(spec.gp, term)] for term in GP_TERMS if spec.gp}
        return {name: [p if isinstance(p, Prior) else None for p in priors] for name, priors in found.items()}

    def planet(self, values: Values, index: int, time: Array | None = None) -> Array:
        """Return one planet's signal, by default at the epochs."""
        period, k, e, omega, t_conj = (values[name][..., index, None] for name in ELEMENTS)
        phase = 2 * np.pi * ((self.data.time if time is None else time) - t_conj) / period
        if not self.planets[index].eccentric:
            return k * curve(phase, None, None)
        # Least squares lets e pass through zero, to the same orbit with omega turned round.
        return k * curve(phase, np.abs(e), np.radians(omega) + np.pi * (e < 0))

    def trend(self, values: Values, time: Array | None = None) -> Array:
        """Return the polynomial trend, by default at the epochs."""
        since = (self.data.time if time is None else time) - self.reference
        terms = (
            values[name] * since ** (power + 1) for power, name in enumerate(TREND_TERMS[: self.spec.trend])
        )
        return sum(terms, np.zeros(since.shape))

    def baseline_terms(self, values: Values) -> Array:
        """Return the offsets and the regressors' part at the epochs."""
        offsets = values["offset"][..., self.group]
        return offsets + values["coefficient"] @ self.regressors.mean.T if self.regressors else offsets

    def mean(self, values: Values) -> Array:
        """Return the whole model at the epochs, without the Gaussian process."""
        planets = (self.planet(values, index) for index in range(len(self.planets)))
        return sum(planets, self.baseline_terms(values) + self.trend(values))

    def scatter(self, values: Values) -> Array:
        """Return the true velocities' white variance about the mean: jitter and the regressors' doubt."""
        variance = values["jitter"][..., self.instrument] ** 2
        if not self.regressors:
            return variance
        beta = values["coefficient"]
        products = (beta[..., :, None] * beta[..., None, :]).reshape(*beta.shape[:-1], -1)
        return variance + np.maximum(products @ self.regressors.covariance.reshape(len(self.data), -1).T, 0)

    def variance(self, values: Values) -> Array:
        """Return the white variance of the measured velocities."""
        return self.data.error**2 + self.scatter(values)


def activity(values: Mapping[str, Any], first: Any, second: Any, xp: Any = np) -> Any:
    """Return the quasi-periodic covariance between two sets of times, counted from near the data."""
    amplitude, period, decay, smoothness = (values[f"gp_{term}"] for term in GP_TERMS)
    a, b = 2 * np.pi * first / period, 2 * np.pi * second / period
    # sin^2(pi lag / period) is (1 - cos) / 2, and this way the cosine needs no call for each pair.
    cosine = xp.cos(a)[:, None] * xp.cos(b) + xp.sin(a)[:, None] * xp.sin(b)
    exponent = (cosine - 1) / (4 * smoothness**2) - ((first[:, None] - second) / decay) ** 2
    # Smaller numbers would become subnormal in the factorisation, which is many times slower.
    return amplitude**2 * xp.exp(xp.maximum(exponent, -60.0))


def make_problem(velocities: Velocities, spec: ModelSpec | None, notes: Notes) -> Problem:
    """Check that a model suits the data. Its planets are those that the specification lists, if it does."""
    spec = ModelSpec() if spec is None else spec
    if not isinstance(velocities, Velocities) or not isinstance(spec, ModelSpec):
        raise InputError(
            "Give Velocities (from measure or read_velocities) and a ModelSpec (from read_model)."
        )
    data = velocities.usable()
    if len(data) < 3 or not np.ptp(data.time) > 0:
        raise InputError(
            f"Too few epochs to fit: {len(set(data.time))}. One circular orbit needs at least five."
        )
    limit, what = (MAX_GP_EPOCHS, "a Gaussian process") if spec.gp else (MAX_FIT_EPOCHS, "a fit")
    if len(data) > limit:
        raise InputError(
            f"{len(data):,} epochs are more than the limit of {limit:,} for {what}. Bin them by night."
        )
    data = data.split(*spec.split)
    wanted = [*spec.regressors, *SHAPE_TERMS * spec.shape_terms]
    regressors = calibrate(data, wanted, notes) if wanted else None
    if isinstance(spec.coefficient, Mapping):
        spec = replace(spec, coefficient={find_column(data, name): p for name, p in spec.coefficient.items()})
    reference = float(data.time[0] + data.time[-1]) / 2
    problem = Problem(
        data, spec, (), *_indexed(data.group), *_indexed(data.instrument), regressors, reference
    )
    for name, what in (("offset", "group"), ("jitter", "instrument"), ("coefficient", "regressor")):
        for label in given if isinstance(given := getattr(spec, name), Mapping) else ():
            require_choice(f"{what} in the priors on {name}", label, problem.labels(name))
    planets = spec.planets if isinstance(spec.planets, tuple) else ()
    for planet in planets:
        if planet.t_conj and (bulk(planet.t_conj, "t_conj")[1] > RJD_ZERO) != (reference > RJD_ZERO):
            raise InputError(
                f"The prior on t_conj, {planet.t_conj}, and the epochs, near {reference:.0f}, "
                "count from different "
                "zeros. Give t_conj as a full BJD, and --time-offset for a table with shortened times."
            )
    return problem.with_planets(planets)


def _indexed(labels: Array) -> tuple[list[str], Array]:
    places = {label: index for index, label in enumerate(dict.fromkeys(labels.tolist()))}
    return list(places), np.array([places[label] for label in labels.tolist()])
