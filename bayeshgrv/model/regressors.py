"""Activity and line-shape columns as regressors, with their measurement error allowed for."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.velocities import Velocities, centred_by_group

# The error variance of an empty entry, in units of the column's own: it then tells nothing.
_UNKNOWN = 1e6
# A column that is nearly all noise keeps this share of its observed spread, or the prior on its
# coefficient, which goes as one over the spread, would have no bound.
_LEAST_SPREAD = 0.3


@dataclass(frozen=True, eq=False)
class Regressors:
    """The true values of the columns, as far as the noisy ones tell (regression calibration).

    The true values are taken to be normal, with the observed covariance less the mean error variance.
    Given one epoch's measurements they are normal again, so they can be integrated out.
    """

    names: list[str]  # The columns.
    mean: Array  # (epochs, columns): the true values' conditional mean, centred, in each column's unit.
    covariance: Array  # (epochs, columns, columns): their conditional covariance.
    spread: Array  # (columns,): their standard deviation over the epochs.

    @property
    def are_uncertain(self) -> bool:
        """Whether their own errors add to the noise, by more than rounding."""
        return bool(np.any(np.diagonal(self.covariance, axis1=1, axis2=2) > 1e-5 * self.spread**2))


def find_column(data: Velocities, name: str) -> str:
    """Return the column that a name means, whatever its case and unit."""
    for candidate in (name, parsing.column_key(name)):
        if candidate in data.columns:
            return candidate
    hint = " Line-shape terms come from spectra, through measure." if name.startswith("psi") else ""
    raise InputError(f"The velocities have no column '{name}'. They have: {listing(data.columns, 25)}.{hint}")


def calibrate(data: Velocities, wanted: list[str], messages: Messages) -> Regressors:
    """Centre each column within each group, and shrink it by its errors; an empty entry counts as unknown."""
    names = list(dict.fromkeys(find_column(data, name) for name in wanted))
    known = np.column_stack([np.isfinite(data.columns[name]) for name in names])
    observed, error_variance = np.zeros((2, *known.shape))
    scale = np.ones(len(names))
    for column, name in enumerate(names):
        centred = _centred(data, name, messages)
        scale[column] = centred[known[:, column]].std()
        observed[:, column] = centred / scale[column]
        error = np.nan_to_num(data.columns.get(f"{name}_err", 0.0) / scale[column])
        error_variance[:, column] = error**2 * known[:, column]

    true_covariance = _true_covariance(observed, error_variance, known)
    error_covariance = np.where(known, error_variance, _UNKNOWN)[:, :, None] * np.eye(len(names))
    shrinkage = true_covariance @ np.linalg.inv(true_covariance + error_covariance)
    return Regressors(
        names=names,
        mean=np.einsum("tab,tb->ta", shrinkage, observed) * scale,
        covariance=(true_covariance - shrinkage @ true_covariance) * np.outer(scale, scale),
        spread=np.maximum(np.sqrt(np.diag(true_covariance)), _LEAST_SPREAD) * scale,
    )


def _centred(data: Velocities, name: str, messages: Messages) -> Array:
    """Return a column less its mean in each group, and zero where it is empty."""
    column = data.columns[name]
    known = np.isfinite(column)
    centred = np.nan_to_num(centred_by_group(column, data.group, np.mean))
    if known.sum() < 3 or not np.abs(centred).max() > 1e-12 * np.nanmax(np.abs(column)):
        raise InputError(
            f"The column '{name}' is constant or nearly empty, so it cannot be a regressor. Leave it out."
        )
    if not known.all():
        messages.warn(
            "regressor-gaps",
            f"'{name}' is empty in {np.sum(~known)} epochs; they are kept, with the value unknown.",
        )
    return centred


def _true_covariance(observed: Array, error_variance: Array, known: Array) -> Array:
    """Return (columns, columns): the observed covariance less the mean error variance, kept positive."""
    epochs_per_pair = np.maximum(known.T.astype(float) @ known, 1)
    mean_error_variance = error_variance.sum(axis=0) / known.sum(axis=0)
    variances, axes = np.linalg.eigh(observed.T @ observed / epochs_per_pair - np.diag(mean_error_variance))
    # A true variance below its own sampling error is not known to be so small, and would let a coefficient
    # run away.
    sampling_error = mean_error_variance @ axes**2 * np.sqrt(2 / len(observed))
    return (axes * np.maximum(variances, np.maximum(sampling_error, 1e-6))) @ axes.T
