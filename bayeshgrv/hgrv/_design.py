"""What a spectrum is regressed on, tabulated on the template's grid."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._features import window_points
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._lookup import CONTRAST, FLUX, REGRESSOR, SLOPE, TOLERANCE
from bayeshgrv.hgrv._template import OVERSAMPLING, Grid, Template

DESIGNS = ("hermite", "paper", "slope", "ccf")

# In pixels. A raw slope locks onto detector pattern and weak tellurics; this much smoothing frees it.
_SMOOTHING = 1.5
_TAPER, _NEIGHBOURHOOD, _BACKGROUND = 4, 10, 50
# Interpolating and smoothing a line err by less than this times its second difference between pixels.
_MISMATCH = 0.2


@dataclass(frozen=True, eq=False)
class Design:
    """`table` is (points, 5), with these columns, and NaN flux where the template cannot be used.

    FLUX is the template. REGRESSOR is x, and SLOPE the true change of flux per m/s. TOLERANCE is how far a
    sound pixel may miss the template beyond its noise. CONTRAST is the template less its running mean.
    """

    grid: Grid
    table: Array


def make_design(template: Template, lines: Lines | None = None, name: str = "slope") -> Design:
    """Tabulate one of `DESIGNS`; `slope` needs no lines."""
    grid = template._grid
    table = np.zeros((grid.size, 5))
    if lines is not None and name != "slope":
        table[:, REGRESSOR] = _from_lines(template, lines, name)
    for order, points in grid.orders():
        flux, step, part = template.flux[points], C * grid.steps[order], table[points]
        slope, curve = np.full((2, flux.size), np.nan)
        slope[2:-2] = (8 * (flux[1:-3] - flux[3:-1]) - flux[:-4] + flux[4:]) / (12 * step)
        curve[3:-3] = np.abs(flux[:-6] - 2 * flux[3:-3] + flux[6:])
        known = np.isfinite(slope + flux)
        slope, curve, filled = (np.where(known & np.isfinite(v), v, 0.0) for v in (slope, curve, flux))
        if name == "slope":
            part[:, REGRESSOR] = _smooth_slope(template, points, order, slope)
        if name != "paper":
            # Fading out before each gap keeps the estimate continuous as pixels slide in and out.
            part[:, REGRESSOR] *= np.clip(2 * running_mean(known, _TAPER * OVERSAMPLING) - 1, 0, 1)
        share = np.maximum(running_mean(known, _BACKGROUND * OVERSAMPLING), 1e-9)
        contrast = (filled - running_mean(filled, _BACKGROUND * OVERSAMPLING) / share) * known
        part[:, FLUX], part[:, SLOPE] = np.where(known, flux, np.nan), slope
        part[:, TOLERANCE] = 2 * _MISMATCH * running_mean(curve, 2 * OVERSAMPLING)
        part[:, CONTRAST] = running_mean(contrast, OVERSAMPLING)
    return Design(grid, table)


def running_mean(values: Array, half: int) -> Array:
    """Average over `half` points on either side, counting what lies beyond the ends as zero."""
    total = np.cumsum(np.concatenate([np.zeros(half + 1), values, np.zeros(half)]))
    return (total[2 * half + 1 :] - total[: -2 * half - 1]) / (2 * half + 1)


def _smooth_slope(template: Template, points: slice, order: int, slope: Array) -> Array:
    """Smooth the slope, and fade it out where it is mostly the template's own noise."""
    sigma = _SMOOTHING * OVERSAMPLING
    half = int(4 * sigma)
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    smooth = np.convolve(slope, window / window.sum())[half:-half]
    step = template._grid.steps[order]
    wavelength = np.exp(template._grid.log_wavelength(np.arange(points.start, points.stop), order))
    bandwidth = template.bandwidth[points] / (wavelength * step)
    # A local quadratic averages 2.1 bandwidths of white noise, and passes it as a Gaussian of half its width.
    density = 2.1 * bandwidth * template.error[points] ** 2
    noise = (
        np.nan_to_num(density / (4 * np.sqrt(np.pi) * np.hypot(sigma, bandwidth / 2) ** 3)) / (C * step) ** 2
    )
    power = running_mean(smooth**2, _NEIGHBOURHOOD * OVERSAMPLING)
    return smooth * np.clip(1 - noise / np.maximum(power, 1e-40), 0, 1)


def _from_lines(template: Template, lines: Lines, name: str) -> Array:
    if name == "ccf":
        # To first order a Gaussian fit to the CCF weighs each line by its depth and one common profile.
        mask = correlation_mask(lines)
        shapes = line_basis(template, mask, np.array([1]))[:, 0]
        return shapes * np.nan_to_num(template.flux)
    regressor = line_basis(template, lines, np.array([1]))[:, 0]
    if name == "paper":
        first, last = (ends[lines.fitted] for ends in window_points(template, lines.features))
        size = regressor.size + 1
        regressor *= (
            np.cumsum(np.bincount(first, minlength=size) - np.bincount(last + 1, minlength=size))[:-1] > 0
        )
    return regressor


def correlation_mask(lines: Lines) -> Lines:
    """Keep the deepest Gaussian of each feature, and give them all the typical width in velocity."""
    ranked = np.lexsort((-lines.depth, lines.feature))
    kept = ranked[np.r_[True, np.diff(lines.feature[ranked]) > 0]]
    centre, depth, relative = lines.centre[kept], lines.depth[kept], (lines.width / lines.centre)[kept]
    by_width = np.argsort(relative)
    typical = relative[by_width][np.searchsorted(np.cumsum(depth[by_width] ** 2), depth @ depth / 2)]
    return Lines(centre, depth, typical * centre, lines.feature[kept], lines.features)


def line_basis(template: Template, lines: Lines, degrees: Array) -> Array:
    """Return (points, degrees): each Hermite function summed over the lines, scaled so that degree 1 is x."""
    grid, order = template._grid, lines.features.order[lines.feature]
    relative = lines.width / lines.centre
    position, width = grid.position(np.log(lines.centre), order), relative / grid.steps[order]
    size = -lines.depth / (C * relative * np.sqrt(2))
    basis = np.zeros((grid.size, degrees.size), np.float32)
    _add_lines(basis, degrees, position, width, size, grid.starts[order], grid.starts[order + 1])
    return basis


@kernel
def _add_lines(
    basis: Array, degrees: Array, position: Array, width: Array, size: Array, first: Array, last: Array
) -> None:
    for j in range(position.size):
        start, stop = int(position[j] - 6 * width[j]), int(position[j] + 6 * width[j]) + 1
        for i in range(max(start, first[j]), min(stop, last[j])):
            z = (i - position[j]) / width[j]
            before, current, n = 0.0, size[j] * np.exp(-0.5 * z * z), 0
            for column in range(degrees.size):
                while n < degrees[column]:
                    before, current = (
                        current,
                        np.sqrt(2 / (n + 1)) * z * current - np.sqrt(n / (n + 1)) * before,
                    )
                    n += 1
                basis[i, column] += current
