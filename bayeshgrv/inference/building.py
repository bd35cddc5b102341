"""From velocities to a PyMC model for the user."""

import pymc as pm

from bayeshgrv._core.errors import InputError
from bayeshgrv.detection.orbit_fit import fit_orbit
from bayeshgrv.inference.model.equations import model_around
from bayeshgrv.inference.model.parameters import parameters_of
from bayeshgrv.inference.model.pixels import regression_pixels
from bayeshgrv.inference.model.printing import with_plain_printing
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.velocities import Velocities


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

    Returns:
        The model. The manual's page on the orbit model lists its variables.

    Example:
        >>> import bayeshgrv as bh
        >>> model = bh.build_model(bh.simulate.published_51peg())
        >>> "rv_model" in model.named_vars
        True
    """
    if not marginalise and isinstance(spec, ModelSpec) and spec.indicators:
        raise InputError("With indicators the true velocities are always integrated out: marginalise=True.")
    orbit = fit_orbit(velocities, spec)
    fit, pixels = model_of(orbit), regression_pixels(orbit.velocities, orbit.spec)
    return with_plain_printing(model_around(fit.problem, parameters_of(fit), pixels, marginalise=marginalise))
