"""One linear change of all coordinates together, which takes out the posterior's correlations."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayeshgrv._core.units import Array
from bayeshgrv.inference.nuts.density import Density

# In the coordinates' units, which are about a sigma: the step of the differences that give the curvature.
_STEP = 0.25
# No direction is taken as wider than this, however flat the mode is along it.
_WIDEST = 30.0


@dataclass(frozen=True, eq=False)
class Whitening:
    """The sampler sees z, where the model's coordinates are `centre` (size,) + `factor` (size, size) z."""

    centre: Array
    factor: Array

    @classmethod
    def at_mode(cls, density: Density) -> "Whitening":
        """Make the normal approximation at the mode the unit normal."""

        def cost(point: Array) -> tuple[float, Array]:
            value, gradient = density(point)
            return (-value, -gradient) if np.isfinite(value) else (1e30, np.zeros(point.size))

        def gradient_change(step: Array) -> Array:
            (_, before), (_, after) = density(mode - step), density(mode + step)
            return before - after

        start = np.zeros(density.size)
        mode = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 200}).x
        curvature = np.array([gradient_change(step) for step in _STEP * np.eye(density.size)]) / (2 * _STEP)
        precisions, axes = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
        return cls(mode, axes / np.sqrt(np.maximum(np.abs(precisions), _WIDEST**-2)) @ axes.T)

    @classmethod
    def from_draws(cls, points: Array) -> "Whitening":
        """Make earlier (chains, draws, size) points uncorrelated, with unit variance."""
        flat = points.reshape(-1, points.shape[-1])
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(flat.T)))
        widths = np.sqrt(np.maximum(variances, 1e-10 * variances.max()))  # Chains that stuck have none.
        return cls(np.median(flat, axis=0), axes * widths @ axes.T)
