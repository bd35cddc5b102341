"""The one PyMC model. Planets, trend, regressors, noise and likelihood are options of its specification."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.inference._defaults import Parameter, Parameters, inside, parameters
from bayeshgrv.inference._posterior import DIMS, OBSERVED, coordinates
from bayeshgrv.inference._stack import quietly
from bayeshgrv.inference._variables import free, polar
from bayeshgrv.orbits._fit import OrbitFit, fit_orbit
from bayeshgrv.orbits._kepler import conjunction_anomaly, curve
from bayeshgrv.orbits._problem import TREND_TERMS, activity
from bayeshgrv.orbits._spec import ELEMENTS, ModelSpec
from bayeshgrv.orbits._velocities import Velocities


def build_model(velocities: Velocities, spec: ModelSpec | None = None) -> pm.Model:
    """Return the hierarchical model as a plain `pymc.Model`, to extend or to sample yourself.

    Its initial point is the least-squares fit, and each free variable is scaled by that fit's error, so
    `pm.sample` starts on the right period. The variables have the names of `Posterior.trace`; `rv_model` is
    the mean velocity by epoch. The true velocities are integrated out, except in a pixel likelihood.
    """
    orbit = fit_orbit(velocities, spec)
    return assemble(orbit, parameters(orbit))


def assemble(orbit: OrbitFit, found: Parameters) -> pm.Model:
    """Build the model around a least-squares fit."""
    problem = orbit._problem
    data, spec = problem.data, problem.spec
    with quietly(), pm.Model(coords=coordinates(problem), check_bounds=False) as model:
        time, error = (
            pm.Data("bjd", data.time.copy(), dims="epoch"),
            pm.Data("rv_err", data.error.copy(), dims="epoch"),
        )
        skipped = (*ELEMENTS, "noise_scale")
        values = {
            name: free(name, items, DIMS.get(name)) for name, items in found.items() if name not in skipped
        }
        mean = values["offset"][pm.Data("group_index", problem.group, dims="epoch")]
        scatter = (values["jitter"] ** 2)[pm.Data("instrument_index", problem.instrument, dims="epoch")]
        planets = [
            _elements({name: found[name][i] for name in ELEMENTS}, p.eccentric)
            for i, p in enumerate(problem.planets)
        ]
        for planet, (period, k, e, omega, t_conj) in zip(problem.planets, planets, strict=True):
            shape: tuple[Any, Any] = (e, omega * (np.pi / 180)) if planet.eccentric else (None, None)
            mean += k * curve(2 * np.pi / period * (time - t_conj), *shape, pt)
        for name, column in zip(ELEMENTS, zip(*planets, strict=True), strict=False):
            pm.Deterministic(name, pt.stack(column), dims="planet")
        since = pm.Data("days", data.time - problem.reference, dims="epoch")
        for power, name in enumerate(TREND_TERMS[: spec.trend], start=1):
            mean += values[name] * since**power
        if problem.regressors:
            beta = values["coefficient"]
            mean += pt.sum(pm.Data("regressors", problem.regressors.mean) * beta, axis=1)
            doubt = pm.Data("regressor_covariance", problem.regressors.covariance)
            scatter += pt.sum(doubt * beta[:, None] * beta, axis=(1, 2))
        mean = pm.Deterministic("rv_model", mean, dims="epoch")
        measured = pm.Data("rv_measured", data.rv.copy(), dims="epoch")
        options = {"observed": measured, "dims": "epoch"}
        if spec.gp:
            covariance = activity(values, since, since, pt) + pt.diag(error**2 + scatter)
            pm.MvNormal(OBSERVED, mean, covariance, **options)
        elif spec.likelihood == "normal":
            pm.Normal(OBSERVED, mean, pt.sqrt(error**2 + scatter), **options)
        elif spec.likelihood == "student":
            pm.StudentT(OBSERVED, nu=values["nu"], mu=mean, sigma=pt.sqrt(error**2 + scatter), **options)
        else:
            rv = _true_velocities(measured, error, mean, scatter)
            _pixels(pixel_data(orbit.velocities), rv, found["noise_scale"][0], values.get("nu"), len(data))
    return model


def _elements(items: Mapping[str, Parameter], eccentric: bool | None) -> tuple[Any, ...]:
    """Return one planet's period, K, eccentricity, omega in degrees and time of conjunction."""
    label = items["k"].label

    def single(name: str) -> Any:
        return free(f"{name}_{label}", [items[name]])

    period, e, omega = single("period"), pt.constant(0.0, dtype="float64"), pt.constant(90.0, dtype="float64")
    if eccentric and items["omega"].prior is None:
        e, turn = polar(f"shape_{label}", items["eccentricity"], np.radians(items["omega"].scale))
        omega = pm.Data(f"omega_{label}_start", items["omega"].start) + turn * (180 / np.pi)
    elif eccentric:
        e, omega = single("eccentricity"), single("omega")
    if items["t_conj"].prior is not None:
        return period, single("k"), e, omega, single("t_conj")
    # The angle is the mean longitude at a time inside the data, which barely depends on e, omega or the
    # period.
    k, turn = polar(
        f"amplitude_{label}", items["k"], 2 * np.pi * items["t_conj"].scale / items["period"].start
    )
    first, lag = items["t_conj"].start, -turn
    if eccentric:
        lag += _longitude(e, omega, pt)
        first -= (
            _longitude(items["eccentricity"].start, items["omega"].start, np)
            * items["period"].start
            / (2 * np.pi)
        )
    return period, k, e, omega, pm.Data(f"t_conj_{label}_start", first) + lag * period / (2 * np.pi)


