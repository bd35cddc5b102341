"""The hierarchical model, its sampling, diagnostics and comparisons. Only this layer uses PyMC and ArviZ.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayeshgrv._core.lazy import lazy_door

if TYPE_CHECKING:
    from bayeshgrv.inference._comparisons import compare_models, compare_orbits, compare_velocities
    from bayeshgrv.inference._diagnostics import Diagnostics
    from bayeshgrv.inference._model import build_model
    from bayeshgrv.inference._posterior import Posterior
    from bayeshgrv.inference._sampling import sample
    from bayeshgrv.inference._versions import groups_of, make_trace

__all__ = [
    "Diagnostics",
    "Posterior",
    "build_model",
    "compare_models",
    "compare_orbits",
    "compare_velocities",
    "sample",
]
_load, __dir__ = lazy_door(__name__)


def __getattr__(name: str) -> Any:
    """ArviZ is imported quietly before PyMC can import it, or it would announce its successor once a day."""
    if not name.startswith("_"):
        import_module("bayeshgrv.inference._versions")
    return _load(name)
