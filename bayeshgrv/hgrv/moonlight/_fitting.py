"""The regression of one epoch's difference spectrum on the sunlight."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.numerics import filled
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.moonlight._light import Sunlight, template_at
from bayeshgrv.hgrv.regression import Regression
from bayeshgrv.hgrv.template import Match, match
from bayeshgrv.spectra import Pixels

# The unknowns: the star's shift; the share of sunlight, and that times a change of its shift; the veiling
# beyond what is expected; the share of the same lines on the other side of the star's; and the line-shape
# terms. By the last two, activity or a transit imitates sunlight.
_STAR, _SHARE, _MOVED, _VEILING, _OTHER_SIDE, _SHAPES = 0, 1, 2, 3, 4, slice(5, None)
# Each is found again about the last one's shifts, which converges at once unless the lines nearly coincide.
_ROUNDS = 3
# The share that is assumed for the priors until one has been fitted; and the least.
_USUAL_SHARE, _LEAST_SHARE = 0.003, 1e-4
# Sunlight fills the star's lines in by at least this part of its share, or the Sun's would be far deeper.
_LEAST_FILLING = 0.3
# The sd of a prior that leaves a share of the light free.
_ANY_SHARE = 1.0


class Normal(NamedTuple):
    """A normal prior, or an estimate with its error."""

    mean: Any
    sd: Any


class Expectation(NamedTuple):
    """The priors of one epoch."""

    shift: Normal  # The sunlight's from the template, in m/s.
    veiling: Normal  # Over the share.
    shapes: Normal  # (terms,): the star's own line-shape terms, in m/s.
    # Whether a share is fitted on the other side, where sunlight has none but a change of the lines may.
    fits_other_side: bool


class SunlightFit(NamedTuple):
    """What an epoch says of its sunlight."""

    light: Sunlight
    share: Normal  # It may be negative.
    velocity_per_share: float  # In m/s: how sunlight that is not taken out moves the star.
    shift: Normal
    veiling: Normal  # Over the share.

    def is_significant(self, sigmas: float) -> bool:
        """Tell whether the share is, and whether it fills the star's lines in as sunlight would."""
        return self.share.mean > sigmas * self.share.sd and 1 + self.veiling.mean > _LEAST_FILLING

    def error_if_left(self, shares: Array) -> float:
        """Return the rms by which sunlight moves the star, if its share is like one of other epochs'."""
        chi_square = ((shares - self.share.mean) / self.share.sd) ** 2
        likelihood = np.exp(-0.5 * (chi_square - chi_square.min()))
        return abs(self.velocity_per_share) * np.sqrt(np.average(shares**2, weights=likelihood))


def fit_sunlight(
    regression: Regression, missed: Array, pixels: Pixels, star_shift: float, expected: Expectation
) -> SunlightFit:
    """Fit it beside the star's own shift. `missed` is (points,): what the template misses in every epoch.

    Raises `InputError` if the spectrum does not match the template.
    """
    matched = match(regression.estimator.lookup, pixels, star_shift)
    star_shift, sun_shift, share = matched.shift, expected.shift.mean, _USUAL_SHARE
    for _ in range(_ROUNDS):
        matrix, right = _normal_equations(regression, missed, matched, star_shift, sun_shift, expected)
        precision, centre = np.zeros((2, right.size))
        precision[_MOVED] = (share * expected.shift.sd) ** -2
        centre[_MOVED] = share * (expected.shift.mean - sun_shift)
        precision[_VEILING] = (share * expected.veiling.sd) ** -2
        precision[_OTHER_SIDE] = _ANY_SHARE**-2
        precision[_SHAPES], centre[_SHAPES] = expected.shapes.sd**-2.0, expected.shapes.mean
        covariance = _inverse(matrix + np.diag(precision))
        best, errors = covariance @ (right + precision * centre), np.sqrt(np.diag(covariance))

        share, longest_step = max(best[_SHARE], _LEAST_SHARE), 3 * expected.shift.sd
        star_shift += best[_STAR]
        sun_shift += np.clip(best[_MOVED] / share, -longest_step, longest_step)

    veiling = Normal(expected.veiling.mean + best[_VEILING] / share, errors[_VEILING] / share)
    added_error = np.sqrt(max(errors[_STAR] ** 2 - 1 / matrix[_STAR, _STAR], 0.0))
    return SunlightFit(
        light=Sunlight(star_shift, sun_shift, share, veiling.mean * share, added_error),
        share=Normal(best[_SHARE], errors[_SHARE]),
        velocity_per_share=matrix[_STAR, _SHARE] / matrix[_STAR, _STAR],
        shift=Normal(sun_shift, errors[_MOVED] / share),
        veiling=veiling,
    )


