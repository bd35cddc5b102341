"""The template cut into cells, one for each line, whose sums are all that is kept of a spectrum."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._design import Design, line_basis
from bayeshgrv.hgrv._features import window_points
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._lookup import FLUX, REGRESSOR, SLOPE, TERMS
from bayeshgrv.hgrv._regression import CONTINUUM_KNOTS, DARKEST
from bayeshgrv.hgrv._template import OVERSAMPLING, Template
from bayeshgrv.spectra._spline import fit_splines

SHAPE_DEGREES = (0, 2, 3, 4, 5)
# In pixels: how far a line's cell reaches past its window, and the longest cell without a line.
_MARGIN, _LONGEST = 6, 60


@dataclass(frozen=True, eq=False)
class Cells:
    """A partition of the template's points.

    Attributes:
        cell: The cell of each point.
        feature: The feature in each cell, or -1.
        order: The order of each cell.
        wavelength: Its middle, or its line's centre, in Ångström.
        shapes: (points, 5): the line-shape regressors, less what a continuum fit would absorb.
        response: (cells, 6, 6): how the six scores answer the six coefficients, per unit of weight.
        spread: (cells, 6, 6): the scores' covariance under white noise, per unit of weight.
    """

    cell: Array
    feature: Array
    order: Array
    wavelength: Array
    shapes: Array
    response: Array
    spread: Array


def cell_starts(template: Template, lines: Lines) -> Array:
    """Return the first point of each cell. Lines part midway, and bare stretches get cells of their own."""
    first, last = window_points(template, lines.features)
    margin, longest = _MARGIN * OVERSAMPLING, _LONGEST * OVERSAMPLING
    cuts = []
    for order, points in template._grid.orders():
        mine = lines.features.order == order
        cuts.append(points.start)
        lows, highs = [points.start - margin, *last[mine]], [*first[mine], points.stop + margin]
        for low, high in zip(lows, highs, strict=True):
            if high - low > 3 * margin:
                cuts += (
                    np.linspace(low + margin, high - margin, (high - low) // longest + 2).astype(int).tolist()
                )
            elif points.start <= low and high < points.stop:
                cuts.append((low + high) // 2)
    starts = np.unique(cuts)
    return starts[starts < template._grid.size]


def make_cells(template: Template, lines: Lines, design: Design) -> Cells:
    """Cut the template up, and work out what each cell would give for a whole spectrum."""
    grid, starts = template._grid, cell_starts(template, lines)
    sizes = np.diff(np.r_[starts, grid.size])
    cell = np.repeat(np.arange(starts.size, dtype=np.int32), sizes)
    order = grid.order_of(starts)
    feature, wavelength = np.full(starts.size, -1), np.exp(grid.log_wavelength(starts + sizes / 2, order))
    first, last = window_points(template, lines.features)
    home = cell[(first + last) // 2]
    feature[home] = np.arange(first.size)
    by_depth = np.argsort(lines.depth)
    wavelength[home[lines.feature[by_depth]]] = lines.centre[by_depth]

    shapes = -line_basis(template, lines, np.array(SHAPE_DEGREES))
    response, spread = np.zeros((2, starts.size, TERMS, TERMS))
    for number, points in grid.orders():
        table, mine = design.table[points], np.flatnonzero(order == number)
        edges, known = starts[mine] - points.start, np.isfinite(table[:, FLUX])
        flux = np.fmax(table[:, FLUX], DARKEST)
        shapes[points] = _without_continuum(shapes[points], flux, known, CONTINUUM_KNOTS / grid.steps[number])
        terms = np.vstack([table[:, REGRESSOR], shapes[points].T])
        weighted = terms * (known / flux)
        total = np.maximum(np.add.reduceat(known / flux, edges), 1e-300)
        for a in range(TERMS):
            products = np.add.reduceat(weighted[a] * terms[a:], edges, axis=1) / total
            spread[mine, a, a:] = spread[mine, a:, a] = products.T
        response[mine] = spread[mine]
        response[mine, :, 0] = (np.add.reduceat(weighted * table[:, SLOPE], edges, axis=1) / total).T
    return Cells(cell, feature, order, wavelength, shapes, response, spread)


def _without_continuum(shapes: Array, flux: Array, known: Array, spacing: float) -> Array:
    """Project the continuum out of each regressor, so that the continuum fit leaves its score alone."""
    x, ends = np.arange(flux.size, dtype=float), np.array([0, flux.size])
    slow = [fit_splines(x, shape / flux, flux * known, ends, spacing) for shape in shapes.T]
    return np.nan_to_num(shapes - flux[:, None] * np.column_stack(slow))
