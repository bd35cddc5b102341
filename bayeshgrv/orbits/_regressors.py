"""Activity and line-shape columns as regressors, with their measurement error allowed for."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core import cells
from bayeshgrv._core.errors import InputError, Notes, listing
from bayeshgrv._core.units import Array
from bayeshgrv.orbits._velocities import Velocities

_MISSING = 1e6
_LEAST_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Regressors:
    """The true values of the columns, as far as the noisy ones tell (regression calibration).

    The true values are taken to be normal, with the observed covariance less the mean error variance.
    Given one epoch's measurements they then have the `mean` (epochs, columns) and the `covariance`
    (epochs, columns, columns), so they can be integrated out. `spread` is their standard deviation.
    """

    names: list[str]
    mean: Array
    covariance: Array
    spread: Array


def find_column(data: Velocities, name: str) -> str:
    """Return the column that a name means, whatever its case and unit."""
    for candidate in (name, cells.key(name)):
        if candidate in data.columns:
            return candidate
    hint = " Line-shape terms come from spectra, through measure." if name.startswith("psi") else ""
    raise InputError(f"The velocities have no column '{name}'. They have: {listing(data.columns, 25)}.{hint}")


def calibrate(data: Velocities, wanted: list[str], notes: Notes) -> Regressors:
    """Centre each column within each group, and shrink it by its errors; an empty cell counts as unknown."""
    names = list(dict.fromkeys(find_column(data, name) for name in wanted))
    values, variance = np.zeros((2, len(data), len(names)))
    known, scale = np.zeros(values.shape, bool), np.ones(len(names))
    for c, name in enumerate(names):
        known[:, c] = np.isfinite(data.columns[name])
        for group in set(data.group[known[:, c]]):
            rows = known[:, c] & (data.group == group)
            values[rows, c] = data.columns[name][rows] - data.columns[name][rows].mean()
        if known[:, c].sum() < 3 or not np.abs(values[:, c]).max() > 1e-12 * np.nanmax(
            np.abs(data.columns[name])
        ):
            raise InputError(f"The column '{name}' is constant or nearly empty, so it cannot be a regressor.")
        if not known[:, c].all():
            notes.warn(
                f"'{name}' is empty in {np.sum(~known[:, c])} epochs; they are kept, with the value unknown."
            )
        scale[c] = values[known[:, c], c].std()
        variance[:, c] = np.nan_to_num(data.columns.get(f"{name}_err", 0.0) / scale[c]) ** 2 * known[:, c]
    values /= scale
    pairs = np.maximum(known.T.astype(float) @ known, 1)
    noise = variance.sum(axis=0) / known.sum(axis=0)
    strengths, axes = np.linalg.eigh(values.T @ values / pairs - np.diag(noise))
    # A true variance below its own sampling error is not known to be so small, and would let a coefficient
    # run away.
    least = np.maximum(noise @ axes**2 * np.sqrt(2 / len(data)), 1e-6)
    true = (axes * np.maximum(strengths, least)) @ axes.T
    gain = true @ np.linalg.inv(true + np.where(known, variance, _MISSING)[:, :, None] * np.eye(len(names)))
    mean, covariance = np.einsum("tab,tb->ta", gain, values), true - gain @ true
    spread = np.maximum(np.sqrt(np.diag(true)), _LEAST_SHARE) * scale
    return Regressors(names, mean * scale, covariance * np.outer(scale, scale), spread)
