"""Where the atmosphere has lines, which gas makes each, and how well they are known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.numerics import weighted_median
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.disentangling import SpectralModel, Stretch, fit_stretch, sum_at_knots
from bayeshgrv.hgrv.tellurics._spectrum import DRY, WATER
from bayeshgrv.hgrv.template import Grid, gaussian_profile
from bayeshgrv.spectra import fit_spline

# In knots: the sigmas by which a line that the spectrograph does not resolve is sought, and its wings; and
# how far it is fitted beyond where it is significant.
_LINE_SIGMA, _WING_SIGMA, _WINGS = 2.0, 8.0, 6
# In sigmas. A stretch shows lines if one is so deep, which noise alone gives in one of a thousand whole
# spectra. In a stretch that is fitted, all absorption from the second on is kept.
_SHOWN, _KEPT = 5.7, 2.5
# In knots, of which HARPS has one to 0.66 km/s: the half width that the air's pressure gives a line, which is
# 1 to 2 km/s in the visible; and the distance at which its wing has fallen to 0.04% of its peak.
_LORENTZ_WIDTH, _LORENTZ_REACH = 2.0, 100
# A narrowed prior's variance is this many times the square of the expected depth.
_PRIOR_OVER_DEPTH = 4.0
# A line is water's if that gas has this share of its depth. At first water has half of its own lines.
_WATERS_SHARE = 0.25
# Optical depths. In that choice no line counts for more than a strong one, and a saturated one for nothing.
_STRONG, _SATURATED = 0.1, 1.0
# In pieces of the continuum: absorption that is wider cannot be told from it.
_WIDEST_LINE = 0.3
# In sigmas of their mean: residuals that scatter by more show what the two gases miss.
_MISFIT_SIGNIFICANCE = 4.0
# In sigmas: no single residual counts for more in that.
_LARGEST_RESIDUAL = 6.0


def smoothed(values: Array, sigma: float = _LINE_SIGMA) -> Array:
    """Average (knots,) values over a line."""
    profile, half = gaussian_profile(sigma)
    return np.convolve(values, profile / profile.sum())[half:-half]


def shows_lines(stretch: Stretch, model: SpectralModel) -> bool:
    """Tell whether the residuals of a model without gases have any line that stays with the observatory.

    The noise is that of their own mean there, so it includes fixed-pattern noise.
    """
    fit = fit_stretch(stretch, model)
    weighted = fit.robust_weight * fit.expected
    absorbed, information = (
        smoothed(sum_at_knots(values, stretch.place, fit.offsets[-1], stretch.size))
        for values in (-weighted * fit.residual, weighted * fit.expected)
    )
    seen = np.flatnonzero(information > 0)
    # Until the star's spectrum is known, the continuum errs within one of its pieces from the ends.
    margin = min(int(model.continuum_spacing / stretch.step), seen.size // 4)
    seen = seen[margin : seen.size - margin]
    if not seen.size:
        return False
    significance = absorbed[seen] / np.sqrt(information[seen])
    # Among crowded lines the scatter is theirs, and only their lopsidedness shows them.
    low, middle = np.quantile(significance, [0.023, 0.5])
    return bool(np.any(significance - middle > _SHOWN * (middle - low) / 2))


def above_their_floor(model: SpectralModel, grid: Grid, is_free: Array) -> SpectralModel:
    """Move each optical depth to zero between its lines. What is smooth in it is the continuum's."""
    spectra = model.spectra.copy()
    for order, knots in grid.orders():
        free = knots.start + np.flatnonzero(is_free[knots])
        block = model.continuum_spacing / (C * grid.steps[order])
        if not free.size:
            continue
        blocks = np.array_split(free, max(int(free.size / block), 1))
        for depth in spectra[1:]:
            depth[free] -= _under_the_lines(depth[free], int(_WIDEST_LINE * block))
            lowest, low = np.transpose([np.quantile(smoothed(depth[one]), [0.05, 0.25]) for one in blocks])
            # Noise would put its median this far above its lower quartile.
            floor = np.repeat(low + 0.7 * (low - lowest), [one.size for one in blocks])
            depth[free] -= fit_spline(free.astype(float), floor, np.ones(free.size), max(len(blocks) // 2, 1))
    return replace(model, spectra=spectra)


def _under_the_lines(depth: Array, window: int) -> Array:
    """Cut off all peaks that are narrower than so many knots, by a morphological opening."""
    from scipy.ndimage import grey_opening

    # The last knots have few pixels, and fall to zero. The level is carried on in their place.
    ends = min(2 * _WINGS, (depth.size - 1) // 2)
    level = np.pad(smoothed(depth)[ends : depth.size - ends], ends + window, "edge")
    return smoothed(grey_opening(level, max(window, 1)))[window : window + depth.size]


def narrowed_variances(model: SpectralModel, information: Array) -> Array:
    """Return (2, knots): priors that follow each gas's own lines, so that it takes no noise from the other's.

    They are zero where no absorption is significant, and none is expected from the wings of a line nearby.
    Wings that were cut off would leave a yearly signal. `information` is (knots,), the weight of the data.
    """

    def sigmas(mean_depth: Array, sigma: float) -> Array:
        """A Gaussian mean spans 2 sqrt(pi) sigma independent knots."""
        return mean_depth * np.sqrt(2 * np.sqrt(np.pi) * sigma * information)

    total = model.spectra[1:].sum(axis=0)
    is_significant = np.zeros(total.size, bool)
    for sigma in (_LINE_SIGMA, _WING_SIGMA):
        is_significant |= sigmas(smoothed(total, sigma), sigma) > _KEPT
    is_kept = np.convolve(is_significant, np.ones(2 * _WINGS + 1), "same") > 0

    lines = [np.maximum(smoothed(depth), 0) for depth in model.spectra[1:]]
    wings = np.array([_with_wings(depth * is_significant) for depth in lines])
    is_kept |= sigmas(wings.sum(axis=0), _WING_SIGMA) > 1  # A wing is fitted until it sinks into the noise.
    squares = np.array([smoothed(depth**2) for depth in lines]) + wings**2
    return (_PRIOR_OVER_DEPTH * squares + 1e-10) * is_kept


def _with_wings(depth: Array) -> Array:
    """Spread (knots,) optical depths by the Lorentzian of pressure broadening."""
    lags = np.arange(-_LORENTZ_REACH, _LORENTZ_REACH + 1)
    profile = _LORENTZ_WIDTH / np.pi / (_LORENTZ_WIDTH**2 + lags**2)
    return np.convolve(depth, profile)[_LORENTZ_REACH:-_LORENTZ_REACH]


def with_gases_apart(model: SpectralModel, *, has_airmass: bool) -> SpectralModel:
    """Choose, among the models that give the same flux, one in which a line belongs to one gas.

    Its amounts have a median of 1.
    """
    depths, amounts = model.spectra[1:].copy(), model.amounts.copy()
    for gas, other in ((WATER, DRY), (DRY, WATER))[: 1 if has_airmass else 2]:
        dry, water = np.array([smoothed(depth) for depth in depths]) * np.median(amounts, axis=1)[:, None]
        total = dry + water
        is_water = np.abs(water) > _WATERS_SHARE * total
        own = (
            (is_water if gas == WATER else ~is_water)
            & (total > 0)
            & (total < _SATURATED)
            & (depths[gas] != 0)
        )
        if own.any():
            leak = weighted_median(
                depths[other, own] / depths[gas, own], np.minimum(total[own], _STRONG) ** 2
            )
            depths[other] -= leak * depths[gas]
            amounts[gas] += leak * amounts[other]
    median = np.median(amounts, axis=1)[:, None]
    median[median == 0] = 1.0
    return replace(model, spectra=np.vstack([model.spectra[0], depths * median]), amounts=amounts / median)


def information_and_misfit(stretches: Sequence[Stretch], model: SpectralModel) -> tuple[Array, Array]:
    """Return the (2, knots) weight of the data on each gas, and the (knots,) variance of what both miss."""
    both = np.zeros((3, model.spectra.shape[1]))
    by_stretch = in_threads(lambda stretch: _information_and_misfit(stretch, model), stretches)
    for stretch, rows in zip(stretches, by_stretch, strict=True):
        both[:, stretch.knots] = np.maximum(both[:, stretch.knots], rows)
    return both[:2], both[2]


def _information_and_misfit(stretch: Stretch, model: SpectralModel) -> Array:
    """Return the three rows of those.

    The last is zero unless the residuals scatter by more than their noise.
    """
    fit = fit_stretch(stretch, model)

    def at_knots(values: Array) -> Array:
        return smoothed(sum_at_knots(values, stretch.place, fit.offsets[-1], stretch.size))

    photons = fit.weight * fit.expected**2
    information = np.array([at_knots(photons * amount[:, None] ** 2) for amount in model.amounts])
    pixels = np.maximum(at_knots((fit.weight > 0).astype(float)), 1e-9)
    excess = at_knots(np.minimum(fit.weight * fit.residual**2, _LARGEST_RESIDUAL**2)) / pixels - 1
    chance = np.sqrt(2 / (2 * np.sqrt(np.pi) * _LINE_SIGMA * pixels))
    misfit = excess * pixels / np.maximum(at_knots(photons), 1e-9)
    return np.vstack([information, np.where(excess > _MISFIT_SIGNIFICANCE * chance, misfit, 0.0)])
