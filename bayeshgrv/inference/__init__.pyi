from .building import build_model as build_model
from .occurrence.estimating import estimate_occurrence as estimate_occurrence
from .results.comparisons import (
    compare_models as compare_models,
    compare_orbits as compare_orbits,
    compare_velocities as compare_velocities,
)
from .results.diagnostics import Diagnostics as Diagnostics
from .results.posterior import Posterior as Posterior
from .sampling import sample as sample
