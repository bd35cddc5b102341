"""One spectrum against the template: continuum, noise, outliers and the weighted regression for the shift."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._design import Design
from bayeshgrv.hgrv._lookup import CONTRAST, FLUX, TOLERANCE, interpolate, score_and_gain
from bayeshgrv.spectra._pixels import Pixels
from bayeshgrv.spectra._spline import fit_splines

CONTINUUM_KNOTS = 250_000.0 / C
DARKEST = 0.05
"""The Poisson rule treats a line's core as no darker than this."""

_CLIP, _NOISE_BLOCK, _QUIETEST = 5.0, 512, 1e-12
_MAX_ROUNDS, _MAX_STEPS, _LENIENCE = 6, 40, 10.0
# In m/s. A step leaves about a hundredth of its size, and one more is taken when the lines are combined.
_SETTLED, _PRECISION = 30.0, 0.05
_DEPTH_RATIOS = (0.6, 1.6)
_LEAST_OVERLAP = 0.3
_MEDIAN_SQUARE = 0.455
# Where a pipeline's extraction has failed, the continuum can run wild and make pixels look noise-free.
_MOST_WEIGHT = 100.0


@dataclass(frozen=True, eq=False)
class Match:
    """A spectrum laid on the template.

    Attributes:
        shift: c times the shift in ln(wavelength).
        continuum: The slow factor between the spectrum and the template.
        flux: The spectrum divided by it.
        weight: The inverse variance of that; zero for clipped, telluric and unmatched pixels.
        scale: The variance of the residuals, in units of 1 / weight.
        correlation: The factor by which correlated neighbours raise the variance of a sum of residuals.
    """

    shift: float
    continuum: Array
    flux: Array
    weight: Array
    scale: float
    correlation: float


def match(design: Design, pixels: Pixels, shift: float, *, rough: bool = False) -> Match:
    """Alternate between continuum, noise and shift, from a first `shift` within a line's width.

    `rough` is for a template that is mostly this very spectrum, whose residuals understate its noise: the
    first variances stay. Raises `InputError` with the reason if the spectrum does not match.
    """
    trusted = ~pixels.telluric
    kept, variance = trusted, pixels.variance
    for round_ in range(_MAX_ROUNDS):
        model, tolerance, contrast = sample(design, pixels, shift, FLUX, TOLERANCE, CONTRAST)
        if not round_:
            # The first shift is rough, and the flanks of lines must not be clipped for it.
            tolerance *= _LENIENCE
        inside = trusted & np.isfinite(model)
        if np.count_nonzero(inside) <= _LEAST_OVERLAP * min(float(trusted.sum()), len(design.table) / 3):
            raise InputError("too little overlap in wavelength with the other spectra")
        ratio, weight = _ratios(pixels.flux, model, variance, kept)
        continuum = fit_splines(pixels.log_wavelength, ratio, weight, pixels.starts, CONTINUUM_KNOTS)
        continuum[~(continuum > 0)] = np.nan
        flux = pixels.flux / continuum
        residual = np.where(trusted, flux - model, np.nan)
        if pixels.has_errors or rough:
            noise = pixels.variance / continuum**2
        else:
            noise = _poisson_rule(residual, np.maximum(model, DARKEST), pixels.starts)
            variance = noise * continuum**2
        usual, typical = _typical_noise(residual, noise)
        weight, sums = _clip(residual, noise, tolerance, contrast, model, usual, max(typical, float(rough)))
        kept = weight > 0
        if round_ and not _DEPTH_RATIOS[0] * sums[4] < sums[4] + sums[5] < _DEPTH_RATIOS[1] * sums[4]:
            raise InputError("its lines do not match the other spectra")
        start, shift = (
            shift,
            solve(design, pixels, flux, weight, shift, _PRECISION if round_ and not rough else _SETTLED),
        )
        if round_ and abs(shift - start) < _SETTLED:
            break
    count, squares, next_door, next_but_one = sums[:4]
    correlation = 1 + 2 * (0.9 * next_door + 0.7 * next_but_one) / max(squares, 1e-300)
    return Match(shift, continuum, flux, weight, max(squares / count, _QUIETEST), max(correlation, 1.0))


