"""The result of sampling, and its layout for ArviZ."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT, __version__
from bayeshgrv.inference._diagnostics import Diagnostics
from bayeshgrv.inference._stack import groups_of
from bayeshgrv.orbits._fit import OrbitFit
from bayeshgrv.orbits._problem import Problem, Values
from bayeshgrv.orbits._solution import OF_PLANETS, Solution

OBSERVED = "rv_wls"
DIMS = dict.fromkeys(OF_PLANETS, "planet") | dict.fromkeys(("rv", OBSERVED, "noise_scale"), "epoch")
DIMS |= {"offset": "group", "jitter": "instrument", "coefficient": "regressor"}


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Solution):
    """The sampled model. `to_pandas` and `summary` give medians and 68% intervals.

    Attributes:
        velocities: The data, split into the groups of the fit.
        spec: The model, with the planets that were found, by rising period.
        trace: For any ArviZ function. Its `rv` are pulled toward the orbit: never fit them again.
        diagnostics: The verdict on the chains.
        orbit: The least-squares fit that started the chains, with its search and warnings.
        priors: Every prior, the defaults too, in words.
        sampler: The settings of the run that was kept.
    """

    trace: Any
    diagnostics: Diagnostics
    orbit: OrbitFit
    priors: Mapping[str, str]
    sampler: Mapping[str, float]

    def _draws(self, name: str) -> Array:
        column = groups_of(self.trace)["posterior"][name].values
        return column.reshape(column.shape[0] * column.shape[1], -1)

    def _some(self, count: int) -> Values:
        total = len(self._draws("offset"))
        rows = np.linspace(0, total - 1, min(count, total)).astype(int)
        planets = bool(self._problem.planets)
        return {
            n: self._draws(n)[rows] if planets or n not in OF_PLANETS else np.empty((rows.size, 0))
            for n in self._problem.priors()
        }

    @cached_property
    def _best(self) -> Values:
        """The medians; or the best draw, where a curved posterior's medians make a poor curve."""
        problem, some = self._problem, self._some(200)
        medians = {name: np.array([e.value for e in self._estimates if e.name == name]) for name in some}
        misfit = [
            np.sum((problem.data.rv - problem.mean(v)) ** 2 / problem.variance(medians), axis=-1)
            for v in (medians, some)
        ]
        if problem.spec.gp or misfit[0] <= np.quantile(misfit[1], 0.9):
            return medians
        return medians | {name: some[name][np.argmin(misfit[1])] for name in some if name != "jitter"}

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json."""
        checks = {"ok": self.diagnostics.ok, **asdict(self.diagnostics), "verdict": self.diagnostics.verdict}
        about = {
            "warnings": list(self.orbit.warnings),
            "priors": dict(self.priors),
            "sampler": dict(self.sampler),
        }
        return super().summary() | {"method": "nuts", "bic": self.orbit.bic, "diagnostics": checks, **about}

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.diagnostics.verdict}"


def coordinates(problem: Problem) -> dict[str, Any]:
    """Return the labels of each named dimension."""
    labels = {DIMS[name]: problem.labels(name) for name in ("period", "offset", "jitter", "coefficient")}
    return {dim: names for dim, names in labels.items() if names} | {"epoch": np.arange(len(problem.data))}


def dataset(problem: Problem, values: Mapping[str, Array], chains: int | None) -> xr.Dataset:
    """Lay out (draws, entries) arrays by chain and draw; with no `chains`, arrays by epoch."""
    variables: dict[str, Any] = {}
    for name, column in values.items():
        if chains is None:
            variables[name] = (("epoch",), np.array(column))
        elif column.size:
            shaped = column.reshape(chains, len(column) // chains, -1)
            variables[name] = (
                (("chain", "draw", DIMS[name]), shaped)
                if name in DIMS
                else (("chain", "draw"), shaped[..., 0])
            )
    about = {"inference_library": "bayeshgrv", "inference_library_version": __version__, "format": FORMAT}
    result, labels = xr.Dataset(variables, attrs=about), coordinates(problem)
    return result.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in result.sizes.items()}
    )
