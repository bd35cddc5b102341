"""The one PyMC model, as the equations of docs/model.md. For epoch t and pixel i:

    rv_model_t = planets(t) + offset[group] + trend(t) + regressors_t . coefficients
    rv_t       ~ Normal(rv_model_t, jitter[instrument])
    y_ti       ~ Normal(rv_t x_ti, noise_scale_t sigma_ti)

A nightly jitter adds one more normal term to rv_t, which is the same for all exposures of a night. A Gaussian
process adds the activity, which indicators may share.
The last line collapses to rv_wls_t ~ Normal(rv_t, rv_err_t), and rv_t can then be integrated out.

Every number is in `pm.Data` or another shared variable. The graph so depends on the model's form alone, and
its compiled density serves other data too.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.errors import InputError
from bayeshgrv.detection import OrbitFit, fit_orbit
from bayeshgrv.inference._activity import activity_covariance, observe_under_process
from bayeshgrv.inference._layout import DIMS, OBSERVED, dimension_labels
from bayeshgrv.inference._nights import nightly_covariance, nightly_variance, predict_from_earlier
from bayeshgrv.inference._parameters import Parameters, parameters_of
from bayeshgrv.inference._pixels import noise_scales, regression_pixels
from bayeshgrv.inference._printing import with_plain_printing
from bayeshgrv.inference._variables import (
    Orbit,
    add_orbit,
    add_prior,
    add_shares_of_process,
    add_true_velocities,
)
from bayeshgrv.inference._versions import quietly
from bayeshgrv.orbits import ELEMENTS, TREND_TERMS, ModelSpec, Problem, Solver, curve, model_of
from bayeshgrv.velocities import Velocities

# A written-out rv needs some scatter, even if the jitter is fixed at zero. This share of the squared error
# is far above rounding, and widens the posterior by less than a millionth.
_LEAST_SCATTER = 1e-6


def build_model(
    velocities: Velocities, spec: ModelSpec | None = None, *, marginalise: bool = True
) -> pm.Model:
    """Return the hierarchical model as a plain `pymc.Model`, to extend or to sample yourself.

    Its initial point is the least-squares fit, and each free variable is scaled by that fit's error, so
    `pm.sample` starts on the right period. The variables have the names of `Posterior.trace`; `rv_model` is
    the mean velocity by epoch. `print(model.str_repr())` shows them all.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        marginalise: Integrate out each epoch's true velocity, which is faster. If false they are the variable
            `rv`, for terms of your own to use; the posterior is the same. A pixel likelihood always has them,
            and a model with indicators never.
    """
    if not marginalise and isinstance(spec, ModelSpec) and spec.indicators:
        raise InputError("With indicators the true velocities are always integrated out: marginalise=True.")
    orbit = fit_orbit(velocities, spec)
    return with_plain_printing(model_around(orbit, parameters_of(orbit), marginalise=marginalise))


def model_around(
    orbit: OrbitFit, parameters: Parameters, *, marginalise: bool = True, solver: Solver | None = None
) -> pm.Model:
    """Build the model around a least-squares fit. A `solver` of Kepler's equation replaces the plain one."""
    problem = model_of(orbit).problem
    data, spec = problem.data, problem.spec
    # The coordinates keep every variable within its bounds, so checking them would only cost time.
    with quietly(), pm.Model(coords=dimension_labels(problem), check_bounds=False) as model:
        # The data, by epoch.
        bjd = pm.Data("bjd", data.time.copy(), dims="epoch")
        days = pm.Data("days", problem.days, dims="epoch")
        rv_measured = pm.Data("rv_measured", data.rv.copy(), dims="epoch")
        rv_err = pm.Data("rv_err", data.error.copy(), dims="epoch")
        group = pm.Data("group_index", problem.group, dims="epoch")
        instrument = pm.Data("instrument_index", problem.instrument, dims="epoch")

        # The priors: the offsets, trend, coefficients, jitters and activity, and then each planet's orbit.
        # In another order, a seed would give other draws.
        priors = add_shares_of_process(parameters) if problem.indicators else {}
        for name, entries in parameters.items():
            if name not in (*ELEMENTS, "noise_scale", *priors):
                priors[name] = add_prior(name, entries, DIMS.get(name))
        orbits = _orbits(parameters, problem)

        # The star's expected velocity, and the variance of its true velocity about that.
        expected = priors["offset"][group]
        scatter = (priors["jitter"] ** 2)[instrument]
        for elements, planet in zip(orbits, problem.planets, strict=True):
            expected += _keplerian(bjd, elements, planet.eccentric, solver)
        for power, name in enumerate(TREND_TERMS[: spec.trend], start=1):
            expected += priors[name] * days**power
        if problem.regressors:
            coefficient = priors["coefficient"]
            expected += pt.sum(pm.Data("regressors", problem.regressors.mean) * coefficient, axis=1)
            uncertainty = pm.Data("regressor_covariance", problem.regressors.covariance)
            scatter += pt.sum(uncertainty * coefficient[:, None] * coefficient, axis=(1, 2))
        rv_model = pm.Deterministic("rv_model", expected, dims="epoch")
        integrated_out = marginalise and "pixel" not in spec.likelihood

        # A semiseparable process holds the nights and any indicators, and needs no matrix of all epochs.
        if problem.layout and integrated_out:
            observe_under_process(
                problem.layout, priors, instrument, rv_model, scatter + rv_err**2, rv_measured
            )
            return model
        activity = activity_covariance(problem, priors, days, instrument) if spec.gp else None

        # What a night's exposures share is either one more covariance or, in far less time, a prediction of
        # each exposure from the earlier ones. Both give one normal likelihood, and the second defines
        # the Student-t.
        centre = rv_model
        if problem.nights:
            variance_by_night = nightly_variance(problem.nights, priors["nightly_jitter"])
            if not spec.gp and (integrated_out or spec.likelihood == "student"):
                shared, doubt = predict_from_earlier(
                    problem.nights, rv_measured - rv_model, scatter + rv_err**2, variance_by_night
                )
                centre, scatter = rv_model + shared, scatter + doubt
            else:
                shared = nightly_covariance(problem.nights, variance_by_night)
                activity = activity + shared if spec.gp else shared

        # With the true velocities integrated out, their scatter adds to the measurements' errors.
        if integrated_out:
            variance = scatter + rv_err**2
            observed = {"observed": rv_measured, "dims": "epoch"}
            if spec.gp:
                pm.MvNormal(OBSERVED, mu=centre, cov=activity + pt.diag(variance), **observed)
            elif spec.likelihood == "student":
                pm.StudentT(OBSERVED, nu=priors["nu"], mu=centre, sigma=pt.sqrt(variance), **observed)
            else:
                pm.Normal(OBSERVED, mu=centre, sigma=pt.sqrt(variance), **observed)
            return model

        # Written out, the true velocities scatter about the model.
        scatter += _LEAST_SCATTER * rv_err**2
        if spec.likelihood == "student":
            # A Student-t is a normal whose variance is divided by a gamma variate, for each epoch anew.
            precision = pm.Gamma("epoch_precision", priors["nu"] / 2, priors["nu"] / 2, dims="epoch")
            scatter, rv_err = scatter / precision, rv_err / pt.sqrt(precision)
        rv = add_true_velocities(data, centre, scatter, activity)

        # Each spectrum then measures its own.
        if "pixel" in spec.likelihood:
            _difference_spectra(orbit.velocities, parameters, rv, nu=priors.get("nu"))
        else:
            pm.Normal(OBSERVED, mu=rv, sigma=rv_err, observed=rv_measured, dims="epoch")
    return model


