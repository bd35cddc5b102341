"""From a folder of stellar spectra to the posterior of a planet's orbit.

    spectra = bh.read_spectra("observations.csv")
    velocities = bh.measure(spectra)
    posterior = bh.sample(velocities, bh.ModelSpec(split="2019-08-01"))

The names here and in each subpackage's `__all__` are the public interface; the rest may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.lazy import lazy_exports
from bayeshgrv._core.version import __version__

if TYPE_CHECKING:
    from bayeshgrv import hgrv, inference, orbits, report, simulate, spectra
    from bayeshgrv._store._results import Results, load, save
    from bayeshgrv.hgrv import measure
    from bayeshgrv.inference import (
        Posterior,
        build_model,
        compare_models,
        compare_orbits,
        compare_velocities,
        sample,
    )
    from bayeshgrv.orbits import (
        GaussianProcess,
        ModelSpec,
        OrbitFit,
        Planet,
        Prior,
        Velocities,
        fit_orbit,
        read_model,
        read_velocities,
        search_periods,
    )
    from bayeshgrv.spectra import Spectrum, read_spectra

__all__ = [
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
    "simulate",
    "spectra",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._store._results": ["Results", "load", "save"],
        ".hgrv": ["hgrv", "measure"],
        ".inference": [
            "inference",
            "Posterior",
            "build_model",
            "compare_models",
            "compare_orbits",
            "compare_velocities",
            "sample",
        ],
        ".orbits": [
            "orbits",
            "GaussianProcess",
            "ModelSpec",
            "OrbitFit",
            "Planet",
            "Prior",
            "Velocities",
            "fit_orbit",
            "read_model",
            "read_velocities",
            "search_periods",
        ],
        ".report": ["report"],
        ".simulate": ["simulate"],
        ".spectra": ["spectra", "Spectrum", "read_spectra"],
    },
)
