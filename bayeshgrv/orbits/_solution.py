"""What least-squares and posterior results share: a table of estimates, and the summary that is saved."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeshgrv._core.errors import Notes
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import INTERVAL, Array, as_days
from bayeshgrv._core.version import FORMAT
from bayeshgrv.orbits._kepler import conjunction_anomaly
from bayeshgrv.orbits._masses import minimum_mass, semi_major_axis
from bayeshgrv.orbits._problem import Problem, Values, make_problem
from bayeshgrv.orbits._spec import ModelSpec
from bayeshgrv.orbits._velocities import Velocities

QUANTITIES = {
    "period": ("period_d", "Period", "d"),
    "k": ("k_m_s", "K", "m/s"),
    "eccentricity": ("eccentricity", "Eccentricity", ""),
    "omega": ("omega_deg", "Omega", "deg"),
    "t_conj": ("t_conj_bjd", "Conjunction", "BJD"),
    "t_peri": ("t_peri_bjd", "Periastron", "BJD"),
    "phase": ("phase_rad", "Phase", "rad"),
    "msini": ("msini_earth", "M sin i", "Earth masses"),
    "a": ("a_au", "Semi-major axis", "au"),
    "offset": ("offsets_m_s", "Offset", "m/s"),
    "jitter": ("jitter_m_s", "Jitter", "m/s"),
    "slope": ("slope_m_s_d", "Slope", "m/s/d"),
    "curvature": ("curvature_m_s_d2", "Curvature", "m/s/d²"),
    "coefficient": ("coefficients", "Coefficient", "m/s per unit"),
    "nu": ("nu", "Student-t degrees of freedom", ""),
    "gp_amplitude": ("gp_amplitude_m_s", "Activity amplitude", "m/s"),
    "gp_period": ("gp_period_d", "Rotation period", "d"),
    "gp_decay": ("gp_decay_d", "Activity lifetime", "d"),
    "gp_smoothness": ("gp_smoothness", "Activity smoothness", ""),
}
"""Each reported quantity's key in the summary, its title and its unit."""

OF_PLANETS = tuple(QUANTITIES)[:9]
_JUPITER = 317.8284


