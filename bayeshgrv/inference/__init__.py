"""The hierarchical model, its sampling, diagnostics and comparisons. Only this layer uses PyMC and ArviZ."""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_exports

if TYPE_CHECKING:
    from bayeshgrv.inference._comparisons import compare_models, compare_orbits, compare_velocities
    from bayeshgrv.inference._diagnostics import Diagnostics
    from bayeshgrv.inference._model import build_model
    from bayeshgrv.inference._posterior import Posterior
    from bayeshgrv.inference._sampling import sample

__all__ = [
    "Diagnostics",
    "Posterior",
    "build_model",
    "compare_models",
    "compare_orbits",
    "compare_velocities",
    "sample",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._comparisons": ["compare_models", "compare_orbits", "compare_velocities"],
        "._diagnostics": ["Diagnostics"],
        "._model": ["build_model"],
        "._posterior": ["Posterior"],
        "._sampling": ["sample"],
    },
)
