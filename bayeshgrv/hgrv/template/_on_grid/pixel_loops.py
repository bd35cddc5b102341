"""The compiled loops over a spectrum's pixels.

Each locates a pixel on the template's grid, looks it up in a (points, columns) table, and uses the values at
once, so that nothing but its results goes to memory. Memory limits their speed, so each column is kept
in one piece, and a loop reads only those it needs. The flux is interpolated by a cubic, since its errors
would pass for a shift. The other columns are linear.
"""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.kernels import kernel, subroutine
from bayeshgrv._core.units import Array

# The columns of a `Lookup`, whose docstring says what they hold.
FLUX, REGRESSOR, SLOPE, TOLERANCE, CONTRAST, BACKGROUND = range(6)

PARTS = 15
"""The misfit is summed in so many equal parts of a spectrum, for a median that ignores a flare."""
DARKEST = 0.05
"""The Poisson rule treats a line's core as no darker than this, since it has read noise too."""


class PixelPositions(NamedTuple):
    """How a spectrum's pixels lie on the grid, at one shift."""

    pixel_starts: Array  # (orders + 1,): each order's first pixel, and then the number of pixels.
    point_starts: Array  # The same for the grid's points.
    origins: Array  # (orders,): the ln(wavelength) in the spectrum that falls on each order's first point.
    densities: Array  # (orders,): points to a unit of ln(wavelength).


class OutlierLimits(NamedTuple):
    """What makes a pixel an outlier, and how much it may weigh."""

    sigmas: float  # A residual may be this many times its sigma, plus the tolerance.
    lenience: float  # The factor on the template's tolerance.
    typical_variance: float  # No pixel counts for more than one of this variance in the lines' depth.
    least_variance: float  # None weighs more than the inverse of this.
    lag: int  # In pixels: residuals this far apart share a line of the star, and no noise.


@kernel
def locate(log_wavelength: Array, layout: PixelPositions) -> Array:
    """Return each pixel's position; NaN where it is off its order."""
    position = np.full(log_wavelength.size, np.nan)
    for order in range(layout.origins.size):
        first, points, origin, density = _of_order(layout, order)
        for i in range(layout.pixel_starts[order], layout.pixel_starts[order + 1]):
            place = (log_wavelength[i] - origin) * density
            if _is_inside(place, points):
                position[i] = first + place
    return position


@kernel
def interpolate_flux(table: Array, position: Array) -> Array:
    """Return the flux at each position; NaN where the position is."""
    flux = np.full(position.size, np.nan)
    for i in range(position.size):
        if position[i] >= 1:
            point = int(position[i])
            flux[i] = _cubic_flux(table, point, position[i] - point)
    return flux


@kernel
def interpolate_regression(table: Array, position: Array) -> tuple[Array, Array, Array]:
    """Return T, x and s at each position; NaN where the position is."""
    flux, x, s = np.empty(position.size), np.empty(position.size), np.empty(position.size)
    for i in range(position.size):
        if position[i] >= 1:
            point = int(position[i])
            fraction = position[i] - point
            flux[i] = _cubic_flux(table, point, fraction)
            x[i], s[i] = _linear(table, REGRESSOR, point, fraction), _linear(table, SLOPE, point, fraction)
        else:
            flux[i] = x[i] = s[i] = np.nan
    return flux, x, s


