"""The one PyMC model, as the equations of docs/model.md. For epoch t and pixel i:

    rv_model_t = planets(t) + offset[group] + trend(t) + regressors_t . coefficients
    rv_t       ~ Normal(rv_model_t, jitter[instrument])
    y_ti       ~ Normal(rv_t x_ti, noise_scale_t sigma_ti)

A nightly jitter adds one more normal term to rv_t, which is the same for all exposures of a night. A Gaussian
process adds the activity, which indicators may share. With noise auto, red noise, spots, the indicators'
couplings and the yearly errors are such terms too.
The last line collapses to rv_wls_t ~ Normal(rv_t, rv_err_t), and rv_t can then be integrated out.

Every number is in `pm.Data` or another shared variable, so `pm.set_data` can change it, and what PyTensor
compiles for a user's own sampler serves other data too.
"""

from typing import Any, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.units import Array
from bayeshgrv.inference.libraries.versions import quietly
from bayeshgrv.inference.model.gaussian_process import observe_markov, observe_semiseparable
from bayeshgrv.inference.model.kepler_op import compiled_anomaly
from bayeshgrv.inference.model.parameters import Entries
from bayeshgrv.inference.model.pixels import RegressionPixels, noise_scales
from bayeshgrv.inference.model.symbolic import symbolic
from bayeshgrv.inference.model.variables import add_couplings, add_orbit, add_prior, add_true_velocities
from bayeshgrv.model.kepler import ELEMENTS, Orbit
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.nightly import Total
from bayeshgrv.optimise.datasets import OBSERVED, dimension_of

# A written-out rv needs some scatter, even if the jitter is fixed at zero. This share of the squared error
# is far above rounding, and widens the posterior by less than a millionth.
_LEAST_SCATTER = 1e-6


def model_around(
    problem: Problem,
    parameters: Entries,
    pixels: RegressionPixels | None = None,
    *,
    marginalise: bool = True,
    for_tape: bool = False,
) -> pm.Model:
    """Build the model. A pixel likelihood needs the `pixels`.

    `for_tape` gives the same density in the form that our own sampler runs fastest, which other back ends
    cannot compile or draw from.
    """
    data, spec = problem.data, problem.spec
    solver = compiled_anomaly if for_tape else None
    labels = {dim: names for dim, names in problem.dimensions.items() if names} | {"epoch": range(len(data))}
    # The coordinates keep every variable within its bounds, so checking them would only cost time.
    with quietly(), pm.Model(coords=labels, check_bounds=False) as model:
        # The data, by epoch.
        pm.Data("bjd", data.time.copy(), dims="epoch")
        pm.Data("days", problem.days, dims="epoch")
        pm.Data("group_index", problem.group, dims="epoch")
        pm.Data("instrument_index", problem.instrument, dims="epoch")
        if problem.regressors:
            pm.Data("regressors", problem.regressors.mean)
        rv_measured = pm.Data("rv_measured", data.rv.copy(), dims="epoch")
        rv_err = pm.Data("rv_err", data.error.copy(), dims="epoch")
        mean, noise = symbolic(problem.mean), symbolic(problem.noise)

        # The priors: the offsets, trend, coefficients and noise, and then each planet's orbit.
        # In another order, a seed would give other draws.
        priors = add_couplings(parameters) if noise.indicators else {}
        for name, entries in parameters.items():
            if name not in (*ELEMENTS, "noise_scale", *priors):
                priors[name] = add_prior(name, entries, dimension_of(name))
        values = {name: pt.atleast_1d(variable) for name, variable in priors.items()}
        orbits = _orbits(parameters, problem)

        # The star's expected velocity, and the white variance of its true velocity about that.
        rv_model = pm.Deterministic("rv_model", mean.with_orbits(values, orbits, pt, solver), dims="epoch")
        scatter = noise.scatter(values, pt)
        variance = scatter + rv_err**2
        integrated_out, is_student = marginalise and pixels is None, spec.likelihood == "student"

        # With the true velocities integrated out, their noise adds to the measurements' errors.
        observed = {"observed": rv_measured, "dims": "epoch"}
        if integrated_out and noise.layout:
            observe_semiseparable(problem, noise, values, rv_model, variance, rv_measured)
            return model
        if integrated_out and noise.processes:
            observe_markov(problem, noise, values, rv_model, variance, rv_measured)
            return model
        if integrated_out and noise.between_nights:
            pm.MvNormal(OBSERVED, mu=rv_model, cov=noise.covariance(values, pt), **observed)
            return model

        # What a night's exposures share is either one more covariance or, in far less time, a prediction of
        # each exposure from the earlier ones. Both give one normal likelihood, and the second defines
        # the Student-t.
        centre, covariance = rv_model, None
        if noise.nights and (integrated_out or is_student):
            earlier = _sum_of_earlier(cast(Any, noise.nights.night).get_value())
            nightly, remaining = noise.nights.predict(values, rv_measured - rv_model, variance, earlier, pt)
            centre, scatter, variance = rv_model + nightly, scatter + remaining, variance + remaining
        elif noise.nights or noise.between_nights:
            covariance = noise.shared_covariance(values, pt)
        if integrated_out and is_student:
            pm.StudentT(OBSERVED, nu=priors["nu"], mu=centre, sigma=pt.sqrt(variance), **observed)
            return model
        if integrated_out:
            pm.Normal(OBSERVED, mu=centre, sigma=pt.sqrt(variance), **observed)
            return model

        # Written out, the true velocities scatter about the model.
        scatter += _LEAST_SCATTER * rv_err**2
        if is_student:
            # A Student-t is a normal whose variance is divided by a gamma variate, for each epoch anew.
            precision = pm.Gamma("epoch_precision", priors["nu"] / 2, priors["nu"] / 2, dims="epoch")
            scatter, rv_err = scatter / precision, rv_err / pt.sqrt(precision)
        rv = add_true_velocities(data, centre, scatter, covariance)

        # Each spectrum then measures its own.
        if pixels is None:
            pm.Normal(OBSERVED, mu=rv, sigma=rv_err, **observed)
        else:
            noise_scale = add_prior("noise_scale", noise_scales(pixels, *parameters["noise_scale"]), "epoch")
            observe_pixels = _difference_spectra_summed if for_tape else _difference_spectra
            observe_pixels(pixels, rv, noise_scale, nu=priors.get("nu"))
    return model


