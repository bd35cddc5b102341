"""Public names about orbits, gathered from the packages that hold them. Nothing else of ours imports this."""

from bayeshgrv.detection import OrbitFit, Search, Signal, fit_orbit, search_periods
from bayeshgrv.model.kepler import keplerian
from bayeshgrv.model.masses import minimum_mass, semi_major_axis
from bayeshgrv.model.model_file import read_model
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.spec import Blind, GaussianProcess, ModelSpec, Planet
from bayeshgrv.velocities import Velocities, read_velocities

__all__ = [
    "Blind",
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
