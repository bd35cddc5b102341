"""What each term of `noise="auto"` has taken from the velocities."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.markov import Processes
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit


def noise_curves(fit: LocalFit) -> dict[str, Array]:
    """Return each term's (epochs,) mean given the residuals, in m/s, by the name of its amplitude."""
    whiten = fit.whitener
    weighted_residual = whiten.transposed(whiten(fit.residual))
    curves: dict[str, Array] = {}
    for processes in fit.problem.noise.processes:
        curve = _covariance_times(processes, fit.values, weighted_residual)
        curves[processes.amplitude] = curves.get(processes.amplitude, 0.0) + curve
    return curves


def correlated_part(fit: LocalFit) -> Array:
    """Return the (epochs,) sum of those that last beyond a night."""
    curves = noise_curves(fit)
    return sum((curves[name] for name in curves if name != "nightly_jitter"), np.zeros(len(fit.problem.data)))


def _covariance_times(processes: Processes, values: Values, vector: Array) -> Array:
    """One pass sums over the earlier epochs and one over the later, so the cost is linear."""
    loads, ages = processes.states(values)
    if np.all(ages[-1] == ages[0]):
        return loads @ (loads.T @ vector)
    kept, weighted = np.exp(-np.diff(ages, axis=0)), loads * vector[:, None]
    from_earlier, from_later = np.zeros((2, *loads.shape))
    for epoch in range(1, vector.size):
        from_earlier[epoch] = kept[epoch - 1] * (from_earlier[epoch - 1] + weighted[epoch - 1])
    for epoch in range(vector.size - 2, -1, -1):
        from_later[epoch] = kept[epoch] * (from_later[epoch + 1] + weighted[epoch + 1])
    return np.sum(loads * (from_earlier + weighted + from_later), axis=1)