def _longitude(e: Any, degrees: Any, xp: Any) -> Any:
    """The mean longitude at conjunction, less that of a circular orbit."""
    omega = degrees * (np.pi / 180)
    return conjunction_anomaly(e, omega, xp) + omega - np.pi / 2


def pixel_data(velocities: Velocities) -> dict[str, Array]:
    """Return the regression's pixels, with `epoch` counting the usable epochs."""
    pixels = dict(getattr(velocities, "_pixels", {}))
    if not pixels:
        raise InputError(
            "A pixel likelihood needs the spectra's pixels. Use run with this model file, or "
            "measure(spectra, keep_pixels=True) in Python."
        )
    usable = velocities.flag == ""
    kept = usable[pixels["epoch"]]
    return {name: column[kept] for name, column in pixels.items()} | {
        "epoch": (np.cumsum(usable) - 1)[pixels["epoch"][kept]]
    }


def _true_velocities(measured: Any, error: Any, mean: Any, scatter: Any) -> Any:
    """Add rv ~ Normal(mean, sqrt(scatter)), in a coordinate without a funnel at any jitter."""
    total = pt.sqrt(error**2 + scatter)
    z = pm.Normal("rv_z", dims="epoch")
    standard = (pt.sqrt(scatter + 1e-300) * (measured - mean) / total + error * z) / total
    pm.Potential("rv_prior", pt.sum(0.5 * (z**2 - standard**2) - pt.log(total)))
    return pm.Deterministic("rv", mean + pt.sqrt(scatter + 1e-300) * standard, dims="epoch")


def _pixels(pixels: dict[str, Array], rv: Any, template: Parameter, nu: Any, epochs: int) -> None:
    index, count = pixels["epoch"], np.bincount(pixels["epoch"], minlength=epochs)
    x, y = pixels["x"] / pixels["sigma"], pixels["y"] / pixels["sigma"]
    residual = y - x * (np.bincount(index, x * y) / np.bincount(index, x * x))[index]
    found = np.sqrt(np.bincount(index, residual**2) / (count - 1))
    starts = [inside(template, scale, scale / np.sqrt(2 * n)) for scale, n in zip(found, count, strict=True)]
    epoch = pm.Data("pixel_epoch", index)
    mean = rv[epoch] * pm.Data("pixel_x", pixels["x"])
    sigma = free("noise_scale", starts, "epoch")[epoch] * pm.Data("pixel_sigma", pixels["sigma"])
    observed = pm.Data("pixel_y", pixels["y"])
    if nu is None:
        pm.Normal("difference", mean, sigma, observed=observed)
    else:
        pm.StudentT("difference", nu=nu, mu=mean, sigma=sigma, observed=observed)
