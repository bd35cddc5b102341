"""The quantities that a fit reports, those derived from its parameters, and their summaries."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import INTERVAL, Array
from bayeshgrv.model.kepler import Orbit, conjunction_anomaly, orbit_of
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.masses import minimum_mass, semi_major_axis, total_mass_sin3i
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.values import Values


@dataclass(frozen=True)
class Estimate:
    """A quantity's best fit or median, its standard deviation, and its central 68% interval.

    `name` is a key of `PARAMETERS`, and `label` the planet, group, instrument or column, if any.
    """

    name: str
    label: str
    value: float
    sd: float
    lower: float
    upper: float

    def numbers(self, factor: float = 1.0) -> dict[str, float]:
        """Return the four numbers by name."""
        return {key: factor * getattr(self, key) for key in ("value", "sd", "lower", "upper")}

    def digits(self) -> tuple[str, str, str, str]:
        """Return the four numbers as text, rounded to two digits of the standard deviation."""
        if not 0 < self.sd < np.inf:
            return f"{self.value:.10g}", "fixed" if self.sd == 0 else "unknown", "", ""
        places = int(np.clip(1 - np.floor(np.log10(self.sd)), 0, 14))
        value, sd, lower, upper = (f"{number:z.{places}f}" for number in self.numbers().values())
        return value, sd, lower, upper

    @property
    def text(self) -> str:
        """The value and its standard deviation."""
        value, sd, lower, _ = self.digits()
        return f"{value} ± {sd}" if lower else f"{value} ({sd})"

    @property
    def title(self) -> str:
        """The quantity's name for people."""
        return PARAMETERS[self.name].title_of(self.label)

    @property
    def unit(self) -> str:
        """Its unit."""
        return PARAMETERS[self.name].unit_at(self.value)


def with_derived(problem: Problem, values: Values, rng: np.random.Generator | None) -> Values:
    """Add periastron, phase, mass and size to the values. With `rng`, each draw gets its own stellar mass."""
    spec = problem.spec
    period, e, t_conj = values["period"], values["eccentricity"], values["t_conj"]
    anomaly = _centred_on_zero(conjunction_anomaly(e, np.radians(values["omega"])))
    # The phase of K sin(2 pi (t - first epoch) / P + phase), which is pi at conjunction.
    phase = _centred_on_zero(np.pi - 2 * np.pi * (t_conj - problem.data.time[0]) / period)
    derived = {"t_peri": t_conj - period * anomaly / (2 * np.pi), "phase": phase}
    if spec.stellar_mass is not None:
        deviate = 0.0 if rng is None else rng.standard_normal((*period.shape[:-1], 1))
        stellar_mass = np.abs(spec.stellar_mass + spec.stellar_mass_error * deviate)
        derived["msini"] = minimum_mass(
            period=period, k=values["k"], eccentricity=e, stellar_mass=stellar_mass
        )
        derived["a"] = semi_major_axis(period=period, stellar_mass=stellar_mass, planet_mass=derived["msini"])
    if (orbit := problem.mean.double_lined) is not None:
        derived |= _of_both_stars(orbit_of(values, orbit), values["k2"])
    return values | derived


def _of_both_stars(orbit: Orbit, k2: Array) -> Values:
    """Each star's speed is in proportion to the other's mass."""
    k1, k2 = orbit.k, np.maximum(k2, 1e-9)  # A draw may lie on its bound.
    total = total_mass_sin3i(period=orbit.period, k1=k1, k2=k2, eccentricity=orbit.eccentricity)
    masses = {"m1_sin3i": total * k2 / (k1 + k2), "m2_sin3i": total * k1 / (k1 + k2)}
    return {"k1": k1, "mass_ratio": k1 / k2, **masses}


def _centred_on_zero(angle: Array) -> Array:
    """Move each planet's draws by whole turns, all together, so that their median lies within ±pi."""
    if not angle.size:
        return angle
    median = np.median(angle.reshape(-1, angle.shape[-1]), axis=0)
    return angle - 2 * np.pi * np.round(median / (2 * np.pi))


def summarise(problem: Problem, draws: Values, best: Values | None = None) -> tuple[Estimate, ...]:
    """Summarise (draws, entries) arrays, the planets first; the value is `best` or the median."""

    def estimate(name: str, entry: int, label: str) -> Estimate:
        column = draws[name][:, entry]
        lower, median, upper = np.quantile(column, [(1 - INTERVAL) / 2, 0.5, (1 + INTERVAL) / 2]).tolist()
        value = median if best is None else float(best[name][entry])
        if name in ("k", "msini"):
            lower = max(lower, 0.0)  # The draws of least squares pass through zero.
        sd = float(np.std(column - column[0], ddof=1))  # Exactly zero for a fixed parameter.
        return Estimate(name, label, value, sd, min(lower, value), max(upper, value))

    reported = [name for name, parameter in PARAMETERS.items() if parameter.key and name in draws]
    of_planets = [name for name in reported if PARAMETERS[name].by == "planet"]
    estimates = []
    for entry, label in enumerate(problem.labels("period")):
        estimates += [estimate(name, entry, label) for name in of_planets]
    for name in reported[len(of_planets) :]:
        estimates += [estimate(name, entry, label) for entry, label in enumerate(problem.labels(name))]
    return tuple(estimates)