def _orbits(parameters: Entries, problem: Problem) -> list[Orbit]:
    """Add each planet, and then each element as a vector over the planets."""
    orbits = [add_orbit(parameters, index, planet.eccentric) for index, planet in enumerate(problem.planets)]
    if orbits:
        for name in ELEMENTS:
            pm.Deterministic(name, pt.stack([getattr(orbit, name) for orbit in orbits]), dims="planet")
    return orbits


def _sum_of_earlier(night: Array) -> Total:
    """With the epochs sorted by night, a sum over the earlier exposures is a difference of running sums."""
    order = np.argsort(night, kind="stable")
    by_night, own_place, first_place = symbolic(
        (order, np.argsort(order), np.searchsorted(night[order], night))
    )

    def total(values: Any) -> Any:
        in_order = values[by_night]
        before = pt.cumsum(in_order) - in_order
        return before[own_place] - before[first_place]

    return total


def _difference_spectra(pixels: RegressionPixels, rv: Any, noise_scale: Any, nu: Any) -> None:
    """y ~ Normal(rv x, noise_scale sigma) for every pixel, or a Student-t with `nu` degrees of freedom."""
    epoch = pm.Data("pixel_epoch", pixels.epoch)
    x = pm.Data("pixel_x", pixels.x)
    y = pm.Data("pixel_y", pixels.y)
    sigma = pm.Data("pixel_sigma", pixels.sigma)
    if nu is None:
        pm.Normal("difference", mu=rv[epoch] * x, sigma=noise_scale[epoch] * sigma, observed=y)
    else:
        pm.StudentT("difference", nu=nu, mu=rv[epoch] * x, sigma=noise_scale[epoch] * sigma, observed=y)


def _difference_spectra_summed(pixels: RegressionPixels, rv: Any, noise_scale: Any, nu: Any) -> None:
    """The same log likelihood, with all that is common to an epoch's pixels taken out of the sum."""
    epoch, x, y = pixels.epoch, pixels.x / pixels.sigma, pixels.y / pixels.sigma
    total = -pt.sum(np.bincount(epoch) * pt.log(noise_scale)) - np.log(pixels.sigma).sum()
    if nu is None:
        # The sum of squares is a parabola in rv, about that epoch's least-squares velocity.
        curvature = np.bincount(epoch, x * x)
        best = np.bincount(epoch, x * y) / curvature
        squares = np.bincount(epoch, (y - best[epoch] * x) ** 2) + curvature * (rv - best) ** 2
        total -= pt.sum(squares / noise_scale**2) / 2 + epoch.size * np.log(2 * np.pi) / 2
    else:
        squares = (y - rv[epoch] * x) ** 2 * (1 / (nu * noise_scale**2))[epoch]
        total += epoch.size * (pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(np.pi * nu) / 2)
        total -= (nu + 1) / 2 * pt.sum(pt.log1p(squares))
    pm.Potential("difference", total)