@kernel
def continuum_sums(
    table: Array,
    layout: PixelPositions,
    piece_starts: Array,
    log_wavelength: Array,
    flux: Array,
    variance: Array,
    sound: Array,
) -> tuple[Array, Array, int]:
    """Return T at each pixel, the (pieces, 11) sums for flux / T, and how many sound pixels have a T.

    The knots cut each order of the grid into the pieces `piece_starts[order]:piece_starts[order + 1]`.
    """
    template, sums, overlap = np.empty(flux.size), np.zeros((piece_starts[-1], 11)), 0
    for order in range(layout.origins.size):
        first, points, origin, density = _of_order(layout, order)
        pieces_per_point = (piece_starts[order + 1] - piece_starts[order]) / max(points, 1)
        # A piece's sums stay in registers until its last pixel.
        piece = 0
        w0 = w1 = w2 = w3 = w4 = w5 = w6 = y0 = y1 = y2 = y3 = 0.0
        for i in range(layout.pixel_starts[order], layout.pixel_starts[order + 1]):
            place = (log_wavelength[i] - origin) * density
            if not _is_inside(place, points):
                template[i] = np.nan
                continue
            expected = template[i] = _cubic_flux(table, first + int(place), place - int(place))
            overlap += sound[i] and not np.isnan(expected)
            if not (sound[i] and expected > DARKEST and variance[i] > 0):
                continue
            along = place * pieces_per_point
            if int(along) != piece:
                _add_to_row(sums, piece_starts[order] + piece, (w0, w1, w2, w3, w4, w5, w6, y0, y1, y2, y3))
                piece = int(along)
                w0 = w1 = w2 = w3 = w4 = w5 = w6 = y0 = y1 = y2 = y3 = 0.0
            # w is the weight of flux / T, and wy that times flux / T.
            t, per_variance = along - piece, expected / variance[i]
            w, wy, t2, t3 = per_variance * expected, per_variance * flux[i], t * t, t * t * t
            w0, w1, w2, w3 = w0 + w, w1 + w * t, w2 + w * t2, w3 + w * t3
            w4, w5, w6 = w4 + w * t3 * t, w5 + w * t3 * t2, w6 + w * t3 * t3
            y0, y1, y2, y3 = y0 + wy, y1 + wy * t, y2 + wy * t2, y3 + wy * t3
        _add_to_row(sums, piece_starts[order] + piece, (w0, w1, w2, w3, w4, w5, w6, y0, y1, y2, y3))
    return template, sums, overlap


@kernel
def divide_by_continuum(
    cubics: Array,
    layout: PixelPositions,
    piece_starts: Array,
    log_wavelength: Array,
    flux: Array,
    variance: Array,
) -> tuple[Array, Array]:
    """Return the flux and its variance in units of a spline; NaN off the grid, and where it is negative."""
    normalised, scaled_variance = np.empty(flux.size), np.empty(flux.size)
    for order in range(layout.origins.size):
        _, points, origin, density = _of_order(layout, order)
        pieces_per_point = (piece_starts[order + 1] - piece_starts[order]) / max(points, 1)
        for i in range(layout.pixel_starts[order], layout.pixel_starts[order + 1]):
            place, inverse = (log_wavelength[i] - origin) * density, np.nan
            if _is_inside(place, points):
                along = place * pieces_per_point
                k, t = piece_starts[order] + int(along), along - int(along)
                continuum = cubics[k, 0] + t * (cubics[k, 1] + t * (cubics[k, 2] + t * cubics[k, 3]))
                if continuum > 0:
                    inverse = 1 / continuum
            normalised[i], scaled_variance[i] = flux[i] * inverse, variance[i] * inverse * inverse
    return normalised, scaled_variance


