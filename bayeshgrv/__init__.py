"""From a folder of stellar spectra to the posterior of a planet's orbit.

    spectra = bh.read_spectra("observations.csv")
    velocities = bh.measure(spectra)
    posterior = bh.sample(velocities, bh.ModelSpec(split="2019-08-01"))

The names here and in each subpackage's `__all__` are the public interface; the rest may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.caches import redirect_unwritable_caches
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.lazy import lazy_door
from bayeshgrv._core.version import __version__

if TYPE_CHECKING:
    from bayeshgrv import detection, hgrv, inference, orbits, report, simulate, spectra, velocities
    from bayeshgrv._store import Results, load, save
    from bayeshgrv.detection import BlindPosterior, OrbitFit, fit_orbit, search_periods, search_planets
    from bayeshgrv.hgrv import measure
    from bayeshgrv.inference import (
        Posterior,
        build_model,
        compare_models,
        compare_orbits,
        compare_velocities,
        sample,
    )
    from bayeshgrv.orbits import Blind, GaussianProcess, ModelSpec, Planet, Prior, read_model
    from bayeshgrv.spectra import Spectrum, read_spectra
    from bayeshgrv.velocities import Velocities, read_velocities

__all__ = [
    "Blind",
    "BlindPosterior",
    "GaussianProcess",
    "InputError",
    "ModelSpec",
    "OrbitFit",
    "Planet",
    "Posterior",
    "Prior",
    "Results",
    "Spectrum",
    "Velocities",
    "__version__",
    "build_model",
    "compare_models",
    "compare_orbits",
    "compare_velocities",
    "detection",
    "fit_orbit",
    "hgrv",
    "inference",
    "load",
    "measure",
    "orbits",
    "read_model",
    "read_spectra",
    "read_velocities",
    "report",
    "sample",
    "save",
    "search_periods",
    "search_planets",
    "simulate",
    "spectra",
    "velocities",
]
__getattr__, __dir__ = lazy_door(__name__)
redirect_unwritable_caches()
