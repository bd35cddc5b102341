"""The absorption feature finder: Algorithm 1 of Holzer et al. (2021), as its authors ran it."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, assign
from bayeshgrv.hgrv._template import Template

_WINDOW_PER_RESOLUTION_ELEMENT = 0.6
_USUAL_WINDOW, _SHORTEST_WINDOW = 7, 5
# The paper's least depth, 0.015, is 7.5 standard errors of its template at S/N 500.
_DEPTH_IN_ERRORS, _SHALLOWEST = 7.5, 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Features(Tabular):
    """Windows around absorption features, by order and then by wavelength.

    Attributes:
        lower: Where each window starts, in Ångström.
        upper: Where it ends.
        depth: The flux at the higher edge less the lowest flux.
        order: The template's order in which it lies.
    """

    lower: Array
    upper: Array
    depth: Array
    order: Array

    def __post_init__(self) -> None:
        arrays = {name: np.asarray(values) for name, values in vars(self).items()}
        if len({values.shape for values in arrays.values()}) > 1 or np.any(
            arrays["lower"] >= arrays["upper"]
        ):
            raise InputError("Each feature needs a lower bound, a larger upper bound, a depth and an order.")
        assign(self, **arrays)

    def __len__(self) -> int:
        return self.lower.size

    def __repr__(self) -> str:
        return f"<Features: {len(self)} windows>"

    def _table(self) -> dict[str, Array]:
        return dict(vars(self))


def find_features(
    template: Template,
    *,
    window: int | None = None,
    alpha: float = 0.05,
    eta: float = 0.07,
    min_depth: float | None = None,
) -> Features:
    """Find the local minima with a significant slope on both sides, and follow each out until it flattens.

    Args:
        template: The spectrum to search.
        window: Template points in each slope test (the paper's m). By default 0.6 resolution elements.
        alpha: The two-sided significance level that starts a feature.
        eta: The level at which it ends; at least `alpha`.
        min_depth: Shallower features are dropped. By default 7.5 local standard errors of the template.
    """
    from scipy.special import stdtrit

    if not 0 < alpha <= eta < 1 or (window is not None and window < 3):
        raise InputError("The feature finder needs 0 < alpha <= eta < 1 and a window of at least 3 points.")
    grid, found = template._grid, [np.empty((0, 4))]
    for order, points in grid.orders():
        size = window or _USUAL_WINDOW
        if window is None and template.resolution:
            size = max(
                round(_WINDOW_PER_RESOLUTION_ELEMENT / template.resolution / grid.steps[order]),
                _SHORTEST_WINDOW,
            )
        start, end = (float(stdtrit(size - 2, 1 - level / 2)) for level in (alpha, eta))
        lower, lowest, upper = points.start + scan(template.flux[points], size, start, end).T
        depth = np.maximum(template.flux[lower], template.flux[upper]) - template.flux[lowest]
        noise = np.maximum(template.error[lower], template.error[upper])
        least = np.maximum(_DEPTH_IN_ERRORS * noise, _SHALLOWEST) if min_depth is None else min_depth
        bounds = np.exp(grid.log_wavelength(np.stack([lower, upper]), order))
        found.append(np.column_stack([*bounds, depth, np.full(depth.size, order)])[depth >= least])
    lower, upper, depth, orders = np.vstack(found).T
    return Features(lower, upper, depth, orders.astype(int))


def window_points(template: Template, features: Features) -> tuple[Array, Array]:
    """Return the first and the last template point of each window."""
    places = template._grid.position(np.log([features.lower, features.upper]), features.order)
    first, last = np.rint(places).astype(np.int64)
    starts = template._grid.starts
    if np.any(first < starts[features.order]) or np.any(last >= starts[features.order + 1]):
        raise InputError(
            "Some features lie outside the template. Find them on the template they are used with."
        )
    return first, last


@kernel
def scan(flux: Array, size: int, start: float, end: float) -> Array:
    """Return (features, 3): each window's first, lowest and last point. `start` and `end` are t values."""
    found = np.empty((flux.size // 2 + 1, 3), np.int64)
    count, taken, j = 0, 0, size - 1
    while j <= flux.size - size:
        lowest = flux[j] < flux[j - 1] and flux[j] <= flux[j + 1]
        if not (lowest and _t_value(flux, j - size + 1, size) < -start and _t_value(flux, j, size) > start):
            j += 1
            continue
        left = right = j
        while left > taken and _t_value(flux, left - size + 1, size) < -end:
            left -= 1
        while _t_value(flux, right, size) > end:
            right += 1
        found[count, 0], found[count, 1] = max(left - size // 2, taken), j
        found[count, 2] = taken = right + size // 2
        count, j = count + 1, taken + 1
    return found[:count]


@kernel
def _t_value(flux: Array, first: int, size: int) -> float:
    """The t statistic of the slope through `size` points; NaN if they leave the array or touch a gap."""
    if first < 0 or first + size > flux.size:
        return np.nan
    total = product = squares = 0.0
    for i in range(size):
        y = flux[first + i] - flux[first]
        total, product, squares = total + y, product + y * (i - (size - 1) / 2), squares + y * y
    spread = size * (size * size - 1) / 12
    # The small constant keeps rounding error in a noise-free continuum from counting as a slope.
    residual = max(squares - total * total / size - product * product / spread, 0.0) + 1e-12
    return product / np.sqrt(spread * residual / (size - 2))