@kernel
def clip_and_sum(
    table: Array,
    layout: PixelPositions,
    limits: OutlierLimits,
    log_wavelength: Array,
    flux: Array,
    template: Array,
    variance: Array,
    masked: Array,
) -> tuple[Array, tuple[float, float], tuple[float, float, float, float], tuple[float, float, Array, Array]]:
    """Weigh the pixels that are no outliers, and return the weights and three sets of sums.

    They are sum(w x y) and sum(w x s), the fields of `Autocovariance`, and those of `Likeness`.
    """
    weight = np.zeros(flux.size)
    score = gain = count = lag_0 = lag_1 = lag_2 = template_depth = excess_depth = 0.0
    line_power, residual_power, parts_per_pixel = np.zeros(PARTS), np.zeros(PARTS), PARTS / flux.size
    z_1_before = z_2_before = 0.0
    earlier, turn = np.zeros(limits.lag), 0  # The last few capped residuals, kept in a ring.
    for order in range(layout.origins.size):
        first, _, origin, density = _of_order(layout, order)
        for i in range(layout.pixel_starts[order], layout.pixel_starts[order + 1]):
            residual, z, capped = flux[i] - template[i], 0.0, 0.0
            if abs(residual) < np.inf and variance[i] > 0 and not masked[i]:
                place = (log_wavelength[i] - origin) * density
                point, fraction = first + int(place), place - int(place)
                inverse_sigma = 1 / np.sqrt(max(variance[i], limits.least_variance))

                # In these sums no pixel outweighs a typical one, and no residual exceeds the continuum.
                capped_weight = min(inverse_sigma * inverse_sigma, 1 / limits.typical_variance)
                contrast, capped = _linear(table, CONTRAST, point, fraction), min(max(residual, -1.0), 1.0)
                template_depth += capped_weight * contrast * (template[i] - table[point, BACKGROUND])
                excess_depth += capped_weight * contrast * capped
                part = int(i * parts_per_pixel)
                line_power[part] += capped_weight * contrast * contrast
                residual_power[part] += capped_weight * capped * earlier[turn]

                # The last term spares the rounding errors of a noise-free spectrum.
                tolerance = limits.lenience * _linear(table, TOLERANCE, point, fraction) + 1e-7
                if (abs(residual) - tolerance) * inverse_sigma <= limits.sigmas:
                    w = weight[i] = inverse_sigma * inverse_sigma
                    z, weighted_x = residual * inverse_sigma, w * _linear(table, REGRESSOR, point, fraction)
                    count += 1
                    score += weighted_x * residual
                    gain += weighted_x * _linear(table, SLOPE, point, fraction)
            lag_0, lag_1, lag_2 = lag_0 + z * z, lag_1 + z * z_1_before, lag_2 + z * z_2_before
            z_1_before, z_2_before = z, z_1_before
            earlier[turn], turn = capped, turn + 1 if turn + 1 < limits.lag else 0
    return (
        weight,
        (score, gain),
        (count, lag_0, lag_1, lag_2),
        (template_depth, excess_depth, line_power, residual_power),
    )


@kernel
def score_and_gain(
    table: Array, layout: PixelPositions, log_wavelength: Array, flux: Array, weight: Array
) -> tuple[float, float]:
    """Return sum(w x y) and sum(w x s), with y the flux minus the template."""
    score = gain = 0.0
    for order in range(layout.origins.size):
        first, points, origin, density = _of_order(layout, order)
        for i in range(layout.pixel_starts[order], layout.pixel_starts[order + 1]):
            place = (log_wavelength[i] - origin) * density
            if weight[i] > 0 and _is_inside(place, points):
                point, fraction = first + int(place), place - int(place)
                y = flux[i] - _cubic_flux(table, point, fraction)
                if not np.isnan(y):
                    weighted_x = weight[i] * _linear(table, REGRESSOR, point, fraction)
                    score += weighted_x * y
                    gain += weighted_x * _linear(table, SLOPE, point, fraction)
    return score, gain


@subroutine
def _of_order(layout: PixelPositions, order: int) -> tuple[int, int, float, float]:
    """Return its first point, its number of points, its origin and its density."""
    first = layout.point_starts[order]
    return first, layout.point_starts[order + 1] - first, layout.origins[order], layout.densities[order]


@subroutine
def _add_to_row(sums: Array, row: int, terms: tuple[float, ...]) -> None:
    for column in range(len(terms)):
        sums[row, column] += terms[column]


@subroutine
def _is_inside(place: float, points: int) -> bool:
    """A pixel needs two points of its own order on either side, for cubic interpolation."""
    return 1 <= place < points - 2


@subroutine
def _cubic_flux(table: Array, point: int, t: float) -> float:
    """Lagrange's polynomial through the four points around `point + t`."""
    outer = (table[point + 2, FLUX] * (t + 1) - table[point - 1, FLUX] * (t - 2)) * t * (t - 1) * (1 / 6)
    inner = (table[point, FLUX] * (t - 1) - table[point + 1, FLUX] * t) * (t + 1) * (t - 2) * 0.5
    return outer + inner


@subroutine
def _linear(table: Array, column: int, point: int, t: float) -> float:
    return table[point, column] + t * (table[point + 1, column] - table[point, column])
