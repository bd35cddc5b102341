"""The absorption feature finder: Algorithm 1 of Holzer et al. (2021), as its authors ran it."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.kernels import kernel, subroutine
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, C, assign
from bayeshgrv.hgrv.template import Template

# A slope test must fit within one flank of the narrowest line.
_WINDOW_PER_RESOLUTION_ELEMENT = 0.6
# In points: that length where the resolution is unknown (about four pixels to an element), and the least
# that leaves the test three degrees of freedom.
_USUAL_WINDOW, _SHORTEST_WINDOW = 7, 5
# The paper's least depth, 0.015, is 7.5 standard errors of its template at S/N 500. At any S/N a line
# shallower than half a per cent adds nothing to the precision.
_DEPTH_IN_ERRORS, _SHALLOWEST = 7.5, 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Features(Tabular):
    """Windows around absorption features, by order and then by wavelength.

    Attributes:
        lower: Where each window starts, in Ångström.
        upper: Where it ends.
        depth: The flux at the higher edge minus the lowest flux.
        order: The template's order in which it lies.
    """

    lower: Array
    upper: Array
    depth: Array
    order: Array

    def __post_init__(self) -> None:
        arrays = {name: np.asarray(values) for name, values in vars(self).items()}
        shapes = {values.shape for values in arrays.values()}
        if len(shapes) > 1 or np.any(arrays["lower"] >= arrays["upper"]):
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
        window: Template points in each slope test (the paper's m). By default 0.6 resolution elements,
            or 0.4 of the lines' sigma if that is more.
        alpha: The two-sided significance level that starts a feature.
        eta: The level at which it ends; at least `alpha`.
        min_depth: Shallower features are dropped. By default 7.5 local standard errors of the template.

    Returns:
        The window of each absorption feature, in Ångström.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> features = bh.hgrv.find_features(bh.hgrv.build_template(spectra))
    """
    from scipy.special import stdtrit

    if not 0 < alpha <= eta < 1 or (window is not None and window < 3):
        raise InputError("The feature finder needs 0 < alpha <= eta < 1 and a window of at least 3 points.")
    grid, flux = template.grid, template.flux
    rows = [np.empty((0, 4))]
    for order, points in grid.orders():
        size = window or _default_window(template, order)
        t_start, t_end = (float(stdtrit(size - 2, 1 - level / 2)) for level in (alpha, eta))
        first, lowest, last = points.start + _scan(flux[points], size, t_start, t_end).T
        depth = np.maximum(flux[first], flux[last]) - flux[lowest]
        noise = np.maximum(template.error[first], template.error[last])
        least_depth = np.maximum(_DEPTH_IN_ERRORS * noise, _SHALLOWEST) if min_depth is None else min_depth
        lower, upper = np.exp(grid.log_wavelength(np.stack([first, last]), order))
        rows.append(np.column_stack([lower, upper, depth, np.full(depth.size, order)])[depth >= least_depth])
    lower, upper, depth, orders = np.vstack(rows).T
    return Features(lower=lower, upper=upper, depth=depth, order=orders.astype(int))


def _default_window(template: Template, order: int) -> int:
    step = template.grid.steps[order]
    by_instrument = _USUAL_WINDOW
    if template.resolution:
        by_instrument = max(
            round(_WINDOW_PER_RESOLUTION_ELEMENT / template.resolution / step), _SHORTEST_WINDOW
        )
    return max(by_instrument, round(template.scales.feature_window / (C * step)))


def window_points(template: Template, features: Features) -> tuple[Array, Array]:
    """Return the first and the last template point of each window."""
    places = template.grid.position(np.log([features.lower, features.upper]), features.order)
    first, last = np.rint(places).astype(np.int64)
    starts = template.grid.starts
    if np.any(first < starts[features.order]) or np.any(last >= starts[features.order + 1]):
        raise InputError(
            "Some features lie outside the template. Find them on the template they are used with."
        )
    return first, last


@kernel
def _scan(flux: Array, size: int, t_start: float, t_end: float) -> Array:
    """Return (features, 3): each window's first, lowest and last point. Slopes go through `size` points."""
    windows = np.empty((flux.size // 2 + 1, 3), np.int64)
    count, previous_end, point = 0, 0, size - 1
    while point <= flux.size - size:
        starts_a_feature = (
            flux[point] < flux[point - 1]
            and flux[point] <= flux[point + 1]
            and _t_value(flux, point - size + 1, size) < -t_start
            and _t_value(flux, point, size) > t_start
        )
        if not starts_a_feature:
            point += 1
            continue
        left = right = point
        while left > previous_end and _t_value(flux, left - size + 1, size) < -t_end:
            left -= 1
        while _t_value(flux, right, size) > t_end:
            right += 1
        # Each edge lies in the middle of the first stretch that is flat.
        windows[count, 0] = max(left - size // 2, previous_end)
        windows[count, 1] = point
        windows[count, 2] = previous_end = right + size // 2
        count += 1
        point = previous_end + 1
    return windows[:count]


@subroutine
def _t_value(flux: Array, first: int, size: int) -> float:
    """The t statistic of the slope through `size` points; NaN if they leave the array or touch a gap."""
    if first < 0 or first + size > flux.size:
        return np.nan
    sum_y = sum_xy = sum_yy = 0.0
    for i in range(size):
        x, y = i - (size - 1) / 2, flux[first + i] - flux[first]
        sum_y += y
        sum_xy += y * x
        sum_yy += y * y
    sum_xx = size * (size * size - 1) / 12
    # The small constant keeps rounding error in a noise-free continuum from counting as a slope.
    squared_residuals = max(sum_yy - sum_y * sum_y / size - sum_xy * sum_xy / sum_xx, 0.0) + 1e-12
    return sum_xy / np.sqrt(sum_xx * squared_residuals / (size - 2))
