"""The Gaussian process in the PyMC model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayeshgrv._core.units import Array
from bayeshgrv.inference._layout import OBSERVED
from bayeshgrv.orbits import (
    GP_SHAPE,
    Layout,
    Problem,
    Rows,
    amplitude_by_epoch,
    exact_correlation,
    process_inputs,
    semiseparable_correlation,
)


def activity_covariance(problem: Problem, priors: Mapping[str, Any], days: Any, instrument: Any) -> Any:
    """Return the (epochs, epochs) covariance of the activity."""
    correlation = semiseparable_correlation if problem.layout else exact_correlation
    period, decay, smoothness = (priors[name] for name in GP_SHAPE)
    amplitude = amplitude_by_epoch(_as_vectors(priors), instrument)
    return amplitude[:, None] * amplitude * correlation(period, decay, smoothness, days, days, pt)


def observe_under_process(
    layout: Layout, priors: Mapping[str, Any], instrument: Any, mean: Any, variance: Any, measured: Any
) -> None:
    """Add rv_wls ~ Normal(mean, the process + the nights + the white variance), in linear time.

    With indicators its log density is that of the velocities and the indicators together.
    """
    from bayeshgrv.inference._process_op import process_log_likelihood
    from bayeshgrv.orbits import Covariance

    names, shared = [name for name in priors if _is_in_covariance(name)], _as_shared(layout)

    def logp(rv: Any, mean: Any, variance: Any, *parameters: Any) -> Any:
        values = dict(zip(names, parameters, strict=True))
        return process_log_likelihood(
            shared.rows, process_inputs(shared, values, instrument, rv - mean, variance, pt)
        )

    by_instrument = instrument.get_value()

    def random(
        mean: Array, variance: Array, *parameters: Array, rng: np.random.Generator, size: Any
    ) -> Array:
        values = dict(zip(names, map(np.ravel, parameters), strict=True))
        inputs = process_inputs(layout, values, by_instrument, np.ravel(mean), np.ravel(variance))
        batch = tuple(size or ())
        deviates = rng.standard_normal((layout.value.size, int(np.prod(batch))))
        draws = Covariance(layout.rows, inputs).correlate(deviates)[layout.velocity_rows]
        return mean + draws.T.reshape(*batch, -1)

    vectors = _as_vectors(priors)
    pm.CustomDist(
        OBSERVED,
        mean,
        variance,
        *(vectors[name] for name in names),
        class_name="GaussianProcess",
        signature=",".join(["(n),(n)", *(f"({name})" for name in names)]) + "->(n)",
        logp=logp,
        random=random,
        support_point=lambda variable, size, mean, *_: pt.zeros_like(variable) + mean,
        observed=measured,
        dims="epoch",
    )


def _is_in_covariance(name: str) -> bool:
    return name.startswith(("gp_", "indicator_", "nightly_"))


def _as_vectors(priors: Mapping[str, Any]) -> dict[str, Any]:
    return {name: pt.atleast_1d(variable) for name, variable in priors.items()}


def _as_shared(layout: Layout) -> Layout:
    """As shared variables its arrays are not compiled into the density, which then serves other data too."""
    arrays = ("indicator", "value", "error", "side_source")
    shared = {name: pytensor.shared(getattr(layout, name)) for name in arrays}
    return replace(layout, rows=Rows(*map(pytensor.shared, layout.rows)), **shared)
