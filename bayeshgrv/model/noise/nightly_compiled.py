"""The compiled twin of `NightlyJitter.predict`, for epochs that are sorted by night. Arrays are (epochs,)."""

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array


@subroutine
def set_remaining_variance(starts_night: Array, weight: Array, shared: Array) -> None:
    """Turn the `shared` variances into what the earlier exposures leave of them."""
    earlier_weight = 0.0
    for t in range(shared.size):
        earlier_weight = 0.0 if starts_night[t] else earlier_weight
        shared[t] /= 1 + shared[t] * earlier_weight
        earlier_weight += weight[t]


@subroutine
def set_whitened(
    starts_night: Array, weight: Array, remaining: Array, inverse_sigma: Array, residual: Array, white: Array
) -> None:
    """Fill `white` with each residual less what the earlier exposures predict of it, in sigmas."""
    earlier = 0.0
    for t in range(residual.size):
        earlier = 0.0 if starts_night[t] else earlier
        white[t] = (residual[t] - remaining[t] * earlier) * inverse_sigma[t]
        earlier += weight[t] * residual[t]
