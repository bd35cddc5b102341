"""Stage 3: what a spectrum is regressed on. Each design is one file, and a subclass of `Design`."""

from bayeshgrv._core.errors import require_choice
from bayeshgrv.hgrv.designs._design import LINEAR_LIMIT, Design, Shift
from bayeshgrv.hgrv.designs.ccf import CrossCorrelation
from bayeshgrv.hgrv.designs.hermite import Hermite
from bayeshgrv.hgrv.designs.paper import Paper
from bayeshgrv.hgrv.designs.slope import Slope

DESIGNS: dict[str, type[Design]] = {
    design.name: design for design in (Hermite, Paper, Slope, CrossCorrelation)
}


def design_named(name: str) -> type[Design]:
    """Return the design that a user asked for."""
    require_choice("design", name, DESIGNS)
    return DESIGNS[name]