def sample(design: Design, pixels: Pixels, shift: float, *columns: int) -> Array:
    """Return columns of the design at the pixels, NaN where it does not reach."""
    position = design.grid.locate(pixels.log_wavelength, pixels.starts, shift)
    return interpolate(design.table, position, np.array(columns))


def solve(
    design: Design, pixels: Pixels, flux: Array, weight: Array, shift: float, precision: float
) -> float:
    """Find the shift at which sum(w x y) vanishes, with x and the template both moved by it.

    Each step is the gain-corrected estimate sum(w x y) / sum(w x s). Because the design moves too, the
    result follows a shift of any size exactly, whatever the lines' true shapes.
    """
    longest, previous = 6 * C * float(design.grid.steps.max()), (np.nan, np.nan)
    for _ in range(_MAX_STEPS):
        position = design.grid.locate(pixels.log_wavelength, pixels.starts, shift)
        score, gain = score_and_gain(design.table, position, flux, weight)
        if not gain > 0:
            raise InputError("its lines do not match the other spectra")
        # A noisy template overstates the gain; the secant of the last two steps does not.
        secant = (previous[1] - score) / (shift - previous[0])
        step = float(np.clip(score / (secant if 0.2 * gain < secant < 2 * gain else gain), -longest, longest))
        previous, shift = (shift, score), shift + step
        if abs(step) < precision:
            break
    return shift


def _typical_noise(residual: Array, noise: Array) -> tuple[float, float]:
    """Return the median of the stated variances, and a robust ratio of the true ones to them."""
    stride = residual.size // 20_000 + 1
    squares = residual[::stride] ** 2 / noise[::stride]
    known = np.isfinite(squares)
    if not (count := np.count_nonzero(known)):
        raise InputError("it has no positive flux")
    usual, middle = (float(np.sort(values[known])[count // 2]) for values in (noise[::stride], squares))
    return usual, middle / _MEDIAN_SQUARE


def _poisson_rule(residual: Array, model: Array, starts: Array) -> Array:
    """Take the variance as the template times a level that follows the residuals along each order."""
    squares, level = residual**2 / model, np.full(model.size, np.nan)
    for first, last in pairwise(starts):
        known = first + np.flatnonzero(np.isfinite(squares[first:last]))
        if known.size:
            count = max(known.size // _NOISE_BLOCK, 1)
            blocks = known[: known.size // count * count].reshape(count, -1)
            values = np.sort(squares[blocks])
            cap = _CLIP**2 / _MEDIAN_SQUARE * values[:, values.shape[1] // 2, None]
            level[first:last] = np.interp(
                np.arange(first, last), blocks.mean(1), np.minimum(values, cap).mean(1)
            )
    return np.maximum(level, _QUIETEST) * model


@kernel
def _ratios(flux: Array, model: Array, variance: Array, kept: Array) -> tuple[Array, Array]:
    ratio, weight = np.zeros(flux.size), np.zeros(flux.size)
    for i in range(flux.size):
        if kept[i] and model[i] > DARKEST and variance[i] > 0:
            ratio[i], weight[i] = flux[i] / model[i], model[i] ** 2 / variance[i]
    return ratio, weight


@kernel
def _clip(
    residual: Array, noise: Array, tolerance: Array, contrast: Array, model: Array, usual: float, scale: float
) -> tuple[Array, Array]:
    """Weigh the sound pixels. The sums are their number, their residuals' autocovariances at lags 0 to 2,
    and the contrast's products with the template and with the residuals, outliers included.
    """
    weight, sums = np.zeros(residual.size), np.zeros(6)
    last = before = 0.0
    for i in range(residual.size):
        z = 0.0
        if abs(residual[i]) < np.inf and noise[i] > 0:
            lever, sigma = contrast[i] / max(noise[i], usual), np.sqrt(max(noise[i], usual / _MOST_WEIGHT))
            sums[4] += lever * (model[i] - 1)
            sums[5] += lever * min(max(residual[i], -1.0), 1.0)
            if abs(residual[i]) <= _CLIP * np.sqrt(scale) * sigma + tolerance[i] + 1e-7:
                weight[i], z = 1 / sigma**2, residual[i] / sigma
                sums[0] += 1
        sums[1], sums[2], sums[3] = sums[1] + z * z, sums[2] + z * last, sums[3] + z * before
        last, before = z, last
    return weight, sums
