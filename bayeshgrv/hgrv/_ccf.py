"""The baseline estimator: cross-correlation with a weighted line mask, and a Gaussian fit."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._cells import Cells
from bayeshgrv.hgrv._design import Design, correlation_mask
from bayeshgrv.hgrv._gaussians import fit_dips
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._lookup import FLUX, interpolate
from bayeshgrv.spectra._pixels import Pixels

_LAGS = np.linspace(-4.0, 4.0, 25)


@dataclass(frozen=True, eq=False)
class Mask:
    """Line positions in ln(wavelength) as (lines, lags), their cells and depths, and the template there."""

    lags: Array
    places: Array
    order: Array
    cell: Array
    depth: Array
    template: Array


def make_mask(lines: Lines, design: Design, cells: Cells) -> Mask:
    """Sample four line widths either side of each line; a line that touches a gap gets no weight."""
    mask = correlation_mask(lines)
    order, lags = mask.features.order[mask.feature], _LAGS * C * mask.width[0] / mask.centre[0]
    places = np.log(mask.centre)[:, None] + lags / C
    starts = lags.size * np.searchsorted(order, np.arange(design.grid.starts.size))
    position = design.grid.locate(places.ravel(), starts, 0.0)
    template = interpolate(design.table, position, np.array([FLUX]))[0].reshape(places.shape)
    cell = cells.cell[design.grid.position(np.log(mask.centre), order).astype(int)]
    return Mask(
        lags, places, order, cell, mask.depth * np.isfinite(template).all(axis=1), np.nan_to_num(template)
    )


def profiles(mask: Mask, pixels: Pixels, shift: float, residual: Array) -> Array:
    """Return (lines, lags) of the flux, as template plus residual so that missing pixels leave no hole."""
    result = mask.template.copy()
    for order in np.unique(mask.order):
        part, mine = pixels.order(order), mask.order == order
        if part.stop > part.start:
            result[mine] += np.interp(
                mask.places[mine] + shift / C, pixels.log_wavelength[part], residual[part]
            )
    return result


def ccf_shift(mask: Mask, observed: Array, weight: Array) -> float:
    """Return the centre of the spectrum's CCF less that of the template's, with a weight for each line."""
    weight = weight * mask.depth
    weight = weight / max(weight.sum(), 1e-300)
    return _centre(mask.lags, weight @ observed) - _centre(mask.lags, weight @ mask.template)


def _centre(lags: Array, ccf: Array) -> float:
    reach = lags[-1]
    bounds = [(ccf.max(), 0, 2), (np.ptp(ccf), 0, 2), (0, -reach, reach), (reach / 4, reach / 40, 2 * reach)]
    return float(fit_dips(lags, ccf, np.array(bounds, dtype=float), 1e-12)[0][2])
