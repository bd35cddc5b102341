"""The names and dimensions of the variables, in the model and in the trace."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT, __version__
from bayeshgrv.orbits import DIMENSIONS, OF_PLANETS, Problem

OBSERVED = "rv_wls"
DIMS = {
    **dict.fromkeys(OF_PLANETS, "planet"),
    **dict.fromkeys(("rv", OBSERVED, "noise_scale"), "epoch"),
    **DIMENSIONS,
}
"""The dimension of each variable that is a vector."""


def dimension_labels(problem: Problem) -> dict[str, Any]:
    """Return the labels along each dimension that the model has."""
    labels = {DIMS[name]: problem.labels(name) for name in ("period", *DIMENSIONS)}
    return {dim: names for dim, names in labels.items() if names} | {"epoch": np.arange(len(problem.data))}


def draws_dataset(problem: Problem, values: Mapping[str, Array], chains: int) -> xr.Dataset:
    """Lay out (draws of all chains, entries) arrays by chain and draw, leaving out those without entries."""
    variables: dict[str, Any] = {}
    for name, draws in values.items():
        if draws.size:
            by_chain = draws.reshape(chains, len(draws) // chains, -1)
            if name in DIMS:
                variables[name] = (("chain", "draw", DIMS[name]), by_chain)
            else:
                variables[name] = (("chain", "draw"), by_chain[..., 0])
    return _labelled(problem, variables)


def epoch_dataset(problem: Problem, values: Mapping[str, Array]) -> xr.Dataset:
    """Lay out (epochs,) arrays."""
    return _labelled(problem, {name: (("epoch",), np.array(column)) for name, column in values.items()})


def _labelled(problem: Problem, variables: Mapping[str, Any]) -> xr.Dataset:
    about = {"inference_library": "bayeshgrv", "inference_library_version": __version__, "format": FORMAT}
    dataset, labels = xr.Dataset(variables, attrs=about), dimension_labels(problem)
    return dataset.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in dataset.sizes.items()}
    )
