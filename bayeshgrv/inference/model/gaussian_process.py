"""The likelihoods of the Gaussian processes whose cost is linear in the epochs, in the PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.indicators import Indicators
from bayeshgrv.model.noise.term import CorrelatedTerm
from bayeshgrv.model.noise.total import Noise
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.datasets import OBSERVED


def observe_semiseparable(
    problem: Problem, noise: Noise, values: Values, mean: Any, variance: Any, measured: Any
) -> None:
    """Add rv_wls ~ Normal(mean, the activity + the nights + the white variance), in linear time.

    `noise` is the problem's, in shared variables. With indicators the log density is that of the velocities
    and the indicators together.
    """
    from bayeshgrv.inference.model.gp_op import semiseparable_log_likelihood
    from bayeshgrv.model.noise.semiseparable.covariance import Covariance

    layout, shared_layout = problem.noise.layout, noise.layout
    assert layout is not None and shared_layout is not None
    terms = [term for term in noise.terms if isinstance(term, CorrelatedTerm | Indicators)]
    names = [name for term in terms for name in term.priors(problem.spec)]

    def logp(rv: Any, mean: Any, variance: Any, *parameters: Any) -> Any:
        inputs = noise.inputs(dict(zip(names, parameters, strict=True)), rv - mean, variance, pt)
        return semiseparable_log_likelihood(shared_layout.rows, inputs)

    def random(
        mean: Array, variance: Array, *parameters: Array, rng: np.random.Generator, size: Any
    ) -> Array:
        drawn = dict(zip(names, map(np.ravel, parameters), strict=True))
        inputs = problem.noise.inputs(drawn, np.ravel(mean), np.ravel(variance))
        batch = tuple(size or ())
        deviates = rng.standard_normal((layout.value.size, int(np.prod(batch))))
        draws = Covariance(layout.rows, inputs).correlate(deviates)[layout.velocity_rows]
        return mean + draws.T.reshape(*batch, -1)

    _observe(measured, mean, variance, {name: values[name] for name in names}, logp, random)


def observe_markov(
    problem: Problem, noise: Noise, values: Values, mean: Any, variance: Any, measured: Any
) -> None:
    """Add rv_wls ~ Normal(mean, the Ornstein-Uhlenbeck processes + the white variance), likewise."""
    from bayeshgrv.inference.model.markov_op import MarkovLogLikelihood
    from bayeshgrv.model.noise.semiseparable.covariance import MarkovCovariance

    names = list(dict.fromkeys(name for one in noise.processes for name in one.parameters))

    def logp(rv: Any, mean: Any, variance: Any, *parameters: Any) -> Any:
        states = noise.states(dict(zip(names, parameters, strict=True)), pt)
        return MarkovLogLikelihood()(rv - mean, variance, *states)[0]

    def random(
        mean: Array, variance: Array, *parameters: Array, rng: np.random.Generator, size: Any
    ) -> Array:
        states = problem.noise.states(dict(zip(names, map(np.ravel, parameters), strict=True)))
        batch = tuple(size or ())
        deviates = rng.standard_normal((len(problem.data), int(np.prod(batch))))
        return mean + MarkovCovariance(states, np.ravel(variance)).correlate(deviates).T.reshape(*batch, -1)

    _observe(measured, mean, variance, {name: values[name] for name in names}, logp, random)


def _observe(measured: Any, mean: Any, variance: Any, parameters: Values, logp: Any, random: Any) -> None:
    pm.CustomDist(
        OBSERVED,
        mean,
        variance,
        *parameters.values(),
        class_name="GaussianProcess",
        signature=",".join(["(n),(n)", *(f"({name})" for name in parameters)]) + "->(n)",
        logp=logp,
        random=random,
        support_point=lambda variable, size, mean, *_: pt.zeros_like(variable) + mean,
        observed=measured,
        dims="epoch",
    )
