"""Stage 3: what a spectrum is regressed on. Each RV estimator is one file, and a subclass of `Estimator`."""

from bayeshgrv._core.errors import require_choice
from bayeshgrv.hgrv.estimators._choosing import chosen_design
from bayeshgrv.hgrv.estimators._estimator import LINEAR_LIMIT, Estimator, Shift
from bayeshgrv.hgrv.estimators.ccf import CrossCorrelation
from bayeshgrv.hgrv.estimators.hermite import Hermite
from bayeshgrv.hgrv.estimators.paper import Paper
from bayeshgrv.hgrv.estimators.slope import Slope

ESTIMATORS: dict[str, type[Estimator]] = {
    estimator.name: estimator for estimator in (Hermite, Paper, Slope, CrossCorrelation)
}
AUTO = "auto"
"""The design that leaves the choice between `hermite` and `slope` to the star's lines."""


def estimator_named(name: str) -> type[Estimator]:
    """Return the radial-velocity estimator that a user asked for; for `auto`, the first that is tried."""
    require_choice("design", name, [AUTO, *ESTIMATORS])
    return Hermite if name == AUTO else ESTIMATORS[name]
