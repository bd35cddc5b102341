"""The nightly jitter in PyTensor."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv.orbits import Nights


def nightly_variance(nights: Nights, nightly_jitter: Any) -> Any:
    """Return the variance that each epoch shares with its night."""
    return pt.sum(pm.Data("nightly_membership", nights.membership.T.copy()) * nightly_jitter**2, axis=1)


def nightly_covariance(nights: Nights, shared_variance: Any) -> Any:
    """Return the (epochs, epochs) covariance of what the nights share."""
    night = pm.Data("night_index", nights.night, dims="epoch")
    return pt.eq(night[:, None], night) * shared_variance


def predict_from_earlier(
    nights: Nights, residual: Any, variance: Any, shared_variance: Any
) -> tuple[Any, Any]:
    """Return the mean and the variance of the night's share at each epoch, given the earlier exposures.

    `variance` is the white one of each residual.
    """
    # With the epochs sorted by night, a sum over the earlier exposures is a difference of running sums.
    order = np.argsort(nights.night, kind="stable")
    place = np.argsort(order)
    first_place = np.searchsorted(nights.night[order], nights.night)
    by_night = pm.Data("epochs_by_night", order)
    own, first = pm.Data("place_by_night", place), pm.Data("first_place_of_night", first_place)

    def sum_of_earlier(values: Any) -> Any:
        in_order = values[by_night]
        before = pt.cumsum(in_order) - in_order
        return before[own] - before[first]

    doubt = shared_variance / (1 + shared_variance * sum_of_earlier(1 / variance))
    return doubt * sum_of_earlier(residual / variance), doubt
