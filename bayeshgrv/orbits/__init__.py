"""Velocities, model specifications, Keplerian orbits, period searches and least squares."""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_exports

if TYPE_CHECKING:
    from bayeshgrv.orbits._fit import OrbitFit, fit_orbit, search_periods
    from bayeshgrv.orbits._kepler import keplerian
    from bayeshgrv.orbits._masses import minimum_mass, semi_major_axis
    from bayeshgrv.orbits._model_file import read_model
    from bayeshgrv.orbits._priors import Prior
    from bayeshgrv.orbits._search import Search, Signal
    from bayeshgrv.orbits._spec import GaussianProcess, ModelSpec, Planet
    from bayeshgrv.orbits._tables import read_velocities
    from bayeshgrv.orbits._velocities import Velocities

__all__ = [
    "GaussianProcess",
    "ModelSpec",
    "OrbitFit",
    "Planet",
    "Prior",
    "Search",
    "Signal",
    "Velocities",
    "fit_orbit",
    "keplerian",
    "minimum_mass",
    "read_model",
    "read_velocities",
    "search_periods",
    "semi_major_axis",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._fit": ["OrbitFit", "fit_orbit", "search_periods"],
        "._kepler": ["keplerian"],
        "._masses": ["minimum_mass", "semi_major_axis"],
        "._model_file": ["read_model"],
        "._priors": ["Prior"],
        "._search": ["Search", "Signal"],
        "._spec": ["GaussianProcess", "ModelSpec", "Planet"],
        "._tables": ["read_velocities"],
        "._velocities": ["Velocities"],
    },
)