def shift_of_other_lines(regression: Regression, pixels: Pixels, star_shift: float) -> float:
    """Return the shift in m/s at which a difference spectrum is most like the template."""
    difference = match(regression.estimator.lookup, pixels, star_shift).difference(star_shift)
    return regression.correlator.shift(replace(pixels, flux=1 + np.where(difference.used, difference.y, 0.0)))


def residual_sums(regression: Regression, pixels: Pixels, star_shift: float) -> Array:
    """Return (2, points): a spectrum's weights at the template's points, and its weighted differences."""
    matched = match(regression.estimator.lookup, pixels, star_shift)
    difference, size = matched.difference(matched.shift), matched.lookup.grid.size
    point = _nearest_points(difference.position[difference.used])
    weight, y = difference.weight[difference.used], difference.y[difference.used]
    return np.array([np.bincount(point, weight, size), np.bincount(point, weight * y, size)])


def _nearest_points(position: Array) -> Array:
    return np.rint(filled(position)).astype(int)


def _normal_equations(
    regression: Regression,
    missed: Array,
    matched: Match,
    star_shift: float,
    sun_shift: float,
    expected: Expectation,
) -> tuple[Array, Array]:
    difference = matched.difference(star_shift)
    used, star = difference.used, difference.template
    sun, sun_slope = template_at(matched.lookup, matched.pixels, sun_shift)
    point = _nearest_points(difference.position)
    shapes, y = regression.shapes.regressors[point], difference.y - missed[point]
    sunlight = sun - star + expected.veiling.mean * (1 - star)
    other_side = np.zeros(star.size)
    if expected.fits_other_side:
        other_side = template_at(matched.lookup, matched.pixels, 2 * star_shift - sun_shift)[0] - star
    columns = [difference.s, sunlight, sun_slope, 1 - star, other_side, *shapes.T, y]
    noise = matched.noise.noise_scale * matched.noise.correlation
    weight = np.where(used, difference.weight / noise, 0.0)
    products = _products_beyond_continuum(np.array(columns), star, weight, _piece_edges(matched))
    return products[:-1, :-1], products[:-1, -1]


def _piece_edges(matched: Match) -> Array:
    """Return the first pixel of each piece of the continuum, and then the number of pixels."""
    starts, pieces = matched.pixels.starts, matched.lookup.piece_starts
    return np.interp(np.arange(pieces[-1] + 1), pieces, starts).astype(np.int64)


@kernel
def _products_beyond_continuum(columns: Array, star: Array, weight: Array, edges: Array) -> Array:
    """Return the weighted products of (columns, pixels), less what a continuum would take up.

    In each piece that is the star times a straight line. The regression's spline would couple the pieces,
    and cost a solution for each of the dozen columns.
    """
    count = len(columns)
    products, sums, row = np.zeros((count, count)), np.zeros((count + 2, count + 2)), np.zeros(count + 2)
    for piece in range(edges.size - 1):
        sums[:] = 0.0
        for i in range(edges[piece], edges[piece + 1]):
            if weight[i] > 0:
                for a in range(count):
                    row[a] = columns[a, i]
                row[count], row[count + 1] = star[i] * (i - edges[piece]), star[i]
                for a in range(count + 2):
                    for b in range(a + 1):
                        sums[a, b] += weight[i] * row[a] * row[b]
        for last in (count + 1, count):  # Gaussian elimination of the line's two terms.
            if sums[last, last] > 1e-9 * sums[count + 1, count + 1]:
                for a in range(last):
                    for b in range(a + 1):
                        sums[a, b] -= sums[last, a] * sums[last, b] / sums[last, last]
        for a in range(count):
            for b in range(a + 1):
                products[a, b] = products[b, a] = products[a, b] + sums[a, b]
    return products


def _inverse(matrix: Array) -> Array:
    """Its unknowns differ by many powers of ten. If two cannot be told apart, their errors are huge."""
    scale = np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    scales = np.outer(scale, scale)
    return np.linalg.inv(matrix / scales + 1e-10 * np.eye(scale.size)) / scales
