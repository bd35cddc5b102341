"""Draws as the datasets of a trace, with the parameters' dimensions. xarray is imported only for that."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshgrv._core.version import FORMAT, __version__
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.values import Values

OBSERVED = "rv_wls"
"""The name of the measured velocities, in the PyMC model and in the trace."""


def dimension_of(name: str) -> str | None:
    """Return the dimension of a variable that is a vector."""
    if name in ("rv", OBSERVED):
        return "epoch"
    return PARAMETERS[name].by or None if name in PARAMETERS else None


def draws_dataset(values: Values, labels: Mapping[str, Any], chains: int) -> Any:
    """Lay out (draws of all chains, entries) arrays by chain and draw, leaving out those without entries."""
    variables: dict[str, Any] = {}
    for name, draws in values.items():
        if draws.size:
            by_chain = draws.reshape(chains, len(draws) // chains, -1)
            if dimension := dimension_of(name):
                variables[name] = (("chain", "draw", dimension), by_chain)
            else:
                variables[name] = (("chain", "draw"), by_chain[..., 0])
    return labelled_dataset(variables, labels)


def epoch_dataset(values: Values) -> Any:
    """Lay out (epochs,) arrays."""
    return labelled_dataset({name: (("epoch",), np.array(column)) for name, column in values.items()}, {})


def labelled_dataset(variables: Mapping[str, Any], labels: Mapping[str, Any]) -> Any:
    """Return variables, each as (dimensions, values), with labels or else numbers along each dimension."""
    import xarray as xr

    about = {"inference_library": "bayeshgrv", "inference_library_version": __version__, "format": FORMAT}
    dataset = xr.Dataset(variables, attrs=about)
    return dataset.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in dataset.sizes.items()}
    )