@dataclass(frozen=True)
class Estimate:
    """A quantity's best fit or median, its standard deviation, and its central 68% interval."""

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
        return f"{QUANTITIES[self.name][1]} {self.label}".strip()

    @property
    def unit(self) -> str:
        """Its unit."""
        return QUANTITIES[self.name][2]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Tabular):
    """A fitted model. `spec` lists the planets that were found, by rising period."""

    velocities: Velocities
    spec: ModelSpec
    _estimates: tuple[Estimate, ...]

    @cached_property
    def _problem(self) -> Problem:
        return make_problem(self.velocities, self.spec, Notes(quiet=True))

    @property
    @abstractmethod
    def _best(self) -> Values:
        """One set of values that stands for the fit."""

    @abstractmethod
    def _some(self, count: int) -> Values:
        """Return `count` sets of values that show the fit's uncertainty."""

    @property
    def residuals(self) -> Array:
        """The usable velocities less the orbits, offsets, trend and regressors, in m/s."""
        return self._problem.data.rv - self._problem.mean(self._best)

    def predict(self, time: Any) -> Array:
        """Return the planets' signals plus the trend, without offsets, at any barycentric Julian dates."""
        days, problem = as_days(time, "time"), self._problem
        planets = (problem.planet(self._best, index, days.ravel()) for index in range(len(problem.planets)))
        return sum(planets, problem.trend(self._best, days.ravel())).reshape(days.shape)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json."""
        planets: dict[str, dict[str, Any]] = {
            label: {"name": label} for label in self._problem.labels("period")
        }
        content: dict[str, Any] = {"format": FORMAT, "method": "", "interval_probability": INTERVAL}
        content["planets"] = list(planets.values())
        for item in self._estimates:
            key = QUANTITIES[item.name][0]
            if item.name in OF_PLANETS:
                planets[item.label][key] = item.numbers()
                if item.name == "msini":
                    planets[item.label]["msini_jupiter"] = item.numbers(1 / _JUPITER)
            elif item.name in ("offset", "jitter", "coefficient"):
                content.setdefault(key, {})[item.label] = item.numbers()
            else:
                content[key] = item.numbers()
        rms = float(np.sqrt(np.mean(self.residuals**2)))
        return content | {
            "reference_bjd": self._problem.reference,
            "epochs": self.residuals.size,
            "residual_rms_m_s": rms,
        }

    def _shown(self) -> list[Estimate]:
        """The estimates worth a row: a circular orbit has no use for omega or a time of periastron."""
        circles = {
            label
            for label, p in zip(self._problem.labels("k"), self._problem.planets, strict=True)
            if not p.eccentric
        }
        idle = ("eccentricity", "omega", "t_peri")
        return [
            e for e in self._estimates if e.name != "phase" and not (e.name in idle and e.label in circles)
        ]

    def _table(self) -> dict[str, Any]:
        names = {"parameter": "name", "of": "label", "unit": "unit"} | {
            key: key for key in ("value", "sd", "lower", "upper")
        }
        return {column: [getattr(item, name) for item in self._estimates] for column, name in names.items()}

    def __repr__(self) -> str:
        width = max((len(item.title) for item in self._shown()), default=0)
        rows = [f"  {e.title:<{width}}  {e.text} {e.unit}".rstrip() for e in self._shown()]
        return "\n".join([f"<{type(self).__name__} of {self.residuals.size} epochs>", *rows])


def derive(problem: Problem, values: Values, rng: np.random.Generator | None) -> Values:
    """Add the derived quantities. With `rng`, each draw gets its own stellar mass."""
    period, e, t_conj = values["period"], values["eccentricity"], values["t_conj"]
    anomaly = conjunction_anomaly(e, np.radians(values["omega"]))
    # The phase of K sin(2 pi (t - first epoch) / P + phase).
    phase = np.pi - 2 * np.pi * (t_conj - problem.data.time[0]) / period
    if period.size:
        middle = np.median(np.reshape([anomaly, phase], (2, -1, period.shape[-1])), axis=1)
        turns = 2 * np.pi * np.round(middle / (2 * np.pi))
        anomaly, phase = anomaly - turns[0], phase - turns[1]
    derived = {"t_peri": t_conj - period * anomaly / (2 * np.pi), "phase": phase}
    if (mass := problem.spec.stellar_mass) is not None:
        scatter = (
            0.0
            if rng is None
            else problem.spec.stellar_mass_error * rng.standard_normal((*period.shape[:-1], 1))
        )
        star = np.abs(mass + scatter)
        derived["msini"] = minimum_mass(period=period, k=values["k"], eccentricity=e, stellar_mass=star)
        derived["a"] = semi_major_axis(period=period, stellar_mass=star, planet_mass=derived["msini"])
    return values | derived


def estimates(problem: Problem, draws: Values, best: Values | None = None) -> tuple[Estimate, ...]:
    """Summarise (draws, entries) arrays, the planets first; the value is `best` or the median."""
    planets = [(name, index) for index in range(len(problem.planets)) for name in OF_PLANETS if name in draws]
    others = [
        (n, i) for n in QUANTITIES if n in draws and n not in OF_PLANETS for i in range(draws[n].shape[-1])
    ]
    found = []
    for name, index in planets + others:
        column = draws[name][:, index]
        lower, middle, upper = np.quantile(column, [(1 - INTERVAL) / 2, 0.5, (1 + INTERVAL) / 2])
        value = middle if best is None else best[name][index]
        sd = np.std(column - column[0], ddof=1)
        label = problem.labels("period" if name in OF_PLANETS else name)[index]
        found.append(Estimate(name, label, *map(float, (value, sd, min(lower, value), max(upper, value)))))
    return tuple(found)
