"""From the parameters and their priors to PyMC variables, in the model that is being built."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayeshgrv._core.units import Array
from bayeshgrv.inference.model.coordinates import (
    Conditional,
    CorrelatedConditional,
    Link,
    Polar,
    Radial,
    Scaled,
)
from bayeshgrv.inference.model.parameters import Entries, Entry
from bayeshgrv.model.kepler import ELEMENTS, Orbit, conjunction_anomaly
from bayeshgrv.model.parameters import support
from bayeshgrv.model.priors.prior import FAMILIES, Prior, distribution_of, fixed_value
from bayeshgrv.velocities import Velocities

# An angle whose size is fixed still needs a radius. This one keeps the point on a ring, clear of the centre.
_RING = Entry("k", "", Prior("lognormal", 1.0, 0.3), start=1.0, scale=0.3)


def add_prior(name: str, entries: Sequence[Entry], dim: str | None = None) -> Any:
    """Add parameters under one name: a vector along `dim`, or else one number."""
    if len({(_prior(entry).kind, _link(entry)) for entry in entries}) > 1:
        one_by_one = [add_prior(f"{name}_{index}", [entry]) for index, entry in enumerate(entries)]
        return pm.Deterministic(name, pt.stack(one_by_one), dims=dim)

    def gathered(numbers: Sequence[Any]) -> Array:
        return np.array(numbers if dim else numbers[0], dtype=float)

    if entries[0].fixed:
        value = pm.Data(f"{name}_value", gathered([fixed_value(entry.prior) for entry in entries]))
        return pm.Deterministic(name, value * 1.0, dims=dim)

    start, scale = gathered([(entry.start, entry.scale) for entry in entries]).T
    low, high = gathered([support(entry.prior, entry.name) for entry in entries]).T
    coordinates = Scaled(_link(entries[0]))
    settings = coordinates.settings(low=low, high=high, start=start, scale=scale)
    return _add_from_family(name, entries, coordinates, settings, dim)


def _add_from_family(
    name: str, entries: Sequence[Entry], coordinates: Transform, settings: Array, dim: str | None
) -> Any:
    """Add one number, or a vector of them whose priors are of one family."""
    family, chosen = FAMILIES[_prior(entries[0]).kind], np.s_[:] if settings.ndim > 1 else 0
    first, second = np.array([distribution_of(_prior(entry))[1] for entry in entries])[chosen].T
    low, high = np.array([support(entry.prior, entry.name) for entry in entries])[chosen].T
    return _add_variable(
        name,
        family.name,
        (*_prior_numbers(name, first, second), _settings(name, settings)),
        coordinates,
        logp=lambda value, first, second, _: family.log_shape(pt, value, first, second),
        random=partial(family.draw, within=(low, high)),
        dims=dim,
    )


def add_orbit(parameters: Entries, planet: int, eccentric: bool | None) -> Orbit:
    """Add one planet. Omega without a prior is paired with the eccentricity, and the phase with K."""
    period, k, eccentricity, omega, t_conj = (parameters[name][planet] for name in ELEMENTS)
    label = period.label

    def add(parameter: Entry) -> Any:
        return add_prior(f"{parameter.name}_{label}", [parameter])

    days = add(period)
    if not eccentric:
        e, degrees = pt.constant(0.0, dtype="float64"), pt.constant(90.0, dtype="float64")
    elif omega.prior is None:
        e, turn = _add_size_and_angle(f"shape_{label}", eccentricity, angle_scale=np.radians(omega.scale))
        degrees = pm.Data(f"omega_{label}_start", omega.start) + turn * (180 / np.pi)
    else:
        e, degrees = add(eccentricity), add(omega)
    if t_conj.prior is not None:
        return Orbit(period=days, k=add(k), eccentricity=e, omega=degrees, t_conj=add(t_conj))

    # The angle is the mean longitude at a time inside the data, which barely depends on e, omega or the
    # period. A planet that is further ahead comes to conjunction sooner.
    amplitude, ahead = _add_size_and_angle(
        f"amplitude_{label}", k, angle_scale=2 * np.pi * t_conj.scale / period.start
    )
    zero_of_time, until_conjunction = t_conj.start, -ahead
    if eccentric:
        zero_of_time -= _conjunction_delay(eccentricity.start, omega.start, np) * period.start / (2 * np.pi)
        until_conjunction += _conjunction_delay(e, degrees, pt)
    conjunction = pm.Data(f"t_conj_{label}_start", zero_of_time) + until_conjunction * days / (2 * np.pi)
    return Orbit(period=days, k=amplitude, eccentricity=e, omega=degrees, t_conj=conjunction)


def add_couplings(parameters: Entries) -> dict[str, Any]:
    """Add what the velocities and each indicator hold of the latent GP and of its derivative."""
    shares = [*parameters["indicator_level"], *parameters["indicator_rate"]]
    settings = Radial.settings(start=np.array([share.start for share in shares]))
    both = _add_from_family("indicator_shares", shares, Radial(), settings, dim=None)
    count = len(shares) // 2
    return _add_activity_phase(parameters) | {
        "indicator_level": pm.Deterministic("indicator_level", both[:count], dims="indicator"),
        "indicator_rate": pm.Deterministic("indicator_rate", both[count:], dims="indicator"),
    }


def _add_activity_phase(parameters: Entries) -> dict[str, Any]:
    """Add the angle that shares the activity between the GP and its derivative, and its one amplitude.

    Amplitudes by instrument are variables of their own, so the angle then lies on a ring.
    """
    (phase,) = parameters["gp_phase"]
    (size,) = parameters.get("gp_amplitude", [Entry("gp_amplitude", "", Prior("fixed", 1.0), 1.0, 0.0)])
    amplitude, turn = _add_size_and_angle("activity", size, angle_scale=np.radians(phase.scale))
    variables = {"gp_phase": pm.Data("gp_phase_start", phase.start) + turn * (180 / np.pi)}
    if "gp_amplitude" in parameters:
        variables["gp_amplitude"] = amplitude
    return {name: pm.Deterministic(name, variable) for name, variable in variables.items()}


def _conjunction_delay(e: Any, omega_in_degrees: Any, xp: Any) -> Any:
    """The mean longitude at conjunction less that of a circular orbit, in radians."""
    omega = omega_in_degrees * (np.pi / 180)
    return conjunction_anomaly(e, omega, xp) + omega - np.pi / 2


def _add_size_and_angle(name: str, size: Entry, angle_scale: float) -> tuple[Any, Any]:
    """Add a size and a uniform angle as one variable, and return the two. The angle starts at zero."""
    radial = _RING if size.fixed else size
    family, numbers = distribution_of(_prior(radial))
    low, high = support(radial.prior, radial.name)
    plane = Polar(low, high)
    settings = _settings(
        name, plane.settings(start=radial.start, scale=radial.scale, angle_scale=angle_scale)
    )

    def logp(point: Any, first: Any, second: Any, settings: Any) -> Any:
        in_size = family.log_shape(pt, plane.size(point, settings), first, second)
        return in_size + plane.log_area_factor(point)

    def random(first: Array, second: Array, *, rng: np.random.Generator, size: Any) -> Array:
        radius = plane.radius(family.draw(first, second, within=(low, high), rng=rng, size=size))
        angle = rng.uniform(-np.pi, np.pi, size)
        return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)

    point = _add_variable(
        name,
        "AngleOnRing" if size.fixed else f"{family.name}WithAngle",
        (*_prior_numbers(name, *numbers), settings),
        plane,
        logp=logp,
        random=random,
        signature="(),(),(s)->(2)",
    )
    value = pm.Data(f"{name}_size", size.start) * 1.0 if size.fixed else plane.size(point, settings)
    return value, plane.angle(point)


def add_true_velocities(data: Velocities, mean: Any, scatter: Any, covariance: Any | None) -> Any:
    """Add rv ~ Normal(mean, sqrt(scatter)), with the correlated noise's covariance too if there is any."""
    settings = _settings("rv", Conditional.settings(measured=data.rv, error=data.error))
    if covariance is None:
        coordinates, spread = Conditional(), pt.sqrt(scatter)
        rv = _add_variable(
            "rv",
            "Normal",
            (mean, spread, settings),
            coordinates,
            logp=lambda rv, mu, sigma, _: pm.logp(pm.Normal.dist(mu, sigma), rv),
            random=lambda mu, sigma, rng, size: rng.normal(mu, sigma, size),
            dims="epoch",
        )
    else:
        coordinates, spread = CorrelatedConditional(), covariance + pt.diag(scatter)
        rv = _add_variable(
            "rv",
            "MvNormal",
            (mean, spread, settings),
            coordinates,
            logp=lambda rv, mu, cov, _: pm.logp(pm.MvNormal.dist(mu, cov), rv),
            random=_correlated_draws,
            signature="(n),(n,n),(n,s)->(n)",
            dims="epoch",
        )
    pm.Deterministic("rv_z", coordinates.forward(rv, mean, spread, settings), dims="epoch")
    return rv