def _orbits(parameters: Parameters, problem: Problem) -> list[Orbit]:
    """Add each planet, and then each element as a vector over the planets."""
    orbits = [add_orbit(parameters, index, planet.eccentric) for index, planet in enumerate(problem.planets)]
    if orbits:
        for name in ELEMENTS:
            pm.Deterministic(name, pt.stack([getattr(orbit, name) for orbit in orbits]), dims="planet")
    return orbits


def _keplerian(bjd: Any, orbit: Orbit, eccentric: bool | None, solver: Solver | None) -> Any:
    """K (cos(f + omega) + e cos(omega)), for the true anomaly f."""
    phase = 2 * np.pi / orbit.period * (bjd - orbit.t_conj)
    if not eccentric:
        return orbit.k * curve(phase, None, None, pt)
    return orbit.k * curve(phase, orbit.eccentricity, orbit.omega * (np.pi / 180), pt, solver)


def _difference_spectra(velocities: Velocities, parameters: Parameters, rv: Any, nu: Any) -> None:
    """y ~ Normal(rv x, noise_scale sigma) for every pixel, or a Student-t with `nu` degrees of freedom."""
    pixels = regression_pixels(velocities)
    epoch = pm.Data("pixel_epoch", pixels.epoch)
    x = pm.Data("pixel_x", pixels.x)
    y = pm.Data("pixel_y", pixels.y)
    sigma = pm.Data("pixel_sigma", pixels.sigma)
    noise_scale = add_prior("noise_scale", noise_scales(pixels, *parameters["noise_scale"]), "epoch")
    if nu is None:
        pm.Normal("difference", mu=rv[epoch] * x, sigma=noise_scale[epoch] * sigma, observed=y)
    else:
        pm.StudentT("difference", nu=nu, mu=rv[epoch] * x, sigma=noise_scale[epoch] * sigma, observed=y)
