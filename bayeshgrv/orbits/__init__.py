"""Model specifications and priors, Keplerian orbits, noise, masses and least squares.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_door

if TYPE_CHECKING:
    # Users import the names of `detection` and `velocities` from here too.
    from bayeshgrv.detection import OrbitFit, Search, Signal, fit_orbit, search_periods
    from bayeshgrv.orbits._activity._compiled.entry import SOURCES, log_likelihood_and_gradient
    from bayeshgrv.orbits._activity.covariance import Covariance, simulate_with_errors
    from bayeshgrv.orbits._activity.inputs import GP_SHAPE, amplitude_by_epoch, process_inputs
    from bayeshgrv.orbits._activity.kernels import exact_correlation, semiseparable_correlation
    from bayeshgrv.orbits._activity.layout import Layout
    from bayeshgrv.orbits._activity.records import HARMONICS, Inputs, Rows
    from bayeshgrv.orbits._activity.starts import principal_component
    from bayeshgrv.orbits._activity_curves import FittedActivity
    from bayeshgrv.orbits._curvature import count_free, curvature_draws, k_upper_limits
    from bayeshgrv.orbits._estimates import OF_PLANETS, QUANTITIES, Estimate, summarise, unit_of, with_derived
    from bayeshgrv.orbits._kepler import (
        Solver,
        conjunction_anomaly,
        curve,
        eccentric_anomaly,
        keplerian,
        true_anomaly,
    )
    from bayeshgrv.orbits._least_squares import LocalFit, MeanFit, refine, with_fresh_noise, without_planets
    from bayeshgrv.orbits._masses import minimum_mass, semi_major_axis
    from bayeshgrv.orbits._model_file import from_plain, read_model, to_plain
    from bayeshgrv.orbits._nights import Nights
    from bayeshgrv.orbits._noise import (
        ACTIVITY_TERMS,
        ROTATION_REACH,
        NoiseFit,
        default_noise_prior,
        log_density,
        log_likelihood,
    )
    from bayeshgrv.orbits._priors import Prior, bulk, is_fixed, support, two_digits
    from bayeshgrv.orbits._problem import (
        TREND_TERMS,
        FreeParameter,
        Problem,
        Values,
        make_problem,
    )
    from bayeshgrv.orbits._solution import FittedModel, Solution, model_of, thinned
    from bayeshgrv.orbits._spec import (
        CIRCULAR,
        DIMENSIONS,
        ELEMENTS,
        INDICATOR_TERMS,
        Blind,
        GaussianProcess,
        ModelSpec,
        Planet,
        circular,
    )
    from bayeshgrv.orbits._whitener import (
        Pairs,
        SparseWhitener,
        Whitener,
        activity_covariance,
        white_covariance,
        whitener,
    )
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
__getattr__, __dir__ = lazy_door(__name__)