def _correlated_draws(mean: Array, covariance: Array, *, rng: np.random.Generator, size: Any) -> Array:
    deviates = rng.standard_normal((*(size or mean.shape[:-1]), mean.shape[-1], 1))
    return mean + (np.linalg.cholesky(covariance) @ deviates)[..., 0]


def _add_variable(
    name: str,
    distribution: str,
    inputs: tuple[Any, Any, Any],
    coordinates: Transform,
    *,
    logp: Callable[..., Any],
    random: Callable[..., Array],
    signature: str = "(),(),(s)->()",
    dims: str | None = None,
) -> Any:
    """Add a variable whose `inputs` are its distribution's two parameters and its coordinates' settings.

    `logp` is given a value and all three, and `random` the first two. It starts at its coordinates' origin.
    """
    return pm.CustomDist(
        name,
        *inputs,
        class_name=distribution,
        signature=signature,
        logp=logp,
        random=lambda first, second, settings, rng, size: random(first, second, rng=rng, size=size),
        support_point=lambda variable, size, *inputs: coordinates.backward(pt.zeros_like(variable), *inputs),
        transform=coordinates,
        dims=dims,
    )


def _settings(name: str, numbers: Array) -> Any:
    return pm.Data(f"{name}_settings", numbers)


def _prior_numbers(name: str, first: Any, second: Any) -> tuple[Any, Any]:
    """As shared variables they are printed with the model, and yet are not compiled into it."""
    return (
        pytensor.shared(np.array(first, dtype=float), name=f"{name}_prior_1"),
        pytensor.shared(np.array(second, dtype=float), name=f"{name}_prior_2"),
    )


def _prior(parameter: Entry) -> Prior:
    assert parameter.prior is not None, "Only an angle has no prior, and it comes with its size."
    return parameter.prior


def _link(parameter: Entry) -> Link:
    low, high = support(parameter.prior, parameter.name)
    return Link.for_range(low, high, lognormal=_prior(parameter).kind == "lognormal")
