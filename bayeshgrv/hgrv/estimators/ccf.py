"""The baseline: cross-correlation with a weighted line mask, and a Gaussian fit, as pipelines do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import weighted_median
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.estimators._estimator import Estimator, Shift
from bayeshgrv.hgrv.lines import Lines, fit_dips, hermite_sums
from bayeshgrv.hgrv.template import Difference, Match, Template, flux_at, local_means
from bayeshgrv.spectra import Pixels

# In line widths: out to the continuum on both sides, with three lags to a width.
_LAGS = np.linspace(-4.0, 4.0, 25)
# The centre is wanted to a millionth of the width, so the fit runs until it no longer improves.
_TOLERANCE = 1e-12


class Profiles(NamedTuple):
    """One epoch's part in the CCF."""

    flux: Array  # (lines, lags): the normalised flux across each line of the mask.
    photons: Array  # (cells,): the mean of weight times flux, which is the continuum's count.


class CrossCorrelation(Estimator):
    """The CCF gives the velocity. A regression on the equivalent x gives the alignment and the error."""

    name = "ccf"
    reweights_lines = False
    Extra = Profiles

    def __init__(self, template: Template, lines: Lines) -> None:
        super().__init__(template, lines)
        mask, grid = _mask(lines), template.grid
        log_centre = np.log(mask.centre)
        self._order = mask.features.order[mask.feature]
        self._cell = self.cells.at(grid.position(log_centre, self._order))
        self._lags = _LAGS * C * mask.width[0] / mask.centre[0]
        self._log_wavelength = log_centre[:, None] + self._lags / C

        profiles = _template_profiles(template, mask, self._lags)
        self._depth = mask.depth * np.isfinite(profiles).all(axis=1)  # No weight for a line at a gap.
        self._template_profiles = np.nan_to_num(profiles)

    @staticmethod
    def regressor(template: Template, lines: Lines) -> Array:
        """To first order a Gaussian fit to the CCF weighs each line by its depth and one common profile.

        It does not weigh the pixels within a line, so the flux cancels the regression's weight of 1 / flux.
        """
        mask = _mask(lines)
        # Wings and neighbours make the CCF wider than a line, and the fit weighs by the CCF's own width.
        lags = _LAGS * C * mask.width[0] / mask.centre[0]
        profiles = _template_profiles(template, mask, lags)
        whole = np.isfinite(profiles).all(axis=1)
        if whole.any():
            ccf = mask.depth[whole] @ profiles[whole] / mask.depth[whole].sum()
            mask = replace(mask, width=_fit_gaussian(lags, ccf).width / C * mask.centre)
        return hermite_sums(template, mask, degrees=[1])[:, 0] * np.nan_to_num(template.flux)

    def extra(self, matched: Match, difference: Difference) -> Profiles:
        used = difference.used
        cell = self.cells.at(difference.position[used])
        total = np.bincount(cell, (difference.weight * difference.template)[used], len(self.cells))
        photons = total / np.maximum(np.bincount(cell, minlength=len(self.cells)), 1)
        flux = self.profiles(matched.pixels, matched.shift, np.where(used, difference.y, 0.0))
        return Profiles(flux=flux.astype(np.float32), photons=photons)

    def final_shift(
        self, regression: Shift, matched_shift: float, extra: Profiles, line_weight: Array
    ) -> Shift:
        # As in a pipeline, lines count by their depth and by the photons in the continuum around them.
        step = self.ccf_shift(extra.flux, (line_weight * extra.photons)[self._cell])
        return Shift(value=matched_shift + step, gain=regression.gain)

    def profiles(self, pixels: Pixels, shift: float, residual: Array) -> Array:
        """Return (lines, lags) of the flux, as template plus residual, so that gaps leave no hole."""
        flux = self._template_profiles.copy()
        # Each lag takes the mean over its step, or the pixels between two lags would go unused.
        lag_step = (self._lags[1] - self._lags[0]) / C
        for order in np.unique(self._order):
            in_order, lines = pixels.order(order), self._order == order
            if in_order.stop > in_order.start:
                wanted = self._log_wavelength[lines] + shift / C
                flux[lines] += local_means(
                    wanted, pixels.log_wavelength[in_order], residual[in_order], lag_step
                )
        return flux

    def ccf_shift(self, profiles: Array, weight: Array | float) -> float:
        """Return the centre of the spectrum's CCF less the template's, with a weight for each line."""
        mask_weight = weight * self._depth
        mask_weight = mask_weight / max(mask_weight.sum(), 1e-300)
        observed = _fit_gaussian(self._lags, mask_weight @ profiles)
        return observed.centre - _fit_gaussian(self._lags, mask_weight @ self._template_profiles).centre


class _Gaussian(NamedTuple):
    """The fit to a CCF; its centre and its sigma are in m/s."""

    level: float
    depth: float
    centre: float
    width: float


def _fit_gaussian(lags: Array, ccf: Array) -> _Gaussian:
    reach = lags[-1]
    # The start and the two bounds of each parameter.
    level = (ccf.max(), 0, 2)
    depth = (np.ptp(ccf), 0, 2)
    centre = (0, -reach, reach)
    width = (reach / 4, reach / 40, 2 * reach)
    best, _ = fit_dips(lags, ccf, np.array([level, depth, centre, width], dtype=float), _TOLERANCE)
    return _Gaussian(*best.tolist())


def _template_profiles(template: Template, mask: Lines, lags: Array) -> Array:
    """Return (lines, lags) of the template across each line of the mask; NaN in its gaps."""
    order = mask.features.order[mask.feature]
    log_wavelength = np.log(mask.centre)[:, None] + lags / C
    order_starts = lags.size * np.searchsorted(order, np.arange(template.grid.order_count + 1))
    position = template.grid.locate(log_wavelength.ravel(), order_starts, 0.0)
    return flux_at(template, position).reshape(log_wavelength.shape)


def _mask(lines: Lines) -> Lines:
    """Keep the deepest Gaussian of each feature, and give them all the typical width in velocity."""
    by_feature_then_depth = np.lexsort((-lines.depth, lines.feature))
    is_deepest = np.r_[True, np.diff(lines.feature[by_feature_then_depth]) > 0]
    deepest = by_feature_then_depth[is_deepest]
    centre, depth = lines.centre[deepest], lines.depth[deepest]
    # The median of the relative widths, with each line weighed by its depth squared, as in the CCF.
    width = weighted_median(lines.width[deepest] / centre, depth**2) * centre
    return Lines(centre, depth, width, lines.feature[deepest], lines.features)
